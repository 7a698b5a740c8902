//! From an [`Op`]'s kind to its function.

use super::branch::Condition::{Equal, Negative, NotEqual, NotNegative, NotPositive, Positive};
use super::float::execute as float;
use super::op::{Kind as K, Op};
use super::privileged::{self, Exception};
use super::storage::{self, is_aligned};
use super::{Flow, Mips, branch, integer};
use crate::isa::deferred::Deferred;
use crate::isa::transfer::Width::{Byte, Half, SignedByte, SignedHalf, Word};
use crate::isa::{Effects, Slow};

/// Runs what compilers emit all the time, as long as it raises no exception.
#[inline(always)]
pub fn common<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, here: Flow, fx: &mut impl Effects) {
    let r = &mut cpu.r;
    match op.kind {
        K::Addiu => integer::addiu(r, op),
        K::Addu => integer::addu(r, op),
        K::Subu => integer::subu(r, op),
        K::Slt => integer::slt(r, op),
        K::Sltu => integer::sltu(r, op),
        K::Slti => integer::slti(r, op),
        K::Sltiu => integer::sltiu(r, op),
        K::And => integer::and(r, op),
        K::Or => integer::or(r, op),
        K::Xor => integer::xor(r, op),
        K::Nor => integer::nor(r, op),
        K::Andi => integer::andi(r, op),
        K::Ori => integer::ori(r, op),
        K::Xori => integer::xori(r, op),
        K::Movz => integer::movz(r, op),
        K::Movn => integer::movn(r, op),
        K::Sll => integer::sll(r, op),
        K::Srl => integer::srl(r, op),
        K::Sra => integer::sra(r, op),
        K::Rotr => integer::rotr(r, op),
        K::Sllv => integer::sllv(r, op),
        K::Srlv => integer::srlv(r, op),
        K::Srav => integer::srav(r, op),
        K::Rotrv => integer::rotrv(r, op),
        K::Ext => integer::ext(r, op),
        K::Ins => integer::ins(r, op),
        K::Seb => integer::seb(r, op),
        K::Seh => integer::seh(r, op),
        K::Wsbh => integer::wsbh(r, op),
        K::Clz => integer::clz(r, op),
        K::Clo => integer::clo(r, op),
        K::Mul => integer::mul(r, op, fx),
        K::Mult => integer::mult(r, op, fx),
        K::Multu => integer::multu(r, op, fx),
        K::Madd => integer::madd(r, op, fx),
        K::Maddu => integer::maddu(r, op, fx),
        K::Msub => integer::msub(r, op, fx),
        K::Msubu => integer::msubu(r, op, fx),
        K::Div => integer::div(r, op, fx),
        K::Divu => integer::divu(r, op, fx),

        K::B => branch::b(cpu, op, here),
        K::Bal => branch::bal(cpu, op, here),
        K::J => branch::j(cpu, op, here),
        K::Jal => branch::jal(cpu, op, here),
        K::Jalr => branch::jalr(cpu, op, here),
        K::Beq => branch::conditional(cpu, op, here, Equal, fx),
        K::Bne => branch::conditional(cpu, op, here, NotEqual, fx),
        K::Blez => branch::conditional(cpu, op, here, NotPositive, fx),
        K::Bgtz => branch::conditional(cpu, op, here, Positive, fx),
        K::Bltz => branch::conditional(cpu, op, here, Negative, fx),
        K::Bgez => branch::conditional(cpu, op, here, NotNegative, fx),

        K::Lb => storage::load(cpu, op, SignedByte, fx),
        K::Lbu => storage::load(cpu, op, Byte, fx),
        K::Lh if is_aligned(r, op, Half) => storage::load(cpu, op, SignedHalf, fx),
        K::Lhu if is_aligned(r, op, Half) => storage::load(cpu, op, Half, fx),
        K::Lw if is_aligned(r, op, Word) => storage::load(cpu, op, Word, fx),
        K::Sb => storage::store(cpu, op, Byte, fx),
        K::Sh if is_aligned(r, op, Half) => storage::store(cpu, op, Half, fx),
        K::Sw if is_aligned(r, op, Word) => storage::store(cpu, op, Word, fx),
        // Accesses finish in order, and caches are coherent.
        K::Sync => fx.barrier(),
        K::CacheHint => fx.slow(Slow::CacheControl),

        K::Float => float::calculate(cpu, op, here, fx),
        K::FloatLoad if float::is_plain(cpu, op) => {
            if float::admit(cpu, op.d..=op.d, here, fx) {
                float::plain(cpu, op, false, fx);
            }
        }
        K::FloatStore if float::is_plain(cpu, op) => {
            if float::admit(cpu, op.b..=op.b, here, fx) {
                float::plain(cpu, op, true, fx);
            }
        }

        _ => {
            std::hint::cold_path();
            if float::awaited(op).is_some_and(|awaited| !float::admit(cpu, awaited, here, fx)) {
                return;
            }
            Deferred::run(fx, |fx| rare(cpu, op, here, fx));
        }
    }
}

