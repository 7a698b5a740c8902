//! Arithmetic, logic and shifts. `second` is rs2 or the immediate.

use super::op::Op;
use crate::isa::register_file::{RegisterFile, bit};
use crate::isa::{Effects, Slow, multiplier};

#[inline(always)]
pub fn add(r: &mut RegisterFile, op: &Op, second: u32) {
    r[op.d] = r[op.a].wrapping_add(second);
}

#[inline(always)]
pub fn sub(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a].wrapping_sub(r[op.b]);
}

#[inline(always)]
pub fn slt(r: &mut RegisterFile, op: &Op, second: u32) {
    r[op.d] = u32::from((r[op.a] as i32) < second as i32);
}

#[inline(always)]
pub fn sltu(r: &mut RegisterFile, op: &Op, second: u32) {
    r[op.d] = u32::from(r[op.a] < second);
}

#[inline(always)]
pub fn xor(r: &mut RegisterFile, op: &Op, second: u32) {
    r[op.d] = r[op.a] ^ second;
}

#[inline(always)]
pub fn or(r: &mut RegisterFile, op: &Op, second: u32) {
    r[op.d] = r[op.a] | second;
}

#[inline(always)]
pub fn and(r: &mut RegisterFile, op: &Op, second: u32) {
    r[op.d] = r[op.a] & second;
}

#[inline(always)]
pub fn sll(r: &mut RegisterFile, op: &Op, second: u32) {
    r[op.d] = r[op.a].wrapping_shl(second);
}

#[inline(always)]
pub fn srl(r: &mut RegisterFile, op: &Op, second: u32) {
    r[op.d] = r[op.a].wrapping_shr(second);
}

#[inline(always)]
pub fn sra(r: &mut RegisterFile, op: &Op, second: u32) {
    r[op.d] = (r[op.a] as i32).wrapping_shr(second) as u32;
}

#[inline(always)]
pub fn auipc(r: &mut RegisterFile, op: &Op, here: u32) {
    r[op.d] = here.wrapping_add(op.imm);
}

#[inline(always)]
pub fn mul(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    r[op.d] = multiplier::signed(r[op.a], r[op.b], bit(op.d), fx) as u32;
}

#[inline(always)]
pub fn mulh(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    r[op.d] = (multiplier::signed(r[op.a], r[op.b], bit(op.d), fx) >> 32) as u32;
}

#[inline(always)]
pub fn mulhu(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    r[op.d] = (multiplier::unsigned(r[op.a], r[op.b], bit(op.d), fx) >> 32) as u32;
}

pub fn mulhsu(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    // Read as unsigned, a negative rs1 is 2^32 too large.
    let excess = if (r[op.a] as i32) < 0 { r[op.b] } else { 0 };
    mulhu(r, op, fx);
    r[op.d] = r[op.d].wrapping_sub(excess);
}

/// No division traps: by zero, the quotient is all ones and the remainder is the dividend.
#[inline(always)]
pub fn div(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    let (a, b) = (r[op.a] as i32, r[op.b] as i32);
    r[op.d] = if b == 0 { u32::MAX } else { a.wrapping_div(b) as u32 };
    fx.slow(Slow::Divide);
}

#[inline(always)]
pub fn divu(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    r[op.d] = r[op.a].checked_div(r[op.b]).unwrap_or(u32::MAX);
    fx.slow(Slow::Divide);
}

#[inline(always)]
pub fn rem(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    let (a, b) = (r[op.a] as i32, r[op.b] as i32);
    r[op.d] = if b == 0 { a } else { a.wrapping_rem(b) } as u32;
    fx.slow(Slow::Divide);
}

#[inline(always)]
pub fn remu(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    r[op.d] = r[op.a].checked_rem(r[op.b]).unwrap_or(r[op.a]);
    fx.slow(Slow::Divide);
}
