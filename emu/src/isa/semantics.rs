//! What an instruction set and the core that runs it ask of each other.

use std::ops::RangeInclusive;

use super::Arch;
use crate::ports::{Access, Memory, Pins};
use crate::units::Class;

/// A set of registers. Bits 0 to 31 are the general ones; the instruction set assigns the rest.
pub type Registers = u64;

/// An operation that holds the pipeline for longer than a cycle. The core knows for how long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slow {
    /// A word by a half word.
    MultiplyHalf,
    /// A word by a word.
    MultiplyWord,
    /// Any division.
    Divide,
    /// A cache instruction or a store-conditional.
    CacheControl,
    /// An exception, a return from one, or anything else that empties the pipeline.
    Flush,
}

/// What an instruction asks of the core that runs it.
pub trait Effects {
    /// The cycles since reset.
    fn now(&self) -> u64;
    /// Starts a data access. [`Isa::resume`] gets the answer before the next instruction runs.
    fn access(&mut self, access: Access);
    /// The same for a store, with the upper word of one that may be a doubleword.
    #[inline(always)]
    fn store(&mut self, access: Access, _upper: u32) {
        self.access(access);
    }
    /// `registers` are written `cycles` too late for the next instruction.
    fn late(&mut self, registers: Registers, cycles: u8);
    /// Holds the pipeline.
    fn slow(&mut self, operation: Slow);
    /// Reports a conditional branch, with the guess that its encoding alone suggests.
    fn branch(&mut self, taken: bool, static_guess: bool);

    /// The instructions that the core has run before this one.
    fn instructions(&self) -> u64 {
        0
    }
    /// Says that an interrupt is due, or that the instruction has sent the core to sleep.
    fn attention(&mut self) {}

    /// Orders the accesses before it against those after. The model's cores do that anyway.
    fn barrier(&mut self) {}

    // The rest is for a core that has function units.

    /// Takes the multiplier or the divider. It comes after any call of `slow`.
    fn occupy(&mut self, _class: Class) {}
    /// Reports a floating-point instruction, with the first word of each of its registers.
    fn calculate(&mut self, _class: Class, _sources: [u8; 3], _destination: u8) {}
    /// Reports a load of floating-point registers.
    fn loading(&mut self, _first: u8, _words: u8) {}
    /// Whether the results for these registers have arrived. If not, the instruction must change
    /// nothing, and the core runs it again later.
    fn await_results(&mut self, _registers: RangeInclusive<u8>) -> bool {
        true
    }
}

/// An instruction set, as the cores' type parameter. Only this crate implements and calls it.
///
/// A value is a core's architectural state.
pub trait Isa: Send + 'static {
    /// The instruction set.
    const ARCH: Arch;
    /// A decoded instruction. It depends on the instruction word alone, never on its address.
    #[doc(hidden)]
    type Op: Copy + Send;

    /// The state after reset, about to fetch the firmware's first instruction.
    #[doc(hidden)]
    fn reset() -> Self;
    /// Decodes an instruction word (a value, not lanes), and says which registers it reads.
    #[doc(hidden)]
    fn decode(word: u32) -> (Self::Op, Registers);
    /// The address of the next instruction: a multiple of 4, or on RISC-V of 2.
    #[doc(hidden)]
    fn pc(&self) -> u32;
    /// Runs the instruction at [`Isa::pc`] and moves on, to an exception handler if need be.
    #[doc(hidden)]
    fn execute(&mut self, op: &Self::Op, effects: &mut impl Effects);
    /// Takes the answer to the last access, and returns the instruction's next one if it has more.
    ///
    /// A bad address is never answered: the memory system reports it, and the run ends.
    #[doc(hidden)]
    fn resume(&mut self, answer: u32) -> Option<Access>;
    /// Takes the exception for an instruction that could not be fetched.
    #[doc(hidden)]
    fn refuse_fetch(&mut self);

    /// As [`Isa::resume`], for an answer that may be a doubleword.
    #[doc(hidden)]
    #[inline(always)]
    fn resume_wide(&mut self, answer: u64) -> Option<Access> {
        self.resume(answer as u32)
    }
    /// The upper word of the doubleword that the last access stores.
    #[doc(hidden)]
    fn upper_data(&self) -> u32 {
        0
    }

    /// Changes the pins, which may end a sleep.
    #[doc(hidden)]
    fn set_pins(&mut self, pins: Pins);
    /// Whether an interrupt is due. Only new pins make it so, or an instruction that asks for attention.
    #[doc(hidden)]
    fn wants_interrupt(&self) -> bool;
    /// Enters the handler of one that is due, unless it must wait for the next instruction to run.
    #[doc(hidden)]
    fn take_interrupt(&mut self) -> bool;
    /// Whether nothing may run until the pins change.
    #[doc(hidden)]
    fn is_asleep(&self) -> bool {
        false
    }
}

/// Offers `cpu`'s access to a memory, by the method that suits its width.
#[inline(always)]
pub fn perform<I: Isa>(
    cpu: &I,
    memory: &mut (impl Memory + ?Sized),
    (core, now): (usize, u64),
    access: &Access,
    pc: u32,
) -> Option<u64> {
    if I::ARCH.is_riscv() && access.is_double() {
        return memory.access_double(core, now, access, cpu.upper_data(), pc);
    }
    memory.access(core, now, access, pc).map(u64::from)
}
