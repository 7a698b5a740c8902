//! Comparisons, shifts, multiplication and division, of the low `BITS` bits of their operands.

use super::{signed, unsigned};
use crate::isa::register_file::bit;
use crate::isa::{Effects, Slow, multiplier};

#[inline(always)]
pub fn slt<const BITS: u32>(a: u64, b: u64) -> bool {
    signed::<BITS>(a) < signed::<BITS>(b)
}

#[inline(always)]
pub fn sltu<const BITS: u32>(a: u64, b: u64) -> bool {
    unsigned::<BITS>(a) < unsigned::<BITS>(b)
}

#[inline(always)]
pub fn sll<const BITS: u32>(a: u64, b: u64) -> u64 {
    if BITS == 32 { (a as u32).wrapping_shl(b as u32).into() } else { a.wrapping_shl(b as u32) }
}

#[inline(always)]
pub fn srl<const BITS: u32>(a: u64, b: u64) -> u64 {
    if BITS == 32 { (a as u32).wrapping_shr(b as u32).into() } else { a.wrapping_shr(b as u32) }
}

#[inline(always)]
pub fn sra<const BITS: u32>(a: u64, b: u64) -> u64 {
    match BITS {
        32 => ((a as i32).wrapping_shr(b as u32) as u32).into(),
        _ => (a as i64).wrapping_shr(b as u32) as u64,
    }
}

/// This and the next three charge the time of a result that goes to register `d`.
#[inline(always)]
pub fn mul<const BITS: u32>(a: u64, b: u64, d: u8, fx: &mut impl Effects) -> u64 {
    let is_half = |operand| i16::try_from(signed::<BITS>(operand)).is_ok();
    multiplier::charge(is_half(a), is_half(b), bit(d), fx);
    a.wrapping_mul(b)
}

#[inline(always)]
pub fn mulh<const BITS: u32>(a: u64, b: u64, d: u8, fx: &mut impl Effects) -> u64 {
    mul::<BITS>(a, b, d, fx);
    ((i128::from(signed::<BITS>(a)) * i128::from(signed::<BITS>(b))) >> BITS) as u64
}

#[inline(always)]
pub fn mulhu<const BITS: u32>(a: u64, b: u64, d: u8, fx: &mut impl Effects) -> u64 {
    let (a, b) = (unsigned::<BITS>(a), unsigned::<BITS>(b));
    multiplier::charge(a <= 0xffff, b <= 0xffff, bit(d), fx);
    ((u128::from(a) * u128::from(b)) >> BITS) as u64
}

pub fn mulhsu<const BITS: u32>(a: u64, b: u64, d: u8, fx: &mut impl Effects) -> u64 {
    // Read as unsigned, a negative rs1 is 2^BITS too large.
    mulhu::<BITS>(a, b, d, fx).wrapping_sub(if signed::<BITS>(a) < 0 { b } else { 0 })
}

/// No division traps: by zero, the quotient is all ones and the remainder is the dividend.
#[inline(always)]
pub fn div<const BITS: u32>(a: u64, b: u64, fx: &mut impl Effects) -> u64 {
    fx.slow(Slow::Divide);
    match signed::<BITS>(b) {
        0 => u64::MAX,
        b if BITS == 32 => (a as i32).wrapping_div(b as i32) as u64,
        b => (a as i64).wrapping_div(b) as u64,
    }
}

#[inline(always)]
pub fn divu<const BITS: u32>(a: u64, b: u64, fx: &mut impl Effects) -> u64 {
    fx.slow(Slow::Divide);
    unsigned::<BITS>(a).checked_div(unsigned::<BITS>(b)).unwrap_or(u64::MAX)
}

#[inline(always)]
pub fn rem<const BITS: u32>(a: u64, b: u64, fx: &mut impl Effects) -> u64 {
    fx.slow(Slow::Divide);
    match signed::<BITS>(b) {
        0 => a,
        b if BITS == 32 => (a as i32).wrapping_rem(b as i32) as u64,
        b => (a as i64).wrapping_rem(b) as u64,
    }
}

#[inline(always)]
pub fn remu<const BITS: u32>(a: u64, b: u64, fx: &mut impl Effects) -> u64 {
    fx.slow(Slow::Divide);
    unsigned::<BITS>(a).checked_rem(unsigned::<BITS>(b)).unwrap_or(a)
}
