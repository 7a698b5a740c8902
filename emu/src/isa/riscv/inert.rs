//! RV32's [inert](crate::isa::inert) instructions.

use super::decode::{Word, decode};
use super::op::Kind as K;
use crate::isa::inert::{Inert, Role};
use crate::isa::register_file::bit;

pub fn of(word: u32) -> Option<Inert> {
    let (op, reads) = decode(word);
    let role = match op.kind {
        K::Addi | K::Slti | K::Sltiu | K::Xori | K::Ori | K::Andi | K::Auipc => Role::Compute,
        K::Add | K::Sub | K::Slt | K::Sltu | K::Xor | K::Or | K::And => Role::Compute,
        K::Slli | K::Srli | K::Srai | K::Sll | K::Srl | K::Sra | K::Fence => Role::Compute,
        K::Lb | K::Lbu | K::Lh | K::Lhu | K::Lw => Role::Load,
        K::Wfi => Role::Wait,
        K::Illegal | K::Ebreak | K::Ecall => Role::Trap,
        kind if kind.is_jump() => Role::Jump,
        _ => return None,
    };
    Some(Inert { role, reads, writes: bit(op.d) })
}

/// Whether `word` jumps to itself, or back to `before`, which does nothing that lasts.
pub fn closes_idle_loop(before: u32, word: u32) -> bool {
    let idles = |inert: Inert| matches!(inert.role, Role::Compute | Role::Wait);
    let distance = Word(word).distance() as i32;
    match decode(word).0.kind {
        K::Jal if distance == -4 => of(before).is_some_and(idles),
        kind => kind.is_jump() && kind != K::Jalr && distance == 0,
    }
}
