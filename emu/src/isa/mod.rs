//! Instruction sets: what each instruction means, apart from when it happens.

pub(crate) mod debug;
mod deferred;
pub(crate) mod handover;
pub(crate) mod mips;
mod multiplier;
mod op;
pub(crate) mod ppc405;
mod register_file;
pub(crate) mod renaming;
pub(crate) mod rv32;
pub(crate) mod shadow;
#[cfg(test)]
mod tests;
mod transfer;
pub(crate) mod untimed;

use std::ops::{Range, RangeInclusive};

pub use debug::Register;
pub use mips::Mips;
pub use ppc405::Ppc405;
pub use rv32::Rv32;

use crate::mailbox::Context;
use crate::memory::Space;
use crate::ports::Access;
use crate::units::Class;

/// An instruction set with its byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arch {
    /// PowerPC 405, big-endian.
    Ppc405,
    /// MIPS32 release 2, big-endian.
    Mips,
    /// MIPS32 release 2, little-endian.
    Mipsel,
    /// RV32IMA, little-endian.
    Rv32,
}

impl Arch {
    /// Whether the most significant byte of a word has the lowest address.
    #[inline]
    pub const fn is_big_endian(self) -> bool {
        matches!(self, Self::Ppc405 | Self::Mips)
    }

    /// Turns a value into the lanes of a port, and lanes into a value.
    #[inline]
    pub const fn swap_lanes(self, word: u32) -> u32 {
        if self.is_big_endian() { word.swap_bytes() } else { word }
    }

    /// Calls `visitor` with the type that implements this instruction set.
    pub fn visit<V: IsaVisitor>(self, visitor: V) -> V::Output {
        match self {
            Self::Ppc405 => visitor.visit::<Ppc405>(),
            Self::Mips => visitor.visit::<Mips<true>>(),
            Self::Mipsel => visitor.visit::<Mips<false>>(),
            Self::Rv32 => visitor.visit::<Rv32>(),
        }
    }

    /// The firmware, as pieces of an address and the instruction words (values) from there on.
    pub(crate) fn firmware(self) -> Vec<(u32, Vec<u32>)> {
        match self {
            Self::Ppc405 => ppc405::firmware::image(),
            Self::Mips | Self::Mipsel => mips::firmware::image(),
            Self::Rv32 => rv32::firmware::image(),
        }
    }

    /// Says why the firmware handed over `context`, and sets its PC as [`Trap`] describes.
    pub(crate) fn trap(self, context: &mut Context) -> Trap {
        match self {
            Self::Ppc405 => ppc405::firmware::trap(context),
            Self::Mips | Self::Mipsel => mips::firmware::trap(context),
            Self::Rv32 => rv32::firmware::trap(context),
        }
    }

    /// Makes the firmware empty the core's own instruction cache before it resumes `context`.
    ///
    /// Only RISC-V cores come as RTL, which may have one.
    pub(crate) fn ask_for_flush(self, context: &mut Context) {
        if self == Self::Rv32 {
            context.0[rv32::slot::ACTION] = rv32::slot::REFRESH;
        }
    }

    /// The start of a bare-metal program. Our own cores trap into the firmware from reset on;
    /// others are told to, if they have the instruction for it.
    pub(crate) fn start_bare(self, entry: u32, design: Design) -> Context {
        let mut context = self.start(entry, true);
        self.ask_for_jump(&mut context, design);
        context
    }

    /// Makes the firmware of a core that is just out of reset resume a bare-metal `context`.
    pub(crate) fn ask_for_jump(self, context: &mut Context, design: Design) {
        if self == Self::Rv32 {
            use rv32::slot::{ACTION, JUMP, VECTOR_AND_JUMP};
            context.0[ACTION] = if design.lists(b'Z') { VECTOR_AND_JUMP } else { JUMP };
        }
    }

    /// Finishes an instruction that a core trapped on only because it lacks the hardware for it,
    /// and returns the addresses that it wrote. Or turns on the FPU, at a thread's first use.
    pub(crate) fn assist(
        self,
        trap: Trap,
        context: &mut Context,
        space: &Space,
    ) -> Result<Option<Range<u32>>, Refusal> {
        match self {
            Self::Rv32 => rv32::assist::finish(trap, context, space),
            Self::Mips | Self::Mipsel if trap == Trap::FloatingPoint => {
                mips::firmware::enable_fpu(context);
                Ok(None)
            }
            _ => Err(Refusal::Trap(trap)),
        }
    }

