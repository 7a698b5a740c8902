//! Arithmetic, logic, shifts and bit fields.

use std::hint::select_unpredictable;

use super::op::{HI, LO, Op};
use super::privileged::Exception;
use crate::isa::register_file::{RegisterFile, bit};
use crate::isa::{Effects, Registers, Slow, multiplier};

const HI_LO: Registers = bit(HI) | bit(LO);

#[inline(always)]
pub fn addiu(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a].wrapping_add(op.imm);
}

#[inline(always)]
pub fn addu(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a].wrapping_add(r[op.b]);
}

#[inline(always)]
pub fn subu(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a].wrapping_sub(r[op.b]);
}

pub fn addi(r: &mut RegisterFile, op: &Op) -> Result<(), Exception> {
    r[op.d] = (r[op.a] as i32).checked_add(op.imm as i32).ok_or(Exception::Overflow)? as u32;
    Ok(())
}

pub fn add(r: &mut RegisterFile, op: &Op) -> Result<(), Exception> {
    r[op.d] = (r[op.a] as i32).checked_add(r[op.b] as i32).ok_or(Exception::Overflow)? as u32;
    Ok(())
}

pub fn sub(r: &mut RegisterFile, op: &Op) -> Result<(), Exception> {
    r[op.d] = (r[op.a] as i32).checked_sub(r[op.b] as i32).ok_or(Exception::Overflow)? as u32;
    Ok(())
}

#[inline(always)]
pub fn slt(r: &mut RegisterFile, op: &Op) {
    r[op.d] = u32::from((r[op.a] as i32) < r[op.b] as i32);
}

#[inline(always)]
pub fn sltu(r: &mut RegisterFile, op: &Op) {
    r[op.d] = u32::from(r[op.a] < r[op.b]);
}

#[inline(always)]
pub fn slti(r: &mut RegisterFile, op: &Op) {
    r[op.d] = u32::from((r[op.a] as i32) < op.imm as i32);
}

#[inline(always)]
pub fn sltiu(r: &mut RegisterFile, op: &Op) {
    r[op.d] = u32::from(r[op.a] < op.imm);
}

#[inline(always)]
pub fn and(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a] & r[op.b];
}

#[inline(always)]
pub fn or(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a] | r[op.b];
}

#[inline(always)]
pub fn xor(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a] ^ r[op.b];
}

#[inline(always)]
pub fn nor(r: &mut RegisterFile, op: &Op) {
    r[op.d] = !(r[op.a] | r[op.b]);
}

#[inline(always)]
pub fn andi(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a] & op.imm;
}

#[inline(always)]
pub fn ori(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a] | op.imm;
}

#[inline(always)]
pub fn xori(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a] ^ op.imm;
}

#[inline(always)]
pub fn movz(r: &mut RegisterFile, op: &Op) {
    r[op.d] = select_unpredictable(r[op.b] == 0, r[op.a], r[op.d]);
}

#[inline(always)]
pub fn movn(r: &mut RegisterFile, op: &Op) {
    r[op.d] = select_unpredictable(r[op.b] != 0, r[op.a], r[op.d]);
}

#[inline(always)]
pub fn sll(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.b].wrapping_shl(op.imm);
}

#[inline(always)]
pub fn srl(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.b].wrapping_shr(op.imm);
}

#[inline(always)]
pub fn sra(r: &mut RegisterFile, op: &Op) {
    r[op.d] = (r[op.b] as i32).wrapping_shr(op.imm) as u32;
}

#[inline(always)]
pub fn rotr(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.b].rotate_right(op.imm);
}

#[inline(always)]
pub fn sllv(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.b].wrapping_shl(r[op.a]);
}

#[inline(always)]
pub fn srlv(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.b].wrapping_shr(r[op.a]);
}

#[inline(always)]
pub fn srav(r: &mut RegisterFile, op: &Op) {
    r[op.d] = (r[op.b] as i32).wrapping_shr(r[op.a]) as u32;
}

#[inline(always)]
pub fn rotrv(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.b].rotate_right(r[op.a]);
}

/// `b` is the field's position, and `imm` its mask in the result, here and in `ins`.
#[inline(always)]
pub fn ext(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a].wrapping_shr(op.b.into()) & op.imm;
}

#[inline(always)]
pub fn ins(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a].wrapping_shl(op.b.into()) & op.imm | r[op.d] & !op.imm;
}

#[inline(always)]
pub fn seb(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.b] as i8 as u32;
}

#[inline(always)]
pub fn seh(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.b] as i16 as u32;
}

#[inline(always)]
pub fn wsbh(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.b].swap_bytes().rotate_left(16);
}

#[inline(always)]
pub fn clz(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a].leading_zeros();
}

#[inline(always)]
pub fn clo(r: &mut RegisterFile, op: &Op) {
    r[op.d] = r[op.a].leading_ones();
}

/// HI and LO, which the architecture leaves unpredictable, keep their values.
#[inline(always)]
pub fn mul(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    r[op.d] = multiplier::signed(r[op.a], r[op.b], bit(op.d), fx) as u32;
}

#[inline(always)]
pub fn mult(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    set_hi_lo(r, multiplier::signed(r[op.a], r[op.b], HI_LO, fx));
}

#[inline(always)]
pub fn multu(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    set_hi_lo(r, multiplier::unsigned(r[op.a], r[op.b], HI_LO, fx));
}

#[inline(always)]
pub fn madd(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    set_hi_lo(r, hi_lo(r).wrapping_add(multiplier::signed(r[op.a], r[op.b], HI_LO, fx)));
}

#[inline(always)]
pub fn maddu(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    set_hi_lo(r, hi_lo(r).wrapping_add(multiplier::unsigned(r[op.a], r[op.b], HI_LO, fx)));
}

#[inline(always)]
pub fn msub(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    set_hi_lo(r, hi_lo(r).wrapping_sub(multiplier::signed(r[op.a], r[op.b], HI_LO, fx)));
}

#[inline(always)]
pub fn msubu(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    set_hi_lo(r, hi_lo(r).wrapping_sub(multiplier::unsigned(r[op.a], r[op.b], HI_LO, fx)));
}

/// Where the quotient is undefined, both divisions divide by 1 instead, as QEMU does.
#[inline(always)]
pub fn div(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    let (a, b) = (r[op.a] as i32, r[op.b] as i32);
    r[LO] = a.checked_div(b).unwrap_or(a) as u32;
    r[HI] = a.checked_rem(b).unwrap_or(0) as u32;
    fx.slow(Slow::Divide);
}

#[inline(always)]
pub fn divu(r: &mut RegisterFile, op: &Op, fx: &mut impl Effects) {
    let (a, b) = (r[op.a], r[op.b].max(1));
    (r[LO], r[HI]) = (a / b, a % b);
    fx.slow(Slow::Divide);
}

#[inline(always)]
fn hi_lo(r: &RegisterFile) -> u64 {
    u64::from(r[HI]) << 32 | u64::from(r[LO])
}

#[inline(always)]
fn set_hi_lo(r: &mut RegisterFile, value: u64) {
    (r[HI], r[LO]) = ((value >> 32) as u32, value as u32);
}
