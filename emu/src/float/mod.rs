//! IEEE 754 arithmetic, giving the same bits and flags on every host.
//!
//! `soft` defines every result with integers. `quick` uses the host's arithmetic where the
//! standard leaves it no choice. A value travels as the low bits of a `u64`.

mod quick;
mod soft;
#[cfg(test)]
mod tests;

pub use quick::Precision;

/// The exceptions that an operation can raise, in the order that MIPS and RISC-V share.
pub mod flag {
    pub const INEXACT: u32 = 1;
    pub const UNDERFLOW: u32 = 2;
    pub const OVERFLOW: u32 = 4;
    pub const DIVIDE_BY_ZERO: u32 = 8;
    pub const INVALID: u32 = 16;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Nearest,
    TowardZero,
    Up,
    Down,
    /// Ties go away from zero.
    NearestAway,
}

impl Rounding {
    /// From the two lowest bits, in MIPS's numbering.
    #[inline]
    pub fn of(bits: u32) -> Self {
        match bits & 3 {
            0 => Self::Nearest,
            1 => Self::TowardZero,
            2 => Self::Up,
            _ => Self::Down,
        }
    }
}

/// How to round, and what has been raised so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Environment {
    pub rounding: Rounding,
    /// Whether results below the normal range become zero, silently.
    pub flush: bool,
    /// Whether NaNs are MIPS's, whose top bit means the reverse of what IEEE 754-2008 says.
    pub legacy_nans: bool,
    pub raised: u32,
}

impl Environment {
    /// The standard's, with nothing raised.
    #[inline(always)]
    pub fn new(rounding: Rounding) -> Self {
        Self { rounding, flush: false, legacy_nans: false, raised: 0 }
    }

    /// The only NaN that arithmetic gives.
    fn nan(&self, format: Format) -> u64 {
        format.canonical_nan() - u64::from(self.legacy_nans)
    }
}

/// The widths of a format's fields.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    exponent: u32,
    fraction: u32,
}

impl Format {
    pub const fn sign(self) -> u64 {
        1 << (self.exponent + self.fraction)
    }

    pub const fn one(self) -> u64 {
        (self.bias() as u64) << self.fraction
    }

    const fn bias(self) -> i32 {
        (1 << (self.exponent - 1)) - 1
    }

    const fn least_normal(self) -> u64 {
        1 << self.fraction
    }

    const fn infinity(self) -> u64 {
        self.sign() - self.least_normal()
    }

    /// The bit that tells the two kinds of NaN apart.
    const fn quiet(self) -> u64 {
        self.least_normal() / 2
    }

    pub const fn canonical_nan(self) -> u64 {
        self.infinity() | self.quiet()
    }

    const fn is_nan(self, bits: u64) -> bool {
        self.magnitude(bits) > self.infinity()
    }

    /// From 0 to 7 for the infinite, normal, subnormal and zero values in rising order, 8 for a
    /// signalling NaN and 9 for a quiet one.
    pub fn classify(self, bits: u64) -> u32 {
        if self.is_nan(bits) {
            return 8 + u32::from(bits & self.quiet() != 0);
        }
        let bounds = [1, self.least_normal(), self.infinity()];
        let rank = bounds.into_iter().filter(|&bound| self.magnitude(bits) >= bound).count() as u32;
        if bits & self.sign() != 0 { 3 - rank } else { 4 + rank }
    }

    const fn magnitude(self, bits: u64) -> u64 {
        bits & (self.sign() - 1)
    }

    const fn signed(self, negative: bool, magnitude: u64) -> u64 {
        if negative { self.sign() | magnitude } else { magnitude }
    }
}
