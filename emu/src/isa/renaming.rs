//! What an instruction set tells a core that renames registers and guesses ahead.
//!
//! Such a core keeps the values itself. To run an instruction it puts the operands into a spare
//! [`Isa`], calls the one definition that every core shares, and takes the results out again.

use std::ops::Range;

pub use super::register_file::SINK;
use super::{Effects, Isa};
use crate::ports::Access;
use crate::units;

/// Registers are numbered below this.
pub const REGISTERS: usize = 128;
/// The most registers that an instruction reads.
pub const SOURCES: usize = 8;

/// An instruction's place in the program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    pub pc: u32,
    /// Whatever else the instruction set needs to find the next one.
    pub next: u32,
}

/// The way of an instruction through the core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Takes one cycle.
    Simple,
    /// Takes one cycle, and may not go where it was guessed to.
    Control,
    Load,
    Store,
    /// Takes as long as its function unit says.
    Long,
    /// Likewise, and raises flags, which take effect when it commits.
    Flagging,
    /// Touches state that is not renamed, so it runs alone, once all before it have committed.
    Serial,
    /// Stands for an instruction that could not be fetched.
    Unfetched,
    /// Stands before the instruction at its place, and takes an interrupt if that is still due.
    Interrupt,
}

impl Class {
    #[inline(always)]
    pub fn is_serial(self) -> bool {
        matches!(self, Self::Serial | Self::Unfetched | Self::Interrupt)
    }
}

/// How an instruction chooses its successor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Steering {
    Straight,
    /// Conditional, and by its encoding alone more likely taken.
    LikelyBranch,
    UnlikelyBranch,
    Jump,
    Call,
    /// This and the rest take their target from a register.
    IndirectJump,
    IndirectCall,
    Return,
}

impl Steering {
    #[inline(always)]
    pub fn is_conditional(self) -> bool {
        matches!(self, Self::LikelyBranch | Self::UnlikelyBranch)
    }
}

/// A decoded instruction, with its operands spelt out.
#[derive(Clone, Copy, Debug)]
pub struct Shape<Op> {
    pub op: Op,
    pub class: Class,
    pub unit: units::Class,
    pub steering: Steering,
    /// Whether an address needs the second source as well as the first.
    pub indexed: bool,
    /// How many sources count. The first two always do, and may be a constant register.
    pub source_count: u8,
    /// Whether the second result counts. The first always does, and may be one that nobody reads.
    pub paired: bool,
    pub sources: [u8; SOURCES],
    pub results: [u8; 2],
}

impl<Op> Shape<Op> {
    #[inline(always)]
    pub fn sources(&self) -> &[u8] {
        &self.sources[..self.source_count.into()]
    }

    #[inline(always)]
    pub fn results(&self) -> &[u8] {
        &self.results[..1 + usize::from(self.paired)]
    }
}

/// An instruction set whose instructions can run out of order.
pub trait Renaming: Isa {
    /// What a load or store needs to remember until it is answered.
    type Transfer: Default + Send;

    /// The registers that serial instructions may read and write without saying so.
    const UNNAMED: Range<u8>;
    /// The one register that is not renamed. It gathers the flags.
    const STATUS: u8;

    /// Decodes an instruction word (a value, not lanes).
    fn shape(word: u32) -> Shape<Self::Op>;

    /// In bytes.
    fn length(op: &Self::Op) -> u32;
    /// The place after an instruction that goes straight on.
    fn successor(op: &Self::Op, place: Place) -> Place;
    /// The place after one that steers, to `target` or else not at all.
    fn steer(op: &Self::Op, place: Place, target: Option<u32>) -> Place;
    /// Where a branch, jump or call at `pc` leads.
    fn target(op: &Self::Op, pc: u32) -> u32;
    /// Where a jump leads that left `place` behind it.
    fn destination(place: Place) -> u32;
    /// Where a call at `pc` returns to.
    fn return_address(op: &Self::Op, pc: u32) -> u32;
    fn is_delay_slot(place: Place) -> bool;

    fn place(&self) -> Place;
    fn set_place(&mut self, place: Place);
    fn register(&self, register: u8) -> u64;
    fn set_register(&mut self, register: u8, value: u64);
    /// Copies what is not renamed. Flags apart, only [`Class::Serial`] instructions change that.
    fn copy_modes(&mut self, from: &Self);
    /// Whether the [`Class::Control`] instruction that just ran must run again as a serial one.
    fn went_astray(&self) -> bool;

    /// What the [`Class::Flagging`] instruction that just ran raised.
    fn raised(&self) -> u8;
    /// Notes what another copy raised without taking an exception.
    fn record(&mut self, raised: u8);

    /// Takes away the access that the last instruction began.
    fn take_transfer(&mut self) -> Self::Transfer;
    /// As [`Isa::resume_wide`], for a transfer that was taken away. Only its last answer writes registers.
    fn resume_transfer(&mut self, transfer: &mut Self::Transfer, answer: u64) -> Option<Access>;
}

/// What a core has counted when an instruction runs. Only serial ones look.
#[derive(Clone, Copy, Default)]
pub struct Moment {
    pub cycles: u64,
    pub instructions: u64,
}

/// All that a core which knows its own latencies wants to hear from an instruction.
pub struct Outcome {
    now: Moment,
    pub access: Option<Access>,
    pub taken: bool,
    /// It took an exception, or returned from one.
    pub flushed: bool,
}

impl Outcome {
    /// Runs `op` at the place and with the registers that `cpu` has.
    #[inline(always)]
    pub fn of<I: Isa>(cpu: &mut I, op: &I::Op, now: Moment) -> Self {
        let mut outcome = Self { now, access: None, taken: false, flushed: false };
        cpu.execute(op, &mut outcome);
        outcome
    }
}

impl Effects for Outcome {
    #[inline(always)]
    fn now(&self) -> u64 {
        self.now.cycles
    }

    #[inline(always)]
    fn instructions(&self) -> u64 {
        self.now.instructions
    }

    #[inline(always)]
    fn access(&mut self, access: Access) {
        self.access = Some(access);
    }

    #[inline(always)]
    fn late(&mut self, _: super::Registers, _: u8) {}

    #[inline(always)]
    fn slow(&mut self, operation: super::Slow) {
        self.flushed = operation == super::Slow::Flush;
    }

    #[inline(always)]
    fn branch(&mut self, taken: bool, _: bool) {
        self.taken = taken;
    }
}
