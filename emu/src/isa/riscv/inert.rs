//! RISC-V's [inert](crate::isa::inert) instructions.

use super::decode::decode;
use super::op::Kind as K;
use crate::isa::inert::{Inert, Role};
use crate::isa::register_file::bit;

pub fn of<const XLEN: u32>(word: u32) -> Option<Inert> {
    let (op, reads) = decode::<XLEN>(word);
    let role = match op.kind {
        kind if kind.is_simple() || kind == K::Fence => Role::Compute,
        K::Lb | K::Lbu | K::Lh | K::Lhu | K::Lw | K::Lwu | K::Ld => Role::Load,
        K::Wfi => Role::Wait,
        K::Illegal | K::Ebreak | K::Ecall => Role::Trap,
        kind if kind.is_jump() => Role::Jump,
        _ => return None,
    };
    Some(Inert { role, reads, writes: bit(op.d) })
}

/// Whether RV32's `word` jumps to itself, or back to `before`, which does nothing that lasts.
pub fn closes_idle_loop(before: u32, word: u32) -> bool {
    let idles = |inert: Inert| matches!(inert.role, Role::Compute | Role::Wait);
    let (op, _) = decode::<32>(word);
    match op.kind {
        K::Jal if op.imm as i32 == -4 => of::<32>(before).is_some_and(idles),
        kind => kind.is_jump() && kind != K::Jalr && op.imm == 0,
    }
}
