//! Exceptions, privilege and the control and status registers.

use super::Rv32;
use super::control::{HANDLER, MPP, cause, csr};
use super::decode::Word;
use super::op::Op;
use crate::isa::{Effects, Slow};

// Fields of `mstatus`.
pub(super) const MIE: u32 = 1 << 3;
pub(super) const MPIE: u32 = 1 << 7;
/// 32 bits, and the letters A, I, M and U.
const MISA: u32 = 0x4010_1101;

#[derive(Clone, Copy)]
pub enum Exception {
    /// With the target.
    MisalignedJump(u32),
    FetchFault,
    /// With the instruction.
    Illegal(u32),
    Breakpoint,
    MisalignedLoad(u32),
    MisalignedStore(u32),
    Call,
}

#[derive(Clone, Default)]
pub struct Csrs {
    pub user_mode: bool,
    pub status: u32,
    pub vector: u32,
    pub scratch: u32,
    pub epc: u32,
    pub cause: u32,
    pub value: u32,
    /// What `mcycle` is ahead of the cycle count.
    cycle_offset: u64,
}

impl Csrs {
    /// The firmware starts a bare-metal program without a CSR instruction, so `mtvec` must point
    /// at its handler already.
    pub fn reset() -> Self {
        Self { status: MPP, vector: HANDLER, ..Self::default() }
    }

    pub fn require_machine_mode(&self, op: &Op) -> Result<(), Exception> {
        if self.user_mode { Err(Exception::Illegal(op.imm)) } else { Ok(()) }
    }

    fn read(&self, number: u32, now: u64) -> Option<u32> {
        let cycle = now.wrapping_add(self.cycle_offset);
        Some(match number {
            csr::MSTATUS => self.status,
            csr::MISA => MISA,
            csr::MTVEC => self.vector,
            csr::MSCRATCH => self.scratch,
            csr::MEPC => self.epc,
            csr::MCAUSE => self.cause,
            csr::MTVAL => self.value,
            csr::MCYCLE | csr::CYCLE => cycle as u32,
            csr::MCYCLEH | csr::CYCLEH => (cycle >> 32) as u32,
            csr::TIME => now as u32,
            csr::TIMEH => (now >> 32) as u32,
            // Cores are all alike, and the device page tells them apart.
            csr::MIE | csr::MIP | csr::MSTATUSH | csr::MVENDORID..=csr::MHARTID => 0,
            _ => return None,
        })
    }

    /// The architecture ignores writes to the bits that a core leaves out.
    fn write(&mut self, number: u32, value: u32, now: u64) {
        let cycle = now.wrapping_add(self.cycle_offset);
        let offset = |high: u64, low: u32| (high << 32 | u64::from(low)).wrapping_sub(now);
        match number {
            csr::MSTATUS => {
                self.status = value & (MIE | MPIE) | if value & MPP == MPP { MPP } else { 0 };
            }
            csr::MTVEC => self.vector = value & !3,
            csr::MSCRATCH => self.scratch = value,
            csr::MEPC => self.epc = value & !3,
            csr::MCAUSE => self.cause = value,
            csr::MTVAL => self.value = value,
            csr::MCYCLE => self.cycle_offset = offset(cycle >> 32, value),
            csr::MCYCLEH => self.cycle_offset = offset(value.into(), cycle as u32),
            _ => {}
        }
    }
}

/// Enters the handler for an exception of the instruction at `culprit`.
pub fn take(cpu: &mut Rv32, exception: Exception, culprit: u32) {
    let csrs = &mut cpu.csrs;
    (csrs.cause, csrs.value) = match exception {
        Exception::MisalignedJump(target) => (cause::MISALIGNED_JUMP, target),
        Exception::FetchFault => (cause::FETCH_FAULT, culprit),
        Exception::Illegal(word) => (cause::ILLEGAL, word),
        Exception::Breakpoint => (cause::BREAKPOINT, culprit),
        Exception::MisalignedLoad(addr) => (cause::MISALIGNED_LOAD, addr),
        Exception::MisalignedStore(addr) => (cause::MISALIGNED_STORE, addr),
        Exception::Call if csrs.user_mode => (cause::USER_CALL, 0),
        Exception::Call => (cause::MACHINE_CALL, 0),
    };
    let previous_mode = if std::mem::take(&mut csrs.user_mode) { 0 } else { MPP };
    csrs.status = previous_mode | if csrs.status & MIE != 0 { MPIE } else { 0 };
    csrs.epc = culprit;
    cpu.pc = csrs.vector;
}

pub fn mret(cpu: &mut Rv32, op: &Op, fx: &mut impl Effects) -> Result<(), Exception> {
    let csrs = &mut cpu.csrs;
    csrs.require_machine_mode(op)?;
    csrs.user_mode = csrs.status & MPP == 0;
    csrs.status = MPIE | if csrs.status & MPIE != 0 { MIE } else { 0 };
    cpu.pc = csrs.epc;
    cpu.reserved = None;
    fx.slow(Slow::Flush);
    Ok(())
}

/// All six CSR instructions.
pub fn csr(cpu: &mut Rv32, op: &Op, now: u64) -> Result<(), Exception> {
    let (word, illegal) = (Word(op.imm), Exception::Illegal(op.imm));
    let number = word.csr();
    if csr::is_privileged(number) {
        cpu.csrs.require_machine_mode(op)?;
    }
    let old = cpu.csrs.read(number, now).ok_or(illegal)?;
    let operand = if word.funct3() & 4 == 0 { cpu.r[op.a] } else { word.rs1().into() };
    let new = match word.funct3() & 3 {
        1 => Some(operand),
        _ if word.rs1() == 0 => None,
        2 => Some(old | operand),
        _ => Some(old & !operand),
    };
    match new {
        Some(_) if number >> 10 == 3 => return Err(illegal), // read-only
        Some(new) => cpu.csrs.write(number, new, now),
        None => {}
    }
    cpu.r[op.d] = old;
    Ok(())
}
