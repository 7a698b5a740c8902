//! Branches and jumps. `here` is the instruction's own address, and `imm` the distance from there.

use super::Riscv;
use super::op::Op;
use crate::isa::Effects;

/// Guessed taken if it goes backwards.
#[inline(always)]
pub fn conditional(pc: &mut u32, op: &Op, here: u32, taken: bool, fx: &mut impl Effects) {
    if taken {
        *pc = here.wrapping_add(op.imm);
    }
    fx.branch(taken, op.imm as i32 <= 0);
}

#[inline(always)]
pub fn jal<const XLEN: u32>(cpu: &mut Riscv<XLEN>, op: &Op, here: u32) {
    cpu.r[op.d] = std::mem::replace(&mut cpu.pc, here.wrapping_add(op.imm)).into();
}

#[inline(always)]
pub fn jalr<const XLEN: u32>(cpu: &mut Riscv<XLEN>, op: &Op) {
    let target = cpu.csrs.fetchable(cpu.r[op.a].wrapping_add(op.immediate()) & !1);
    cpu.r[op.d] = std::mem::replace(&mut cpu.pc, target).into();
}
