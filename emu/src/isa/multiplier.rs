//! The 405's multiplier, which every instruction set here shares. It is 16 bits wide, and skips
//! the passes that an operand's upper half does not need.

use super::{Effects, Registers, Slow};
use crate::units::Class;

/// Multiplies signed words, and charges the time of a result that goes to `result`.
#[inline(always)]
pub fn signed(a: u32, b: u32, result: Registers, effects: &mut impl Effects) -> u64 {
    let is_half = |operand: u32| i16::try_from(operand as i32).is_ok();
    charge(is_half(a), is_half(b), result, effects);
    (i64::from(a as i32) * i64::from(b as i32)) as u64
}

/// Multiplies unsigned words, and charges the time of a result that goes to `result`.
#[inline(always)]
pub fn unsigned(a: u32, b: u32, result: Registers, effects: &mut impl Effects) -> u64 {
    charge(a <= 0xffff, b <= 0xffff, result, effects);
    u64::from(a) * u64::from(b)
}

/// Charges the time of a multiplication, by which operands fit 16 bits.
#[inline(always)]
pub fn charge(a_is_half: bool, b_is_half: bool, result: Registers, effects: &mut impl Effects) {
    match (a_is_half, b_is_half) {
        (true, true) => {}
        (false, false) => effects.slow(Slow::MultiplyWord),
        _ => effects.slow(Slow::MultiplyHalf),
    }
    effects.occupy(Class::Multiply);
    effects.late(result, 1);
}
