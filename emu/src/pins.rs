//! A core's inputs beside its two ports.

/// The levels of a core's interrupt pins, and the straps that tell it of its machine.
///
/// All are low after reset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pins(u32);

impl Pins {
    /// The operating system wants the core back. Whatever a program masks, this traps in user mode.
    pub const PREEMPT: Self = Self(1);
    /// A strap: something is wired to the interrupts. Without it, `wfi` ends at once.
    pub const WIRED: Self = Self(1 << 1);
    /// A strap: RISC-V's `time` is the `mtime` at [`MTIME`](crate::system::MTIME), and not the cycle.
    pub const CLINT: Self = Self(1 << 2);
    /// RISC-V's machine software interrupt.
    pub const SOFTWARE: Self = Self(1 << 3);
    /// RISC-V's machine timer interrupt.
    pub const TIMER: Self = Self(1 << 7);
    /// A device's interrupt: RISC-V's machine external one, the 405's external input, or MIPS's IP2.
    pub const EXTERNAL: Self = Self(1 << 11);

    /// From the word that a board's register holds.
    #[inline]
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// The inverse of [`Pins::from_bits`]. RISC-V's three interrupts are where `mip` has them.
    #[inline]
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// Whether any of `pins` is high.
    #[inline]
    pub const fn has(self, pins: Self) -> bool {
        self.0 & pins.0 != 0
    }

    /// These, with each of `pins` at `level`.
    #[must_use]
    pub const fn with(self, pins: Self, level: bool) -> Self {
        Self(if level { self.0 | pins.0 } else { self.0 & !pins.0 })
    }

    /// The core's number among those of its program, which `mhartid` reads.
    #[inline]
    pub const fn hart_id(self) -> u16 {
        (self.0 >> 16) as u16
    }

    /// These, with another number.
    #[must_use]
    pub const fn with_hart_id(self, id: u16) -> Self {
        Self(self.0 & 0xffff | (id as u32) << 16)
    }
}
