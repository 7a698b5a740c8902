//! Instructions that change nothing but registers, of which a loop that nothing ends is made.

use super::{Arch, Registers, mips, ppc405, riscv};

/// What such an instruction is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Its result follows from the registers that it reads, and it cannot trap.
    Compute,
    /// Those registers choose its address.
    Load,
    /// They choose the next instruction.
    Jump,
    /// It waits for an interrupt.
    Wait,
    /// It always traps, and only privileged registers tell.
    Trap,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Inert {
    pub role: Role,
    pub reads: Registers,
    pub writes: Registers,
}

impl Arch {
    /// `None` for an instruction that may store, call the system or read a clock, and for rare ones.
    pub(crate) fn inert(self, word: u32) -> Option<Inert> {
        match self {
            Self::Ppc405 => ppc405::inert::of(word),
            Self::Mips | Self::Mipsel => mips::inert::of(word),
            Self::Rv32 => riscv::inert::of::<32>(word),
            Self::Rv64 => riscv::inert::of::<64>(word),
        }
    }
}
