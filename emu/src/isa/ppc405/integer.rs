//! Arithmetic, logic, shifts and rotations, without what their OE and Rc forms add.

use super::decode::Word;
use super::op::{Kind, Op};
use super::{Ppc405, condition};
use crate::isa::register_file::bit;
use crate::isa::{Effects, Slow, multiplier};

#[inline(always)]
pub fn addi(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a].wrapping_add(op.imm);
}

#[inline(always)]
pub fn add(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a].wrapping_add(cpu.r[op.b]);
}

#[inline(always)]
pub fn subf(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.b].wrapping_sub(cpu.r[op.a]);
}

#[inline(always)]
pub fn addic(cpu: &mut Ppc405, op: &Op) {
    (cpu.r[op.d], cpu.xer.ca) = cpu.r[op.a].carrying_add(op.imm, false);
}

#[inline(always)]
pub fn addc(cpu: &mut Ppc405, op: &Op) {
    (cpu.r[op.d], cpu.xer.ca) = cpu.r[op.a].carrying_add(cpu.r[op.b], false);
}

#[inline(always)]
pub fn adde(cpu: &mut Ppc405, op: &Op) {
    (cpu.r[op.d], cpu.xer.ca) = cpu.r[op.a].carrying_add(cpu.r[op.b], cpu.xer.ca);
}

#[inline(always)]
pub fn subfic(cpu: &mut Ppc405, op: &Op) {
    (cpu.r[op.d], cpu.xer.ca) = (!cpu.r[op.a]).carrying_add(op.imm, true);
}

#[inline(always)]
pub fn subfc(cpu: &mut Ppc405, op: &Op) {
    (cpu.r[op.d], cpu.xer.ca) = (!cpu.r[op.a]).carrying_add(cpu.r[op.b], true);
}

#[inline(always)]
pub fn subfe(cpu: &mut Ppc405, op: &Op) {
    (cpu.r[op.d], cpu.xer.ca) = (!cpu.r[op.a]).carrying_add(cpu.r[op.b], cpu.xer.ca);
}

#[inline(always)]
pub fn mulli(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    cpu.r[op.d] = multiplier::signed(cpu.r[op.a], op.imm, bit(op.d), fx) as u32;
}

#[inline(always)]
pub fn mullw(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    cpu.r[op.d] = multiplier::signed(cpu.r[op.a], cpu.r[op.b], bit(op.d), fx) as u32;
}

#[inline(always)]
pub fn mulhw(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    cpu.r[op.d] = (multiplier::signed(cpu.r[op.a], cpu.r[op.b], bit(op.d), fx) >> 32) as u32;
}

#[inline(always)]
pub fn mulhwu(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    cpu.r[op.d] = (multiplier::unsigned(cpu.r[op.a], cpu.r[op.b], bit(op.d), fx) >> 32) as u32;
}

/// Where the quotient is undefined, both divisions give the dividend, as QEMU does.
#[inline(always)]
pub fn divw(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    let dividend = cpu.r[op.a] as i32;
    cpu.r[op.d] = dividend.checked_div(cpu.r[op.b] as i32).unwrap_or(dividend) as u32;
    fx.slow(Slow::Divide);
}

#[inline(always)]
pub fn divwu(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    cpu.r[op.d] = cpu.r[op.a].checked_div(cpu.r[op.b]).unwrap_or(cpu.r[op.a]);
    fx.slow(Slow::Divide);
}

/// Whether an instruction that has an OE form is about to overflow.
pub fn overflows(cpu: &Ppc405, op: &Op) -> bool {
    let (a, b) = (i64::from(cpu.r[op.a] as i32), i64::from(cpu.r[op.b] as i32));
    let carry = i64::from(cpu.xer.ca);
    let exact = match op.kind {
        Kind::Add | Kind::Addc => a + b,
        Kind::Adde => a + b + carry,
        Kind::Subf | Kind::Subfc => b - a,
        Kind::Subfe => !a + b + carry,
        Kind::Mullw => a * b,
        Kind::Divw if b != 0 => a / b,
        _ => return b == 0, // what is left of the divisions
    };
    i32::try_from(exact).is_err()
}

#[inline(always)]
pub fn andi(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a] & op.imm;
}

#[inline(always)]
pub fn ori(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a] | op.imm;
}

#[inline(always)]
pub fn xori(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a] ^ op.imm;
}

#[inline(always)]
pub fn and(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a] & cpu.r[op.b];
}

#[inline(always)]
pub fn andc(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a] & !cpu.r[op.b];
}

#[inline(always)]
pub fn or(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a] | cpu.r[op.b];
}

#[inline(always)]
pub fn orc(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a] | !cpu.r[op.b];
}

#[inline(always)]
pub fn xor(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a] ^ cpu.r[op.b];
}

#[inline(always)]
pub fn nand(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = !(cpu.r[op.a] & cpu.r[op.b]);
}

#[inline(always)]
pub fn nor(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = !(cpu.r[op.a] | cpu.r[op.b]);
}

#[inline(always)]
pub fn eqv(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = !(cpu.r[op.a] ^ cpu.r[op.b]);
}

#[inline(always)]
pub fn extsb(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a] as i8 as u32;
}

#[inline(always)]
pub fn extsh(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a] as i16 as u32;
}

#[inline(always)]
pub fn cntlzw(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a].leading_zeros();
}

#[inline(always)]
pub fn slw(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a].unbounded_shl(cpu.r[op.b] & 63);
}

#[inline(always)]
pub fn srw(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a].unbounded_shr(cpu.r[op.b] & 63);
}

#[inline(always)]
pub fn sraw(cpu: &mut Ppc405, op: &Op) {
    (cpu.r[op.d], cpu.xer.ca) = shift_algebraic(cpu.r[op.a], cpu.r[op.b]);
}

/// `b` is the count itself, here and in `rlwinm` and `rlwimi`.
#[inline(always)]
pub fn srawi(cpu: &mut Ppc405, op: &Op) {
    (cpu.r[op.d], cpu.xer.ca) = shift_algebraic(cpu.r[op.a], op.b.into());
}

/// The carry says that a negative value lost a one, so that adding it rounds towards zero.
#[inline(always)]
fn shift_algebraic(value: u32, count: u32) -> (u32, bool) {
    let (value, count) = (i64::from(value as i32), count & 63);
    let result = value >> count;
    (result as u32, (value < 0) & (result << count != value))
}

#[inline(always)]
pub fn rlwinm(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a].rotate_left(op.b.into()) & op.imm;
}

#[inline(always)]
pub fn rlwimi(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a].rotate_left(op.b.into()) & op.imm | cpu.r[op.d] & !op.imm;
}

#[inline(always)]
pub fn rlwnm(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.r[op.a].rotate_left(cpu.r[op.b]) & op.imm;
}

/// Counts the bytes of `a` and `b` up to and including the first zero. `imm` is the word.
pub fn dlmzb(cpu: &mut Ppc405, op: &Op) {
    let bytes = (u64::from(cpu.r[op.a]) << 32 | u64::from(cpu.r[op.b])).to_be_bytes();
    let (count, found) = match bytes.iter().position(|&byte| byte == 0) {
        Some(index @ 0..4) => (index as u8 + 1, condition::GT),
        Some(index) => (index as u8 + 1, condition::LT),
        None => (8, condition::EQ),
    };
    cpu.r[op.d] = count.into();
    cpu.xer.byte_count = count;
    if Word(op.imm).rc() {
        condition::set_field(cpu, 0, found);
    }
}
