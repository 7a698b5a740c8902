//! Branches and jumps. `here` is the instruction's own address, and `imm` the distance from there.

use super::Rv32;
use super::decode::{self, Word};
use super::op::{Kind, Op};
use super::privileged::Exception;
use crate::isa::Effects;
use crate::isa::register_file::RegisterFile;

#[inline(always)]
fn holds(branch: Kind, r: &RegisterFile, op: &Op) -> bool {
    let (a, b) = (r[op.a], r[op.b]);
    match branch {
        Kind::Beq => a == b,
        Kind::Bne => a != b,
        Kind::Blt => (a as i32) < b as i32,
        Kind::Bge => a as i32 >= b as i32,
        Kind::Bltu => a < b,
        _ => a >= b,
    }
}

/// Guessed taken if it goes backwards.
#[inline(always)]
pub fn conditional(cpu: &mut Rv32, op: &Op, here: u32, branch: Kind, fx: &mut impl Effects) {
    let taken = holds(branch, &cpu.r, op);
    if taken {
        cpu.pc = here.wrapping_add(op.imm);
    }
    fx.branch(taken, op.imm as i32 <= 0);
}

#[inline(always)]
pub fn jal(cpu: &mut Rv32, op: &Op, here: u32) {
    cpu.r[op.d] = std::mem::replace(&mut cpu.pc, here.wrapping_add(op.imm));
}

#[inline(always)]
pub fn register_target(r: &RegisterFile, op: &Op) -> u32 {
    r[op.a].wrapping_add(op.imm) & !1
}

#[inline(always)]
pub fn jalr(cpu: &mut Rv32, op: &Op) {
    let target = register_target(&cpu.r, op);
    cpu.r[op.d] = std::mem::replace(&mut cpu.pc, target);
}

/// A branch that is not taken may name any address.
pub fn misaligned(cpu: &Rv32, op: &Op, here: u32, fx: &mut impl Effects) -> Result<(), Exception> {
    let word = Word(op.imm);
    let taken = |branch| holds(branch, &cpu.r, op);
    if word.is_jal() || decode::branch(word.funct3()).is_some_and(taken) {
        return Err(Exception::MisalignedJump(here.wrapping_add(word.distance())));
    }
    fx.branch(false, false);
    Ok(())
}
