//! RV32IMA with Zicsr and Zifencei.
//!
//! `decode` turns a word into an `Op`, `execute` picks the function that gives it meaning, and
//! those functions are grouped as in the manual. `trap_and_emulate` is the host's help for lesser cores.

mod branch;
mod control;
pub(super) mod debug;
mod decode;
mod execute;
pub(super) mod firmware;
mod handover;
pub(crate) mod inert;
mod integer;
pub(crate) mod lacking;
pub(super) mod naming;
mod op;
mod privileged;
mod shadow;
pub(crate) mod slot;
mod storage;
pub(super) mod trap_and_emulate;

use op::Op;
use privileged::{Csrs, Exception};

use super::register_file::RegisterFile;
use super::transfer::Transfer;
use super::{Arch, Effects, Isa, Registers};
use crate::mailbox::FIRMWARE;
use crate::ports::Access;

/// RV32IMA with Zicsr and Zifencei, in machine and user mode.
///
/// It has no compressed instructions, FPU, memory protection or interrupts.
#[derive(Clone)]
#[repr(C)] // Keeps what every instruction touches together, ahead of the file's unused words.
pub struct Rv32 {
    /// While an instruction runs, this is already the one after it.
    pc: u32,
    transfer: Transfer<false>,
    r: RegisterFile,
    /// The address of the last `lr.w`, until another atomic instruction or an `mret`.
    reserved: Option<u32>,
    csrs: Csrs,
}

impl Rv32 {
    /// As the firmware leaves it for a bare-metal program.
    pub(crate) fn started_at(entry: u32) -> Self {
        let mut cpu = Self { pc: entry, ..Self::reset() };
        cpu.r[firmware::T0 as u8] = entry;
        cpu
    }
}

impl Isa for Rv32 {
    const ARCH: Arch = Arch::Rv32;
    type Op = Op;

    fn reset() -> Self {
        Self {
            pc: FIRMWARE,
            transfer: Transfer::default(),
            r: RegisterFile::new(),
            reserved: None,
            csrs: Csrs::reset(),
        }
    }

    fn decode(word: u32) -> (Op, Registers) {
        decode::decode(word)
    }

    #[inline(always)]
    fn pc(&self) -> u32 {
        self.pc
    }

    #[inline(always)]
    fn execute(&mut self, op: &Op, effects: &mut impl Effects) {
        let here = self.pc;
        self.pc = here.wrapping_add(4);
        execute::common(self, op, here, effects);
    }

    #[inline(always)]
    fn resume(&mut self, answer: u32) -> Option<Access> {
        self.transfer.resume(&mut self.r, answer)
    }

    #[cold]
    fn refuse_fetch(&mut self) {
        privileged::take(self, Exception::FetchFault, self.pc);
    }
}
