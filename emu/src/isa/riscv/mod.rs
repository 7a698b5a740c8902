//! RISC-V, of either width.
//!
//! `decode` turns a word into an `Op`, `execute` picks the function that gives it meaning, and
//! those functions are grouped as in the manual. `trap_and_emulate` is the host's help for lesser cores.

mod bits;
mod branch;
mod compressed;
mod control;
mod csrs;
pub(super) mod debug;
mod decode;
#[allow(missing_docs, reason = "the names are the manual's")]
pub mod encode;
mod execute;
pub(super) mod firmware;
mod float;
mod handover;
pub(crate) mod inert;
mod integer;
pub(crate) mod lacking;
pub(crate) mod naming;
mod op;
mod privileged;
mod renaming;
pub(crate) mod retirement;
mod shadow;
pub(crate) mod slot;
mod storage;
mod transfer;
pub(super) mod trap_and_emulate;
pub(crate) mod vectors;

use csrs::Csrs;
pub(crate) use firmware::tailored;
use op::Op;
use transfer::Transfer;

use super::{Arch, Effects, Isa, Registers};
use crate::mailbox::FIRMWARE;
use crate::ports::{Access, Pins};

/// On RV32, the upper half of a general register means nothing, and whoever reads it ignores that.
type RegisterFile = super::register_file::RegisterFile<u64>;

/// RV32GC.
pub type Rv32 = Riscv<32>;
/// RV64GC.
pub type Rv64 = Riscv<64>;

/// RISC-V with registers of `XLEN` bits, which is 32 or 64, in machine and user mode.
///
/// It has I, M, A, F, D, C, Zicsr, Zifencei, Zicntr, Zba, Zbb, Zbs and Zicond, but no supervisor mode
/// or memory protection. Physical addresses have 32 bits.
#[derive(Clone)]
#[repr(C)] // Keeps what every instruction touches together, ahead of the file's unused words.
pub struct Riscv<const XLEN: u32> {
    /// While an instruction runs, this is already the one after it.
    pc: u32,
    transfer: Transfer,
    r: RegisterFile,
    /// The address of the last `lr`, until another atomic instruction or an `mret`.
    reserved: Option<u32>,
    /// The flags that the last floating-point calculation raised.
    raised: u8,
    csrs: Csrs<XLEN>,
}

impl Rv32 {
    /// As the firmware leaves it for a bare-metal program.
    pub(crate) fn started_at(entry: u32) -> Self {
        let mut cpu = Self { pc: entry, ..Self::reset() };
        cpu.r[firmware::T0 as u8] = entry.into();
        cpu
    }
}

impl<const XLEN: u32> Isa for Riscv<XLEN> {
    const ARCH: Arch = match XLEN {
        32 => Arch::Rv32,
        64 => Arch::Rv64,
        _ => panic!("RISC-V's registers have 32 or 64 bits"),
    };
    type Op = Op;

    fn reset() -> Self {
        Self {
            pc: FIRMWARE,
            transfer: Transfer::default(),
            r: RegisterFile::new(),
            reserved: None,
            raised: 0,
            csrs: Csrs::reset(),
        }
    }

    fn decode(word: u32) -> (Op, Registers) {
        decode::decode::<XLEN>(word)
    }

    #[inline(always)]
    fn pc(&self) -> u32 {
        self.pc
    }

    #[inline(always)]
    fn execute(&mut self, op: &Op, effects: &mut impl Effects) {
        let here = self.pc;
        // The host can guess a branch. To add the length, it would wait for each instruction's decoding.
        self.pc = here.wrapping_add(4);
        if op.len == 2 {
            std::hint::cold_path();
            self.pc = here.wrapping_add(2);
        }
        execute::common(self, op, here, effects);
    }

    #[inline(always)]
    fn resume(&mut self, answer: u32) -> Option<Access> {
        self.resume_wide(answer.into())
    }

    #[inline(always)]
    fn resume_wide(&mut self, answer: u64) -> Option<Access> {
        self.transfer.resume(&mut self.r, answer)
    }

    #[inline(always)]
    fn upper_data(&self) -> u32 {
        self.transfer.upper
    }

    #[cold]
    fn refuse_fetch(&mut self) {
        privileged::refuse_fetch(self);
    }

    fn set_pins(&mut self, pins: Pins) {
        self.csrs.pins = pins;
        self.csrs.asleep &= self.csrs.pending() == 0;
    }

    fn wants_interrupt(&self) -> bool {
        self.csrs.interrupt().is_some()
    }

    fn take_interrupt(&mut self) -> bool {
        privileged::take_interrupt(self)
    }

    fn is_asleep(&self) -> bool {
        self.csrs.asleep
    }
}

/// A register's low `BITS` bits, as a signed number.
#[inline(always)]
const fn signed<const BITS: u32>(value: u64) -> i64 {
    if BITS == 32 { value as i32 as i64 } else { value as i64 }
}

/// The same as an unsigned one.
#[inline(always)]
const fn unsigned<const BITS: u32>(value: u64) -> u64 {
    if BITS == 32 { value as u32 as u64 } else { value }
}

/// What an instruction that works on words leaves in a register.
#[inline(always)]
const fn word(value: u64) -> u64 {
    signed::<32>(value) as u64
}
