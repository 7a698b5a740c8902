//! Branches and jumps. Each one chooses what follows its delay slot.
//!
//! `here` is the branch's own place, `imm` the distance from there, and `d` takes the link.

use super::op::Op;
use super::{Flow, Mips};
use crate::isa::Effects;
use crate::isa::register_file::RegisterFile;

/// What a branch asks of register `a`. The first two compare it with `b`.
#[derive(Clone, Copy)]
pub enum Condition {
    Equal,
    NotEqual,
    Negative,
    NotNegative,
    Positive,
    NotPositive,
}

impl Condition {
    #[inline(always)]
    fn holds(self, r: &RegisterFile, op: &Op) -> bool {
        let a = r[op.a] as i32;
        match self {
            Self::Equal => r[op.a] == r[op.b],
            Self::NotEqual => r[op.a] != r[op.b],
            Self::Negative => a < 0,
            Self::NotNegative => a >= 0,
            Self::Positive => a > 0,
            Self::NotPositive => a <= 0,
        }
    }
}

#[inline(always)]
pub fn b<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, here: Flow) {
    cpu.flow.next = here.pc.wrapping_add(op.imm) | Flow::DELAYED;
}

#[inline(always)]
pub fn bal<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, here: Flow) {
    b(cpu, op, here);
    link(cpu, op, here);
}

/// `imm` is the target within the delay slot's 256 MiB.
#[inline(always)]
pub fn j<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, here: Flow) {
    cpu.flow.next = here.pc.wrapping_add(4) & 0xf000_0000 | op.imm | Flow::DELAYED;
}

#[inline(always)]
pub fn jal<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, here: Flow) {
    j(cpu, op, here);
    link(cpu, op, here);
}

/// Also `jr`, whose link goes to the sink.
#[inline(always)]
pub fn jalr<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, here: Flow) {
    cpu.flow.next = cpu.cp0.fetchable(cpu.r[op.a]) | Flow::DELAYED;
    link(cpu, op, here);
}

/// Guessed taken if it goes backwards.
#[inline(always)]
pub fn conditional<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    op: &Op,
    here: Flow,
    condition: Condition,
    fx: &mut impl Effects,
) {
    let taken = condition.holds(&cpu.r, op);
    if taken {
        b(cpu, op, here);
    } else {
        cpu.flow.next |= Flow::DELAYED;
    }
    fx.branch(taken, op.imm as i32 <= 0);
}

/// Links whether or not it is taken.
pub fn linking<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    op: &Op,
    here: Flow,
    condition: Condition,
    fx: &mut impl Effects,
) {
    conditional(cpu, op, here, condition, fx);
    link(cpu, op, here);
}

/// Always guessed taken, and skips its delay slot if it is not.
pub fn likely<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    op: &Op,
    here: Flow,
    condition: Condition,
    fx: &mut impl Effects,
) {
    let taken = condition.holds(&cpu.r, op);
    if taken {
        b(cpu, op, here);
    } else {
        cpu.flow = cpu.flow.advanced();
    }
    link(cpu, op, here);
    fx.branch(taken, true);
}

#[inline(always)]
fn link<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, here: Flow) {
    cpu.r[op.d] = here.pc.wrapping_add(8);
}