#[inline(never)]
fn rare<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, here: Flow, fx: &mut Deferred) {
    if let Err(exception) = try_rare(cpu, op, here, fx) {
        privileged::take(cpu, exception, here);
        fx.slow(Slow::Flush);
    }
    if cpu.cp0.wants_interrupt() {
        fx.attention();
    }
}

fn try_rare<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    op: &Op,
    here: Flow,
    fx: &mut Deferred,
) -> Result<(), Exception> {
    match op.kind {
        K::Addi => integer::addi(&mut cpu.r, op)?,
        K::Add => integer::add(&mut cpu.r, op)?,
        K::Sub => integer::sub(&mut cpu.r, op)?,

        K::Bltzal => branch::linking(cpu, op, here, Negative, fx),
        K::Bgezal => branch::linking(cpu, op, here, NotNegative, fx),
        K::Beql => branch::likely(cpu, op, here, Equal, fx),
        K::Bnel => branch::likely(cpu, op, here, NotEqual, fx),
        K::Blezl => branch::likely(cpu, op, here, NotPositive, fx),
        K::Bgtzl => branch::likely(cpu, op, here, Positive, fx),
        K::Bltzl | K::Bltzall => branch::likely(cpu, op, here, Negative, fx),
        K::Bgezl | K::Bgezall => branch::likely(cpu, op, here, NotNegative, fx),

        K::Lh => storage::misaligned_load(cpu, op, SignedHalf, fx)?,
        K::Lhu => storage::misaligned_load(cpu, op, Half, fx)?,
        K::Lw => storage::misaligned_load(cpu, op, Word, fx)?,
        K::Sh => storage::misaligned_store(cpu, op, Half, fx)?,
        K::Sw => storage::misaligned_store(cpu, op, Word, fx)?,
        K::Lwl => storage::lwl(cpu, op, fx),
        K::Lwr => storage::lwr(cpu, op, fx),
        K::Swl => storage::swl(cpu, op, fx),
        K::Swr => storage::swr(cpu, op, fx),
        K::Ll => storage::ll(cpu, op, fx)?,
        K::Sc => storage::sc(cpu, op, fx)?,
        K::Cache => privileged::cache(cpu, fx)?,

        _ if float::awaited(op).is_some() => float::other(cpu, op, here, fx)?,

        K::Trap => privileged::trap(&cpu.r, op)?,
        K::TrapImmediate => privileged::trap_immediate(&cpu.r, op)?,
        K::Rdhwr => privileged::rdhwr(cpu, op, fx.now())?,
        K::Mfc0 => privileged::mfc0(cpu, op, fx.now())?,
        K::Mtc0 => privileged::mtc0(cpu, op, fx.now())?,
        K::Di => privileged::enable_interrupts(cpu, op, false)?,
        K::Ei => privileged::enable_interrupts(cpu, op, true)?,
        K::ShadowMove => privileged::shadow_move(cpu, op)?,
        K::Eret => privileged::eret(cpu, fx)?,
        K::Syscall => return Err(Exception::SystemCall),
        K::Break => return Err(Exception::Breakpoint(op.imm)),
        K::Unusable => return Err(Exception::Unusable(op.imm)),
        K::ReservedCp0 => return cpu.cp0.require_access().and(Err(Exception::Reserved)),
        _ => return Err(Exception::Reserved),
    }
    Ok(())
}
