//! MIPS's [inert](crate::isa::inert) instructions.

use super::decode::decode;
use super::op::Kind as K;
use crate::isa::inert::{Inert, Role};
use crate::isa::register_file::bit;

pub fn of(word: u32) -> Option<Inert> {
    let (op, reads) = decode(word);
    let role = match op.kind {
        K::Addiu | K::Addu | K::Subu | K::Slt | K::Sltu | K::Slti | K::Sltiu => Role::Compute,
        K::And | K::Or | K::Xor | K::Nor | K::Andi | K::Ori | K::Xori => Role::Compute,
        K::Sll | K::Srl | K::Sra | K::Sllv | K::Srlv | K::Srav | K::Sync => Role::Compute,
        K::Ext | K::Seb | K::Seh | K::Movz | K::Movn => Role::Compute,
        K::Lb | K::Lbu | K::Lh | K::Lhu | K::Lw => Role::Load,
        K::B | K::Bal | K::J | K::Jal | K::Jalr => Role::Jump,
        K::Beq | K::Bne | K::Blez | K::Bgtz | K::Bltz | K::Bgez => Role::Jump,
        K::Beql | K::Bnel | K::Blezl | K::Bgtzl | K::Bltzl | K::Bgezl => Role::Jump,
        K::Reserved | K::ReservedCp0 | K::Break | K::Syscall => Role::Trap,
        _ => return None,
    };
    Some(Inert { role, reads, writes: bit(op.d) })
}
