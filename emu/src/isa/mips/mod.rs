//! MIPS32 release 2, with flat addresses.
//!
//! `decode` turns a word into an `Op`, `execute` picks the function that gives it meaning, and
//! those functions are grouped as in the manual.

mod branch;
mod control;
pub(super) mod debug;
mod decode;
mod execute;
pub(super) mod firmware;
pub(crate) mod float;
mod handover;
pub(super) mod inert;
mod integer;
pub(super) mod naming;
mod op;
mod privileged;
mod renaming;
pub(crate) mod slot;
mod storage;

use control::cp0;
use op::{Kind, Op};
use privileged::Cp0;

use super::register_file::RegisterFile;
use super::shadow::Shadowed;
use super::transfer::Transfer;
use super::{Arch, Effects, Isa, Registers};
use crate::mailbox::FIRMWARE;
use crate::ports::{Access, Pins};

/// MIPS32 release 2, big-endian if `BIG`: the integer instructions, a 32-bit FPU, and as much of
/// coprocessor 0 as exceptions need.
///
/// It has no MMU or kernel segments, and one interrupt, IP2.
#[derive(Clone)]
#[repr(C)] // Keeps what every instruction touches together, ahead of the file's unused words.
pub struct Mips<const BIG: bool> {
    /// While an instruction runs, this is already the one after it.
    flow: Flow,
    transfer: Transfer<BIG>,
    r: RegisterFile,
    /// Whether an `ll` has run since the last `sc` or `eret`.
    linked: bool,
    cp0: Cp0,
}

/// An instruction's place in the program.
#[derive(Clone, Copy)]
struct Flow {
    pc: u32,
    /// The address of the instruction after it, with [`Flow::DELAYED`].
    next: u32,
}

impl Flow {
    /// Says that a branch chose `next`, so that the instruction at `pc` is in a delay slot.
    const DELAYED: u32 = 1;

    #[inline(always)]
    fn at(pc: u32) -> Self {
        Self { pc, next: pc.wrapping_add(4) }
    }

    #[inline(always)]
    fn advanced(self) -> Self {
        Self::at(self.next & !Self::DELAYED)
    }

    fn in_delay_slot(self) -> bool {
        self.next & Self::DELAYED != 0
    }
}

impl<const BIG: bool> Isa for Mips<BIG> {
    const ARCH: Arch = if BIG { Arch::Mips } else { Arch::Mipsel };
    type Op = Op;

    fn reset() -> Self {
        Self {
            flow: Flow::at(FIRMWARE),
            transfer: Transfer::default(),
            r: RegisterFile::new(),
            linked: false,
            cp0: Cp0::reset(),
        }
    }

    fn decode(word: u32) -> (Op, Registers) {
        decode::decode(word)
    }

    #[inline(always)]
    fn pc(&self) -> u32 {
        self.flow.pc
    }

    #[inline(always)]
    fn execute(&mut self, op: &Op, effects: &mut impl Effects) {
        let here = self.flow;
        self.flow = here.advanced();
        execute::common(self, op, here, effects);
    }

    #[inline(always)]
    fn resume(&mut self, answer: u32) -> Option<Access> {
        self.transfer.resume(&mut self.r, answer)
    }

    #[cold]
    fn refuse_fetch(&mut self) {
        privileged::refuse_fetch(self);
    }

    fn set_pins(&mut self, pins: Pins) {
        self.cp0.pins = pins;
    }

    fn wants_interrupt(&self) -> bool {
        self.cp0.wants_interrupt()
    }

    fn take_interrupt(&mut self) -> bool {
        privileged::take_interrupt(self)
    }
}

impl<const BIG: bool> Shadowed for Mips<BIG> {
    fn reads_clock(op: &Op) -> bool {
        matches!((op.kind, op.imm), (Kind::Rdhwr, 2) | (Kind::Mfc0, cp0::COUNT))
    }
}
