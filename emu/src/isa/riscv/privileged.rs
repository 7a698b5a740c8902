//! Traps, privilege and the CSR instructions.

use super::control::status::{MIE, MPIE, MPP, MPRV};
use super::control::{HANDLER, cause, csr};
use super::csrs::{Counter, Counts, UNFETCHABLE};
use super::decode::Word;
use super::op::Op;
use super::transfer::Width;
use super::{Riscv, float, unsigned};
use crate::device_page::{MTIME, SEMIHOSTING};
use crate::isa::register_file::bit;
use crate::isa::{Effects, Slow};
use crate::ports::Pins;

/// A semihosting call's operation and result, and its parameter.
pub const A0: u8 = 10;
pub const A1: u8 = 11;

#[derive(Clone, Copy)]
pub enum Exception {
    FetchFault,
    /// With the instruction, or 0.
    Illegal(u32),
    Breakpoint,
    MisalignedLoad(u64),
    MisalignedStore(u64),
    LoadFault(u64),
    StoreFault(u64),
    Call,
}

/// Enters the handler for an exception of the instruction at `culprit`.
pub fn take<const XLEN: u32>(cpu: &mut Riscv<XLEN>, exception: Exception, culprit: u64) {
    let (code, value) = match exception {
        Exception::FetchFault => (cause::FETCH_FAULT, culprit),
        Exception::Illegal(word) => (cause::ILLEGAL, word.into()),
        Exception::Breakpoint => (cause::BREAKPOINT, culprit),
        Exception::MisalignedLoad(addr) => (cause::MISALIGNED_LOAD, addr),
        Exception::MisalignedStore(addr) => (cause::MISALIGNED_STORE, addr),
        Exception::LoadFault(addr) => (cause::LOAD_FAULT, addr),
        Exception::StoreFault(addr) => (cause::STORE_FAULT, addr),
        Exception::Call if cpu.csrs.user_mode => (cause::USER_CALL, 0),
        Exception::Call => (cause::MACHINE_CALL, 0),
    };
    enter(cpu, code.into(), value, culprit);
}

fn enter<const XLEN: u32>(cpu: &mut Riscv<XLEN>, cause: u64, value: u64, epc: u64) {
    let csrs = &mut cpu.csrs;
    (csrs.cause, csrs.value, csrs.epc, csrs.needs_epc) = (cause, value, epc, true);
    let previous_mode = if std::mem::take(&mut csrs.user_mode) { 0 } else { MPP };
    let enabled = if csrs.status & MIE != 0 { MPIE } else { 0 };
    csrs.status = csrs.status & !(MPP | MPIE | MIE) | previous_mode | enabled;
    (csrs.wants_supervisor, csrs.semihosting_at, csrs.far_pc) = (false, None, None);
    cpu.pc = csrs.vector & !3;
}

pub fn refuse_fetch<const XLEN: u32>(cpu: &mut Riscv<XLEN>) {
    let far = cpu.csrs.far_pc.filter(|_| cpu.pc == UNFETCHABLE);
    take(cpu, Exception::FetchFault, far.unwrap_or(cpu.pc.into()));
}

/// None comes between a semihosting call's mark and its `ebreak`, or hides a jump past the limit.
pub fn take_interrupt<const XLEN: u32>(cpu: &mut Riscv<XLEN>) -> bool {
    let may = cpu.csrs.semihosting_at != Some(cpu.pc) && cpu.pc != UNFETCHABLE;
    let Some(code) = cpu.csrs.interrupt().filter(|_| may) else { return false };
    enter(cpu, 1 << (XLEN - 1) | u64::from(code), 0, cpu.pc.into());
    let is_vectored = cpu.csrs.vector & 1 != 0;
    cpu.pc = cpu.pc.wrapping_add(if is_vectored { 4 * code } else { 0 });
    true
}

fn require_machine_mode<const XLEN: u32>(cpu: &Riscv<XLEN>, op: &Op) -> Result<(), Exception> {
    if cpu.csrs.user_mode { Err(Exception::Illegal(op.imm)) } else { Ok(()) }
}

pub fn mret<const XLEN: u32>(
    cpu: &mut Riscv<XLEN>,
    op: &Op,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    require_machine_mode(cpu, op)?;
    let csrs = &mut cpu.csrs;
    if csrs.wants_supervisor {
        // It would run on wrongly in user mode, and its own handler could not say why.
        csrs.vector = HANDLER;
        return Err(Exception::Illegal(op.imm));
    }
    csrs.user_mode = csrs.status & MPP == 0;
    let cleared = MPP | MIE | if csrs.user_mode { MPRV } else { 0 };
    csrs.status = csrs.status & !cleared | MPIE | if csrs.status & MPIE != 0 { MIE } else { 0 };
    (cpu.pc, csrs.needs_epc) = (csrs.fetchable(csrs.epc), false);
    cpu.reserved = None;
    fx.slow(Slow::Flush);
    Ok(())
}

/// Where no interrupt could end the wait, it ends at once, as the manual allows.
pub fn wfi<const XLEN: u32>(cpu: &mut Riscv<XLEN>, op: &Op) -> Result<(), Exception> {
    require_machine_mode(cpu, op)?;
    cpu.csrs.asleep = cpu.csrs.pins.has(Pins::WIRED) && cpu.csrs.pending() == 0;
    Ok(())
}

/// The core serves a semihosting call as a debug probe would, unseen by the program's handler.
pub fn ebreak<const XLEN: u32>(
    cpu: &mut Riscv<XLEN>,
    here: u32,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    if cpu.csrs.semihosting_at.take() != Some(here)
        || cpu.csrs.user_mode
        || cpu.pc != here.wrapping_add(4)
    {
        return Err(Exception::Breakpoint);
    }
    fx.access(cpu.transfer.call(A0, SEMIHOSTING, cpu.r[A1] << 32 | unsigned::<32>(cpu.r[A0])));
    Ok(())
}

/// All six CSR instructions.
pub fn csr<const XLEN: u32>(
    cpu: &mut Riscv<XLEN>,
    op: &Op,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    let (word, illegal) = (Word(op.imm), Exception::Illegal(op.imm));
    let (number, counts) =
        (word.csr(), Counts { cycles: fx.now(), instructions: fx.instructions() });
    let old = match csr::is_of_fpu(number) {
        true => float::read_csr(cpu, number),
        false => cpu.csrs.read(number, counts).map(unsigned::<XLEN>),
    };
    let old = old.ok_or(illegal)?;
    let operand =
        if word.funct3() & 4 == 0 { unsigned::<XLEN>(cpu.r[op.a]) } else { word.rs1().into() };
    let written = match word.funct3() & 3 {
        1 => Some((operand, u64::MAX)),
        _ if word.rs1() == 0 => None,
        2 => Some((old | operand, operand)),
        _ => Some((old & !operand, operand)),
    };
    match written {
        Some((new, _)) if csr::is_of_fpu(number) => float::write_csr(cpu, number, new),
        Some((new, named)) => cpu.csrs.write(number, new, named, counts).ok_or(illegal)?,
        None => {}
    }
    match Counter::of::<XLEN>(number) {
        Some(Counter { index: Counter::TIME, shift }) if cpu.csrs.pins.has(Pins::CLINT) => {
            let width = if XLEN == 32 { Width::Word } else { Width::Double };
            fx.access(cpu.transfer.load(op.d, MTIME + shift / 8, width));
            fx.late(bit(op.d), 1);
        }
        _ => cpu.r[op.d] = old,
    }
    Ok(())
}