    /// A thread that starts at `entry` with zeroed registers.
    pub(crate) fn start(self, entry: u32, privileged: bool) -> Context {
        let mut context = match self {
            Self::Ppc405 => ppc405::firmware::blank_context(privileged),
            Self::Mips | Self::Mipsel => mips::firmware::blank_context(privileged),
            Self::Rv32 => rv32::firmware::blank_context(privileged),
        };
        context.0[Context::PC] = entry;
        context
    }
}

impl std::fmt::Display for Arch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Ppc405 => "PowerPC 405",
            Self::Mips => "big-endian MIPS32",
            Self::Mipsel => "little-endian MIPS32",
            Self::Rv32 => "RV32IMA",
        })
    }
}

/// What kind of core a board holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Design {
    /// Our own in-order core.
    InOrder,
    /// Somebody's RISC-V core.
    Rtl {
        /// A bit for each letter from A, as in `misa`. Z stands for Zicsr and machine-mode traps.
        extensions: u32,
    },
}

impl Design {
    /// Whether this is somebody's core, with the extension of that letter.
    pub(crate) fn lists(self, letter: u8) -> bool {
        matches!(self, Self::Rtl { extensions } if extensions >> (letter - b'A') & 1 != 0)
    }
}

/// Work that is generic over the instruction set, for [`Arch::visit`] to start.
pub trait IsaVisitor {
    /// What the work gives.
    type Output;

    /// Does the work for `I`.
    fn visit<I: Isa>(self) -> Self::Output;
}

/// Why the firmware rang the doorbell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trap {
    /// The core has left reset and has no thread yet.
    Reset,
    /// The context's PC is already past the instruction. For every other trap it names the culprit.
    SystemCall,
    Illegal,
    Privileged,
    /// A floating-point instruction on a core without the unit, or with the unit turned off.
    FloatingPoint,
    /// A floating-point exception that the program has enabled.
    FloatingPointException,
    /// One of RISC-V's 16-bit instructions.
    Compressed,
    /// A trap instruction whose condition held, or a breakpoint.
    Breakpoint,
    /// Signed overflow, or the trap that compilers plant for a division by zero.
    Arithmetic,
    /// The PC points at memory that cannot be executed.
    BadFetch,
    Misaligned {
        addr: u32,
    },
}

/// Why the host could not finish an instruction for a core.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    Trap(Trap),
    BadAddress(Access),
}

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
    /// `registers` are written `cycles` too late for the next instruction.
    fn late(&mut self, registers: Registers, cycles: u8);
    /// Holds the pipeline.
    fn slow(&mut self, operation: Slow);
    /// Reports a conditional branch, with the guess that its encoding alone suggests.
    fn branch(&mut self, taken: bool, static_guess: bool);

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

/// A core's architectural state, and the instructions that change it.
pub trait Isa: Send + 'static {
    /// The instruction set.
    const ARCH: Arch;
    /// A decoded instruction. It depends on the instruction word alone, never on its address.
    type Op: Copy + Send;

    /// The state after reset, about to fetch the firmware's first instruction.
    fn reset() -> Self;
    /// Decodes an instruction word (a value, not lanes), and says which registers it reads.
    fn decode(word: u32) -> (Self::Op, Registers);
    /// The address of the next instruction, always word-aligned.
    fn pc(&self) -> u32;
    /// Runs the instruction at [`Isa::pc`] and moves on, to an exception handler if need be.
    fn execute(&mut self, op: &Self::Op, effects: &mut impl Effects);
    /// Takes the answer to the last access, and returns the instruction's next one if it has more.
    ///
    /// A bad address is never answered: the memory system reports it, and the run ends.
    fn resume(&mut self, answer: u32) -> Option<Access>;
    /// Takes the exception for an instruction that could not be fetched.
    fn refuse_fetch(&mut self);
}
