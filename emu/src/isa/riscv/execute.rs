//! From an [`Op`]'s kind to its function.

use super::branch::conditional;
use super::integer::{div, divu, mul, mulh, mulhsu, mulhu, rem, remu, sll, slt, sltu, sra, srl};
use super::op::{Kind as K, Op};
use super::privileged::{self, Exception};
use super::storage::{self, is_in_reach};
use super::transfer::Width::{Byte, Double, Half, SignedByte, SignedHalf, SignedWord, Word};
use super::{Riscv, bits, branch, float, unsigned, word};
use crate::isa::deferred::Deferred;
use crate::isa::{Effects, Slow};

/// Runs what compilers emit all the time, as long as it raises no exception.
#[inline(always)]
pub fn common<const XLEN: u32>(cpu: &mut Riscv<XLEN>, op: &Op, here: u32, fx: &mut impl Effects) {
    let (r, pc, wide) = (&mut cpu.r, &mut cpu.pc, XLEN == 64);
    let is_equal = |a, b| unsigned::<XLEN>(a) == unsigned::<XLEN>(b);
    match op.kind {
        K::Addi => r[op.d] = r[op.a].wrapping_add(op.immediate()),
        K::Slti => r[op.d] = slt::<XLEN>(r[op.a], op.immediate()).into(),
        K::Sltiu => r[op.d] = sltu::<XLEN>(r[op.a], op.immediate()).into(),
        K::Xori => r[op.d] = r[op.a] ^ op.immediate(),
        K::Ori => r[op.d] = r[op.a] | op.immediate(),
        K::Andi => r[op.d] = r[op.a] & op.immediate(),
        K::Slli => r[op.d] = sll::<XLEN>(r[op.a], op.immediate()),
        K::Srli => r[op.d] = srl::<XLEN>(r[op.a], op.immediate()),
        K::Srai => r[op.d] = sra::<XLEN>(r[op.a], op.immediate()),
        K::Auipc => r[op.d] = op.immediate().wrapping_add(here.into()),
        K::Add => r[op.d] = r[op.a].wrapping_add(r[op.b]),
        K::Sub => r[op.d] = r[op.a].wrapping_sub(r[op.b]),
        K::Slt => r[op.d] = slt::<XLEN>(r[op.a], r[op.b]).into(),
        K::Sltu => r[op.d] = sltu::<XLEN>(r[op.a], r[op.b]).into(),
        K::Xor => r[op.d] = r[op.a] ^ r[op.b],
        K::Or => r[op.d] = r[op.a] | r[op.b],
        K::And => r[op.d] = r[op.a] & r[op.b],
        K::Sll => r[op.d] = sll::<XLEN>(r[op.a], r[op.b]),
        K::Srl => r[op.d] = srl::<XLEN>(r[op.a], r[op.b]),
        K::Sra => r[op.d] = sra::<XLEN>(r[op.a], r[op.b]),
        K::Mul => r[op.d] = mul::<XLEN>(r[op.a], r[op.b], op.d, fx),
        K::Mulh => r[op.d] = mulh::<XLEN>(r[op.a], r[op.b], op.d, fx),
        K::Mulhu => r[op.d] = mulhu::<XLEN>(r[op.a], r[op.b], op.d, fx),
        K::Div => r[op.d] = div::<XLEN>(r[op.a], r[op.b], fx),
        K::Divu => r[op.d] = divu::<XLEN>(r[op.a], r[op.b], fx),
        K::Rem => r[op.d] = rem::<XLEN>(r[op.a], r[op.b], fx),
        K::Remu => r[op.d] = remu::<XLEN>(r[op.a], r[op.b], fx),
        K::Bits => r[op.d] = bits::evaluate::<XLEN>(op.bits, r[op.a], r[op.b] | op.immediate()),

        // RV32 decodes none of these, and so needs no code for them.
        K::Addiw if wide => r[op.d] = word(r[op.a].wrapping_add(op.immediate())),
        K::Slliw if wide => r[op.d] = word(sll::<32>(r[op.a], op.immediate())),
        K::Srliw if wide => r[op.d] = word(srl::<32>(r[op.a], op.immediate())),
        K::Sraiw if wide => r[op.d] = word(sra::<32>(r[op.a], op.immediate())),
        K::Addw if wide => r[op.d] = word(r[op.a].wrapping_add(r[op.b])),
        K::Subw if wide => r[op.d] = word(r[op.a].wrapping_sub(r[op.b])),
        K::Sllw if wide => r[op.d] = word(sll::<32>(r[op.a], r[op.b])),
        K::Srlw if wide => r[op.d] = word(srl::<32>(r[op.a], r[op.b])),
        K::Sraw if wide => r[op.d] = word(sra::<32>(r[op.a], r[op.b])),
        K::Mulw if wide => r[op.d] = word(mul::<32>(r[op.a], r[op.b], op.d, fx)),
        K::Divw if wide => r[op.d] = word(div::<32>(r[op.a], r[op.b], fx)),
        K::Divuw if wide => r[op.d] = word(divu::<32>(r[op.a], r[op.b], fx)),
        K::Remw if wide => r[op.d] = word(rem::<32>(r[op.a], r[op.b], fx)),
        K::Remuw if wide => r[op.d] = word(remu::<32>(r[op.a], r[op.b], fx)),

        K::Jal => branch::jal(cpu, op, here),
        K::Jalr => branch::jalr(cpu, op),
        K::Beq => conditional(pc, op, here, is_equal(r[op.a], r[op.b]), fx),
        K::Bne => conditional(pc, op, here, !is_equal(r[op.a], r[op.b]), fx),
        K::Blt => conditional(pc, op, here, slt::<XLEN>(r[op.a], r[op.b]), fx),
        K::Bge => conditional(pc, op, here, !slt::<XLEN>(r[op.a], r[op.b]), fx),
        K::Bltu => conditional(pc, op, here, sltu::<XLEN>(r[op.a], r[op.b]), fx),
        K::Bgeu => conditional(pc, op, here, !sltu::<XLEN>(r[op.a], r[op.b]), fx),

        K::Lb if is_in_reach::<XLEN>(r, op) => storage::load(cpu, op, SignedByte, fx),
        K::Lbu if is_in_reach::<XLEN>(r, op) => storage::load(cpu, op, Byte, fx),
        K::Lh if is_in_reach::<XLEN>(r, op) => storage::load(cpu, op, SignedHalf, fx),
        K::Lhu if is_in_reach::<XLEN>(r, op) => storage::load(cpu, op, Half, fx),
        K::Lw if is_in_reach::<XLEN>(r, op) => storage::load(cpu, op, SignedWord, fx),
        K::Lwu if wide && is_in_reach::<XLEN>(r, op) => storage::load(cpu, op, Word, fx),
        K::Ld if wide && is_in_reach::<XLEN>(r, op) => storage::load(cpu, op, Double, fx),
        K::Sb if is_in_reach::<XLEN>(r, op) => storage::store(cpu, op, Byte, fx),
        K::Sh if is_in_reach::<XLEN>(r, op) => storage::store(cpu, op, Half, fx),
        K::Sw if is_in_reach::<XLEN>(r, op) => storage::store(cpu, op, Word, fx),
        K::Sd if wide && is_in_reach::<XLEN>(r, op) => storage::store(cpu, op, Double, fx),
        // Accesses finish in order, and caches are coherent.
        K::Fence => fx.barrier(),

        K::Float if float::try_calculate(cpu, op) => float::charge(op, fx),
        K::Flw if float::can_access(cpu, op) => float::load(cpu, op, here, Word, fx),
        K::Fld if float::can_access(cpu, op) => float::load(cpu, op, here, Double, fx),
        K::Fsw if float::can_access(cpu, op) => float::store(cpu, op, here, Word, fx),
        K::Fsd if float::can_access(cpu, op) => float::store(cpu, op, here, Double, fx),

        // With every kind named, the host's jump table needs no test of its bounds.
        #[rustfmt::skip]
        K::Addiw | K::Slliw | K::Srliw | K::Sraiw | K::Addw | K::Subw | K::Sllw | K::Srlw | K::Sraw
        | K::Mulw | K::Divw | K::Divuw | K::Remw | K::Remuw | K::Mulhsu | K::Lb | K::Lbu | K::Lh
        | K::Lhu | K::Lw | K::Lwu | K::Ld | K::Sb | K::Sh | K::Sw | K::Sd | K::Lr | K::Sc | K::Amo
        | K::FenceI | K::Float | K::Flw | K::Fld | K::Fsw | K::Fsd | K::Ecall | K::Ebreak | K::Mret
        | K::Wfi | K::Csr | K::Illegal | K::SemihostingMark => {
            std::hint::cold_path();
            if float::uses_fcsr(op) && !float::await_all(cpu, here, fx) {
                return;
            }
            let instructions = fx.instructions();
            Deferred::run(fx, |fx| {
                fx.instructions = instructions;
                rare(cpu, op, here, fx);
            });
        }
    }
}

