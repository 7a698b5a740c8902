//! Branches.

use super::Ppc405;
use super::op::{CTR, LR, Op};
use crate::isa::register_file::bit;
use crate::isa::{Effects, Registers};

// The bits of the BO field.
pub const IGNORE_CONDITION: u8 = 0b10000;
const IF_SET: u8 = 0b01000;
pub const IGNORE_COUNT: u8 = 0b00100;
const IF_COUNT_ZERO: u8 = 0b00010;
pub const REVERSE_GUESS: u8 = 0b00001;
pub const ALWAYS: u8 = IGNORE_CONDITION | IGNORE_COUNT;

/// LR or CTR as a branch reads it, two stages before other instructions do. That early read has a
/// bit of its own, so that only branches wait.
#[inline(always)]
pub fn reads_early(register: u8) -> Registers {
    bit(register + 8)
}

/// The 405 guesses that only backward branches are taken, unless BO says the opposite.
#[inline(always)]
pub fn guess(bo: u8, offset: u32) -> bool {
    ((offset as i32) < 0) != (bo & REVERSE_GUESS != 0)
}

#[inline(always)]
pub fn b(cpu: &mut Ppc405, op: &Op) {
    cpu.pc = cpu.here().wrapping_add(op.imm);
}

#[inline(always)]
pub fn bl(cpu: &mut Ppc405, op: &Op) {
    cpu.r[LR] = cpu.pc;
    b(cpu, op);
}

/// `blr`, `bctr` and `ba`: the target is either in register `a` or in `imm`, and the other is 0.
#[inline(always)]
pub fn jump(cpu: &mut Ppc405, op: &Op) {
    cpu.pc = cpu.r[op.a] & !3 | op.imm;
}

#[inline(always)]
pub fn jump_and_link(cpu: &mut Ppc405, op: &Op) {
    let link = cpu.pc;
    jump(cpu, op);
    cpu.r[LR] = link;
}

/// A relative branch on mask `b` of CR's field `a`. `d` is the guess.
#[inline(always)]
pub fn on_bit(cpu: &mut Ppc405, op: &Op, wanted: bool, fx: &mut impl Effects) {
    branch_if(cpu, op, (cpu.cr.field(op.a) & op.b != 0) == wanted, fx);
}

/// `d` is the guess.
#[inline(always)]
pub fn bdnz(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    let taken = count_down(cpu) != 0;
    branch_if(cpu, op, taken, fx);
}

/// Any `bc`: `d` is BO, `a` is BI, and `imm` the offset with AA and LK in its low bits.
#[inline(always)]
pub fn bc(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    let origin = if op.imm & 2 != 0 { 0 } else { cpu.here() };
    let taken = general(cpu, op, origin.wrapping_add(op.imm & !3));
    fx.branch(taken, guess(op.d, op.imm));
}

/// Any `bclr` or `bcctr`: `d` is BO, `a` is BI, `b` holds the target, and `imm` is LK.
#[inline(always)]
pub fn bc_register(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    let taken = general(cpu, op, cpu.r[op.b] & !3);
    fx.branch(taken, guess(op.d, 0));
}

/// `mtlr` and `mtctr`.
#[inline(always)]
pub fn move_to_register(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    cpu.r[op.d] = cpu.r[op.a];
    fx.late(reads_early(op.d), 2);
}

#[inline(always)]
fn branch_if(cpu: &mut Ppc405, op: &Op, taken: bool, fx: &mut impl Effects) {
    if taken {
        b(cpu, op);
    }
    fx.branch(taken, op.d != 0);
}

#[inline]
fn general(cpu: &mut Ppc405, op: &Op, target: u32) -> bool {
    let bo = |bit| op.d & bit != 0;
    let count_holds = bo(IGNORE_COUNT) || (count_down(cpu) == 0) == bo(IF_COUNT_ZERO);
    let taken = count_holds && (bo(IGNORE_CONDITION) || cpu.cr.bit(op.a) == bo(IF_SET));
    if op.imm & 1 != 0 {
        cpu.r[LR] = cpu.pc;
    }
    if taken {
        cpu.pc = target;
    }
    taken
}

#[inline(always)]
fn count_down(cpu: &mut Ppc405) -> u32 {
    cpu.r[CTR] = cpu.r[CTR].wrapping_sub(1);
    cpu.r[CTR]
}
