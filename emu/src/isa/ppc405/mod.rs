//! The PowerPC 405, in real mode.
//!
//! `decode` turns a word into an `Op`, `execute` picks the function that gives it meaning, and
//! those functions are grouped as in the manual. Bit numbers here count from the least significant,
//! unlike IBM's, except where an instruction's field holds one.

mod branch;
mod condition;
mod control;
pub(super) mod debug;
mod decode;
mod execute;
pub(super) mod firmware;
mod handover;
pub(super) mod inert;
mod integer;
mod mac;
pub(super) mod naming;
mod op;
pub(crate) mod slot;
mod storage;
mod supervisor;

use condition::{ConditionRegister, Xer};
use control::spr;
use op::{Kind, ONES, Op};
use storage::Sequence;
use supervisor::{Exception, Supervisor};

use super::register_file::RegisterFile;
use super::shadow::Shadowed;
use super::transfer::{Transfer, unpacked};
use super::{Arch, Effects, Isa, Registers};
use crate::ports::{Access, Pins};

/// The PowerPC 405: all user instructions, and the supervisor state that exceptions need.
///
/// It has no MMU, timers, debug unit or device control registers. Using one is an illegal
/// instruction.
#[derive(Clone)]
#[repr(C)] // Keeps what every instruction touches together, ahead of the file's unused words.
pub struct Ppc405 {
    /// While an instruction runs, this is already the address after it.
    pc: u32,
    cr: ConditionRegister,
    xer: Xer,
    sequence: Option<Sequence>,
    transfer: Transfer<true>,
    r: RegisterFile,
    supervisor: Supervisor,
}

impl Ppc405 {
    /// The address of the instruction that is running, until it branches.
    #[inline(always)]
    fn here(&self) -> u32 {
        self.pc.wrapping_sub(4)
    }
}

impl Isa for Ppc405 {
    const ARCH: Arch = Arch::Ppc405;
    type Op = Op;

    fn reset() -> Self {
        let mut r = RegisterFile::new();
        r[ONES] = u32::MAX;
        Self {
            pc: control::RESET_PC,
            cr: ConditionRegister::default(),
            xer: Xer::default(),
            sequence: None,
            transfer: Transfer::default(),
            r,
            supervisor: Supervisor::default(),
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
        self.pc = self.pc.wrapping_add(4);
        execute::common(self, op, effects);
    }

    #[inline(always)]
    fn resume(&mut self, answer: u32) -> Option<Access> {
        if self.sequence.is_some() {
            return unpacked(storage::continue_sequence(self, answer));
        }
        self.transfer.resume(&mut self.r, answer)
    }

    #[cold]
    fn refuse_fetch(&mut self) {
        supervisor::take(self, Exception::InstructionStorage, self.pc);
    }

    fn set_pins(&mut self, pins: Pins) {
        self.supervisor.pins = pins;
    }

    fn wants_interrupt(&self) -> bool {
        self.supervisor.wants_interrupt()
    }

    fn take_interrupt(&mut self) -> bool {
        let takes = self.wants_interrupt();
        if takes {
            supervisor::take(self, Exception::External, self.pc);
        }
        takes
    }
}

impl Shadowed for Ppc405 {
    fn reads_clock(op: &Op) -> bool {
        op.kind == Kind::Mfspr && matches!(op.imm, spr::READ_TBL | spr::READ_TBU)
    }
}
