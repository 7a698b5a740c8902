//! IEEE 754 arithmetic with MIPS's legacy NaNs, giving the same bits and flags on every host.
//!
//! `soft` defines every result with integers. `quick` uses the host's arithmetic where the
//! standard leaves it no choice. A value travels as the low bits of a `u64`.

mod quick;
mod soft;
#[cfg(test)]
mod tests;

pub use quick::Precision;

/// The exceptions that an operation can raise, in the order of MIPS's FCSR.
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
    pub raised: u32,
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

    /// Set in a signalling NaN, which is the reverse of IEEE 754-2008.
    const fn signalling(self) -> u64 {
        self.least_normal() / 2
    }

    /// The only NaN that arithmetic gives.
    const fn nan(self) -> u64 {
        self.infinity() | (self.signalling() - 1)
    }

    const fn magnitude(self, bits: u64) -> u64 {
        bits & (self.sign() - 1)
    }

    const fn signed(self, negative: bool, magnitude: u64) -> u64 {
        if negative { self.sign() | magnitude } else { magnitude }
    }
}
