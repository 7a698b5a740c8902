//! From an [`Op`]'s kind to its function.

use super::op::{Kind as K, Op};
use super::privileged::{self, Exception};
use super::{Rv32, branch, integer, storage};
use crate::isa::deferred::Deferred;
use crate::isa::transfer::Width::{Byte, Half, SignedByte, SignedHalf, Word};
use crate::isa::{Effects, Slow};

/// Runs what compilers emit all the time, as long as it raises no exception.
#[inline(always)]
pub fn common(cpu: &mut Rv32, op: &Op, here: u32, fx: &mut impl Effects) {
    let r = &mut cpu.r;
    match op.kind {
        K::Addi => integer::add(r, op, op.imm),
        K::Slti => integer::slt(r, op, op.imm),
        K::Sltiu => integer::sltu(r, op, op.imm),
        K::Xori => integer::xor(r, op, op.imm),
        K::Ori => integer::or(r, op, op.imm),
        K::Andi => integer::and(r, op, op.imm),
        K::Slli => integer::sll(r, op, op.imm),
        K::Srli => integer::srl(r, op, op.imm),
        K::Srai => integer::sra(r, op, op.imm),
        K::Auipc => integer::auipc(r, op, here),
        K::Add => integer::add(r, op, r[op.b]),
        K::Sub => integer::sub(r, op),
        K::Slt => integer::slt(r, op, r[op.b]),
        K::Sltu => integer::sltu(r, op, r[op.b]),
        K::Xor => integer::xor(r, op, r[op.b]),
        K::Or => integer::or(r, op, r[op.b]),
        K::And => integer::and(r, op, r[op.b]),
        K::Sll => integer::sll(r, op, r[op.b]),
        K::Srl => integer::srl(r, op, r[op.b]),
        K::Sra => integer::sra(r, op, r[op.b]),
        K::Mul => integer::mul(r, op, fx),
        K::Mulh => integer::mulh(r, op, fx),
        K::Mulhu => integer::mulhu(r, op, fx),
        K::Div => integer::div(r, op, fx),
        K::Divu => integer::divu(r, op, fx),
        K::Rem => integer::rem(r, op, fx),
        K::Remu => integer::remu(r, op, fx),

        K::Jal => branch::jal(cpu, op, here),
        K::Jalr if branch::register_target(r, op).is_multiple_of(4) => branch::jalr(cpu, op),
        K::Beq => branch::conditional(cpu, op, here, K::Beq, fx),
        K::Bne => branch::conditional(cpu, op, here, K::Bne, fx),
        K::Blt => branch::conditional(cpu, op, here, K::Blt, fx),
        K::Bge => branch::conditional(cpu, op, here, K::Bge, fx),
        K::Bltu => branch::conditional(cpu, op, here, K::Bltu, fx),
        K::Bgeu => branch::conditional(cpu, op, here, K::Bgeu, fx),

        K::Lb => storage::load(cpu, op, SignedByte, fx),
        K::Lbu => storage::load(cpu, op, Byte, fx),
        K::Lh => storage::load(cpu, op, SignedHalf, fx),
        K::Lhu => storage::load(cpu, op, Half, fx),
        K::Lw => storage::load(cpu, op, Word, fx),
        K::Sb => storage::store(cpu, op, Byte, fx),
        K::Sh => storage::store(cpu, op, Half, fx),
        K::Sw => storage::store(cpu, op, Word, fx),
        // Accesses finish in order, and caches are coherent.
        K::Fence => fx.barrier(),

        _ => {
            std::hint::cold_path();
            Deferred::run(fx, |fx| rare(cpu, op, here, fx));
        }
    }
}

#[inline(never)]
fn rare(cpu: &mut Rv32, op: &Op, here: u32, fx: &mut Deferred) {
    if let Err(exception) = try_rare(cpu, op, here, fx) {
        privileged::take(cpu, exception, here);
        fx.slow(Slow::Flush);
    }
}

fn try_rare(cpu: &mut Rv32, op: &Op, here: u32, fx: &mut Deferred) -> Result<(), Exception> {
    match op.kind {
        K::Mulhsu => integer::mulhsu(&mut cpu.r, op, fx),

        K::Jalr => return Err(Exception::MisalignedJump(branch::register_target(&cpu.r, op))),
        K::MisalignedJump => branch::misaligned(cpu, op, here, fx)?,

        K::Lr => storage::lr(cpu, op, fx)?,
        K::Sc => storage::sc(cpu, op, fx)?,
        K::Amo => storage::amo(cpu, op, fx)?,
        K::FenceI => fx.slow(Slow::Flush),

        K::Csr => privileged::csr(cpu, op, fx.now())?,
        K::Mret => privileged::mret(cpu, op, fx)?,
        // No interrupt could end the wait, and the manual allows it to end at once.
        K::Wfi => cpu.csrs.require_machine_mode(op)?,
        K::Ecall => return Err(Exception::Call),
        K::Ebreak => return Err(Exception::Breakpoint),
        _ => return Err(Exception::Illegal(op.imm)),
    }
    Ok(())
}