#[inline(never)]
fn rare<const XLEN: u32>(cpu: &mut Riscv<XLEN>, op: &Op, here: u32, fx: &mut Deferred) {
    if let Err(exception) = try_rare(cpu, op, here, fx) {
        cpu.csrs.uncount();
        privileged::take(cpu, exception, here.into());
        fx.slow(Slow::Flush);
    }
    if cpu.csrs.asleep || cpu.csrs.interrupt().is_some() {
        fx.attention();
    }
}

fn try_rare<const XLEN: u32>(
    cpu: &mut Riscv<XLEN>,
    op: &Op,
    here: u32,
    fx: &mut Deferred,
) -> Result<(), Exception> {
    match op.kind {
        K::Mulhsu => cpu.r[op.d] = mulhsu::<XLEN>(cpu.r[op.a], cpu.r[op.b], op.d, fx),

        kind if kind.is_float() && !cpu.csrs.is_fpu_dirty() => float::wake(cpu, here, fx)?,
        kind if kind.width().is_some() => return Err(storage::out_of_reach(&cpu.r, op)),
        // Its rounding mode is none.
        K::Float => return Err(Exception::Illegal(0)),

        K::Lr => storage::lr(cpu, op, fx)?,
        K::Sc => storage::sc(cpu, op, fx)?,
        K::Amo => storage::amo(cpu, op, fx)?,
        K::FenceI => fx.slow(Slow::Flush),

        K::Csr => privileged::csr(cpu, op, fx)?,
        K::Mret => privileged::mret(cpu, op, fx)?,
        K::Wfi => privileged::wfi(cpu, op)?,
        K::Ecall => return Err(Exception::Call),
        K::SemihostingMark => cpu.csrs.semihosting_at = Some(cpu.pc),
        K::Ebreak => privileged::ebreak(cpu, here, fx)?,
        _ => return Err(Exception::Illegal(op.imm)),
    }
    Ok(())
}
