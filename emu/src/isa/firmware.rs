//! The host's side of the [mailbox](crate::mailbox), for whichever instruction set.

use std::ops::Range;

use super::riscv::firmware::{rv32, rv64};
use super::{Arch, Design, mips, ppc405, riscv};
use crate::mailbox::Context;
use crate::memory::Space;
use crate::ports::Access;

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
    /// A 64-bit program has used an address past the low 4 GiB.
    BeyondLimit {
        addr: u64,
    },
    /// [`Pins::PREEMPT`](crate::ports::Pins::PREEMPT), or an interrupt for which a bare-metal program
    /// has set no handler. The context can be resumed as it is.
    Interrupt,
}

/// Why the host could not finish an instruction for a core.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    Trap(Trap),
    BadAddress(Access),
}

impl Arch {
    /// The firmware, as pieces of an address and the instruction words (values) from there on.
    pub(crate) fn firmware(self) -> Vec<(u32, Vec<u32>)> {
        match self {
            Self::Ppc405 => ppc405::firmware::image(),
            Self::Mips | Self::Mipsel => mips::firmware::image(),
            Self::Rv32 => rv32::image(),
            Self::Rv64 => rv64::image(),
        }
    }

    /// Says why the firmware handed over `context`, and sets its PC as [`Trap`] describes.
    pub(crate) fn trap(self, context: &mut Context) -> Trap {
        match self {
            Self::Ppc405 => ppc405::firmware::trap(context),
            Self::Mips | Self::Mipsel => mips::firmware::trap(context),
            Self::Rv32 => rv32::trap(context),
            Self::Rv64 => rv64::trap(context),
        }
    }

    /// Makes the firmware empty the core's own instruction cache before it resumes `context`.
    ///
    /// Only RISC-V cores come as RTL, which may have one.
    pub(crate) fn ask_for_flush(self, context: &mut Context) {
        if self == Self::Rv32 {
            context.0[riscv::slot::ACTION] = riscv::slot::REFRESH;
        }
    }

    /// Readies a context for the mailbox, after every other change to it.
    ///
    /// The error is the address of a floating-point instruction that a core of this design cannot run.
    pub(crate) fn depart(self, context: &mut Context, design: Design) -> Result<(), u32> {
        if !self.is_riscv() {
            return Ok(());
        }
        let pc =
            if self == Self::Rv32 { rv32::resumes_at(context) } else { context.0[Context::PC] };
        if self == Self::Rv32 {
            rv32::depart(context);
        }
        let has_fpu = design == Design::InOrder || design.lists(b'F') || design.lists(b'D');
        let lacks = !has_fpu && riscv::firmware::uses_fpu(self, context);
        if lacks { Err(pc) } else { Ok(()) }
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
            use riscv::slot::{ACTION, JUMP, VECTOR_AND_JUMP};
            context.0[ACTION] = if design.lists(b'Z') { VECTOR_AND_JUMP } else { JUMP };
        }
    }

    /// Finishes an instruction that a core trapped on only because it lacks the hardware for it,
    /// and returns the addresses that it wrote. Or turns on the FPU, at a thread's first use.
    pub(crate) fn trap_and_emulate(
        self,
        trap: Trap,
        context: &mut Context,
        space: &Space,
    ) -> Result<Option<Range<u32>>, Refusal> {
        match self {
            Self::Rv32 | Self::Rv64 => riscv::trap_and_emulate::finish(self, trap, context, space),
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
            Self::Rv32 => rv32::blank_context(privileged),
            Self::Rv64 => rv64::blank_context(privileged),
        };
        context.0[Context::PC] = entry;
        context
    }
}
