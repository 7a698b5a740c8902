//! Instruction sets: what each instruction means, apart from when it happens.

pub(crate) mod aligner;
mod context;
pub(crate) mod debug;
mod deferred;
mod design;
mod firmware;
pub(crate) mod handover;
pub(crate) mod inert;
pub(crate) mod mips;
mod multiplier;
mod naming;
mod op;
pub(crate) mod ppc405;
mod register_file;
pub(crate) mod renaming;
pub(crate) mod riscv;
mod semantics;
pub(crate) mod shadow;
#[cfg(test)]
mod tests;
mod transfer;
pub(crate) mod untimed;

pub use debug::Register;
pub use design::{DataCache, Design, Features};
pub(crate) use firmware::{Refusal, Trap};
pub use mips::Mips;
pub use ppc405::Ppc405;
#[doc(hidden)]
pub use riscv::encode;
pub use riscv::{Riscv, Rv32, Rv64};
pub use semantics::Isa;
pub(crate) use semantics::{Effects, Registers, Slow, perform};

use crate::ports::Access;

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
    /// RV32GC, little-endian.
    Rv32,
    /// RV64GC, little-endian.
    Rv64,
}

impl Arch {
    /// Whether the most significant byte of a word has the lowest address.
    #[inline]
    pub const fn is_big_endian(self) -> bool {
        matches!(self, Self::Ppc405 | Self::Mips)
    }

    /// Whether it is RISC-V, of either width.
    #[inline]
    pub const fn is_riscv(self) -> bool {
        matches!(self, Self::Rv32 | Self::Rv64)
    }

    /// The bytes in a general register, and in a pointer.
    #[inline]
    pub const fn word_bytes(self) -> u32 {
        if matches!(self, Self::Rv64) { 8 } else { 4 }
    }

    /// Turns a value into the lanes of a port, and lanes into a value.
    #[inline]
    pub const fn swap_lanes(self, word: u32) -> u32 {
        if self.is_big_endian() { word.swap_bytes() } else { word }
    }

    /// The number that an access's enabled bytes hold.
    pub(crate) fn stored_value(self, access: &Access) -> u32 {
        let mask = self.swap_lanes(access.mask());
        (self.swap_lanes(access.data) & mask).unbounded_shr(mask.trailing_zeros())
    }

    /// The options with which `zig cc` builds a Linux program that the core can run.
    pub(crate) fn zig_target(self) -> &'static str {
        match self {
            Self::Ppc405 => "-target powerpc-linux-musleabi -mcpu=ppc-hard_float",
            Self::Mips => "-target mips-linux-musleabi -mcpu=mips32r2",
            Self::Mipsel => "-target mipsel-linux-musleabi -mcpu=mips32r2",
            Self::Rv32 => "-target riscv32-linux-musl -mcpu=generic_rv32+m+a",
            Self::Rv64 => "-target riscv64-linux-musl",
        }
    }

    /// Likewise for a bare-metal program.
    pub(crate) fn zig_bare_target(self) -> &'static str {
        match self {
            Self::Ppc405 => "-target powerpc-freestanding-eabi -mcpu=ppc-hard_float",
            Self::Mips => "-target mips-freestanding-eabi -mcpu=mips32r2",
            Self::Mipsel => "-target mipsel-freestanding-eabi -mcpu=mips32r2",
            Self::Rv32 => "-target riscv32-freestanding -mcpu=generic_rv32+m+a",
            Self::Rv64 => "-target riscv64-freestanding -mcmodel=medany",
        }
    }

    /// Calls `visitor` with the type that implements this instruction set.
    pub fn visit<V: IsaVisitor>(self, visitor: V) -> V::Output {
        match self {
            Self::Ppc405 => visitor.visit::<Ppc405>(),
            Self::Mips => visitor.visit::<Mips<true>>(),
            Self::Mipsel => visitor.visit::<Mips<false>>(),
            Self::Rv32 => visitor.visit::<Rv32>(),
            Self::Rv64 => visitor.visit::<Rv64>(),
        }
    }
}

impl std::fmt::Display for Arch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Ppc405 => "PowerPC 405",
            Self::Mips => "big-endian MIPS32",
            Self::Mipsel => "little-endian MIPS32",
            Self::Rv32 => "RV32GC",
            Self::Rv64 => "RV64GC",
        })
    }
}

/// Work that is generic over the instruction set, for [`Arch::visit`] to start.
pub trait IsaVisitor {
    /// What the work gives.
    type Output;

    /// Does the work for `I`.
    fn visit<I: Isa>(self) -> Self::Output;
}
