//! The 405's [inert](crate::isa::inert) instructions.
//!
//! None of them writes XER, so it does not matter who reads it.

use super::branch::{IGNORE_CONDITION, IGNORE_COUNT};
use super::decode::decode;
use super::op::{Kind as K, LR};
use crate::isa::Registers;
use crate::isa::inert::{Inert, Role};
use crate::isa::register_file::bit;

/// A comparison replaces one field of CR, so each counts as a register.
fn field(number: u8) -> Registers {
    bit(56 + number)
}

pub fn of(word: u32) -> Option<Inert> {
    let (op, reads) = decode(word);
    let reads = reads & (field(0) - 1);
    let (role, condition, writes) = match op.kind {
        K::Addi | K::Ori | K::Xori | K::Rlwinm | K::Extsb | K::Extsh => {
            (Role::Compute, 0, bit(op.d))
        }
        K::Add | K::Subf | K::And | K::Or | K::Xor | K::Nor => (Role::Compute, 0, bit(op.d)),
        K::MoveToBranchRegister => (Role::Compute, 0, bit(op.d)),
        K::AndiRc | K::AndRc | K::OrRc | K::RlwinmRc => (Role::Compute, 0, bit(op.d) | field(0)),
        K::Cmp | K::Cmpl | K::Cmpi | K::Cmpli => (Role::Compute, 0, field(op.d)),
        K::Sync | K::Isync => (Role::Compute, 0, 0),
        K::Lwz | K::Lbz | K::Lhz | K::Lha => (Role::Load, 0, bit(op.d)),
        K::Lwzx | K::Lbzx | K::Lhzx | K::Lhax => (Role::Load, 0, bit(op.d)),
        K::B | K::Jump => (Role::Jump, 0, 0),
        K::Bl | K::JumpAndLink => (Role::Jump, 0, bit(LR)),
        K::BranchIf | K::BranchUnless => (Role::Jump, field(op.a), 0),
        K::BcRegister
            if op.imm == 0 && op.d & (IGNORE_COUNT | IGNORE_CONDITION) == IGNORE_COUNT =>
        {
            (Role::Jump, field(op.a >> 2), 0)
        }
        K::Illegal | K::FloatingPoint | K::Sc => (Role::Trap, 0, 0),
        _ => return None,
    };
    Some(Inert { role, reads: reads | condition, writes })
}
