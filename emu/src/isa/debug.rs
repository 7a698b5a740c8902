//! A thread's registers as gdb knows them, and where a [`Context`] keeps each.

use super::{Arch, Isa, mips, ppc405, riscv};
use crate::mailbox::{Context, FIRMWARE};

/// A register that a debugger can see.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Register {
    /// Its name in gdb's target descriptions.
    pub name: String,
    /// The feature that it belongs to there, after `org.gnu.gdb.`.
    pub feature: &'static str,
    /// Its type there.
    pub kind: &'static str,
    /// Its word in a [`Context`], or the lower of its two.
    pub slot: usize,
    /// Whether a debugger may change it.
    pub writable: bool,
    /// How many bits gdb gives it.
    pub bits: u32,
    /// Where those that are kept begin in `slot`, and how many they are. The rest are zero.
    field: (u32, u32),
}

impl Register {
    pub(super) fn new(feature: &'static str, name: impl Into<String>, slot: usize) -> Self {
        let kind = if slot == Context::PC { "code_ptr" } else { "int" };
        Self { name: name.into(), feature, kind, slot, writable: true, bits: 32, field: (0, 32) }
    }

    pub(super) fn with_bits(self, bits: u32) -> Self {
        Self { bits, ..self }
    }

    pub(super) fn in_field(self, shift: u32, bits: u32) -> Self {
        Self { field: (shift, bits), ..self }
    }

    pub(super) fn of_kind(self, kind: &'static str) -> Self {
        Self { kind, ..self }
    }

    /// Its value.
    pub fn get(&self, context: &Context) -> u64 {
        match self.field {
            (_, 64) => riscv::slot::double(context, self.slot),
            (shift, bits) => u64::from(context.0[self.slot] >> shift) & ((1 << bits) - 1),
        }
    }

    /// Sets it to as much of `value` as it keeps.
    pub fn set(&self, context: &mut Context, value: u64) {
        match self.field {
            (_, 64) => riscv::slot::set_double(context, self.slot, value),
            (shift, bits) => {
                let (word, mask) =
                    (&mut context.0[self.slot], (((1_u64 << bits) - 1) as u32) << shift);
                *word = *word & !mask | (value as u32) << shift & mask;
            }
        }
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
            Self::Rv32 => ("riscv:rv32", riscv::debug::registers(self)),
            Self::Rv64 => ("riscv:rv64", riscv::debug::registers(self)),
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
