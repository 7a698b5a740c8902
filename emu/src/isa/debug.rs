//! A thread's registers as gdb knows them, and where a [`Context`] keeps each.

use super::{Arch, Isa, mips, ppc405, riscv};
use crate::mailbox::{Context, FIRMWARE};

/// A 32-bit register that a debugger can see.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Register {
    /// Its name in gdb's target descriptions.
    pub name: String,
    /// The feature that it belongs to there, after `org.gnu.gdb.`.
    pub feature: &'static str,
    /// Its type there.
    pub kind: &'static str,
    /// Its word in a [`Context`].
    pub slot: usize,
    /// Whether a debugger may change it.
    pub writable: bool,
}

impl Register {
    pub(super) fn new(feature: &'static str, name: impl Into<String>, slot: usize) -> Self {
        let kind = if slot == Context::PC { "code_ptr" } else { "int" };
        Self { name: name.into(), feature, kind, slot, writable: true }
    }

    pub(super) fn read_only(self) -> Self {
        Self { writable: false, ..self }
    }
}

impl Arch {
    /// gdb's name for the instruction set, and the registers, with those of a feature together.
    pub fn debug_registers(self) -> (&'static str, Vec<Register>) {
        match self {
            Self::Ppc405 => ("powerpc:common", ppc405::debug::registers()),
            Self::Mips | Self::Mipsel => ("mips", mips::debug::registers(self.is_big_endian())),
            Self::Rv32 | Self::Rv64 => ("riscv:rv32", riscv::debug::registers()),
        }
    }
}

/// A core's registers, between two instructions.
pub(crate) trait Inspect: Isa {
    /// Whether a debugger may see the program here.
    fn can_stop(&self) -> bool {
        self.pc() < FIRMWARE
    }
    /// Fills the slots that [`Arch::debug_registers`] names.
    fn save(&self) -> Context;
    /// Takes those of them that are writable.
    fn restore(&mut self, context: &Context);
}
