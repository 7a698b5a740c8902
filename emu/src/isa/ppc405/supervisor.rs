//! Exceptions, privilege and the special-purpose registers.

use super::Ppc405;
use super::condition::Xer;
use super::control::{esr, msr, spr, vector};
use super::op::Op;
use crate::isa::{Effects, Slow};
use crate::ports::Pins;

/// The 405 in a Virtex-II Pro.
const PVR: u32 = 0x2001_0820;
/// Translation and the wait state.
const ABSENT_MODES: u32 = msr::IR | msr::DR | msr::WE;

#[derive(Clone, Copy)]
pub enum Exception {
    InstructionStorage,
    External,
    Alignment(u32),
    Illegal,
    Privileged,
    Trap,
    FpuUnavailable,
    SystemCall,
}

#[derive(Clone, Default)]
pub struct Supervisor {
    pub msr: u32,
    /// The address and MSR for `rfi`, then those for `rfci`.
    pub srr: [u32; 4],
    pub sprg: [u32; 8],
    pub evpr: u32,
    pub esr: u32,
    pub dear: u32,
    /// What the time base is ahead of the cycle count.
    time_offset: u64,
    pub pins: Pins,
}

impl Supervisor {
    pub fn wants_interrupt(&self) -> bool {
        self.pins.has(Pins::PREEMPT) && self.msr & msr::PR != 0
            || self.pins.has(Pins::EXTERNAL) && self.msr & msr::EE != 0
    }

    fn require_privilege(&self) -> Result<(), Exception> {
        if self.msr & msr::PR == 0 { Ok(()) } else { Err(Exception::Privileged) }
    }

    fn set_msr(&mut self, value: u32) -> Result<(), Exception> {
        self.require_privilege()?;
        if value & ABSENT_MODES != 0 {
            return Err(Exception::Illegal);
        }
        self.msr = value;
        Ok(())
    }

    fn check_spr(&self, number: u32) -> Result<(), Exception> {
        if number & spr::PRIVILEGED != 0 { self.require_privilege() } else { Ok(()) }
    }

    /// The registers that hold whatever is written to them.
    fn plain_spr(&mut self, number: u32) -> Result<&mut u32, Exception> {
        Ok(match number {
            spr::SRR0 => &mut self.srr[0],
            spr::SRR1 => &mut self.srr[1],
            spr::SRR2 => &mut self.srr[2],
            spr::SRR3 => &mut self.srr[3],
            spr::SPRG0..=spr::SPRG7 => &mut self.sprg[number as usize % 8],
            spr::EVPR => &mut self.evpr,
            spr::ESR => &mut self.esr,
            spr::DEAR => &mut self.dear,
            _ => return Err(Exception::Illegal),
        })
    }

    fn time(&self, now: u64) -> u64 {
        now.wrapping_add(self.time_offset)
    }

    /// Replaces the half of the time base that is `shift` bits up.
    fn set_time(&mut self, now: u64, half: u32, shift: u32) {
        let time = self.time(now) & !(0xffff_ffff << shift) | u64::from(half) << shift;
        self.time_offset = time.wrapping_sub(now);
    }
}

/// Enters the handler for an exception of the instruction at `culprit`.
pub fn take(cpu: &mut Ppc405, exception: Exception, culprit: u32) {
    let state = &mut cpu.supervisor;
    state.srr[0] = culprit;
    let offset;
    (offset, state.esr) = match exception {
        Exception::InstructionStorage => (vector::INSTRUCTION_STORAGE, 0),
        Exception::External => (vector::EXTERNAL, state.esr),
        Exception::Illegal => (vector::PROGRAM, esr::ILLEGAL),
        Exception::Privileged => (vector::PROGRAM, esr::PRIVILEGED),
        Exception::Trap => (vector::PROGRAM, esr::TRAP),
        Exception::FpuUnavailable => (vector::FPU_UNAVAILABLE, state.esr),
        Exception::Alignment(addr) => {
            state.dear = addr;
            (vector::ALIGNMENT, state.esr)
        }
        Exception::SystemCall => {
            state.srr[0] = culprit.wrapping_add(4);
            (vector::SYSTEM_CALL, state.esr)
        }
    };
    state.srr[1] = state.msr;
    state.msr &= msr::CE | msr::ME | msr::DE;
    cpu.pc = state.evpr & 0xffff_0000 | offset;
}

/// The exception for a floating-point instruction. A program that turns the unit on finds none.
pub fn floating_point(cpu: &Ppc405) -> Exception {
    if cpu.supervisor.msr & msr::FP == 0 { Exception::FpuUnavailable } else { Exception::Illegal }
}

/// `tw` and `twi`. `conditions` is the TO field.
pub fn trap(conditions: u8, a: u32, b: u32) -> Result<(), Exception> {
    let relations = [(a as i32) < b as i32, a as i32 > b as i32, a == b, a < b, a > b];
    let holding = relations.into_iter().fold(0, |bits, holds| bits << 1 | u8::from(holds));
    if conditions & holding == 0 { Ok(()) } else { Err(Exception::Trap) }
}

pub fn rfi(cpu: &mut Ppc405, fx: &mut impl Effects) -> Result<(), Exception> {
    let [pc, msr, _, _] = cpu.supervisor.srr;
    return_to(cpu, pc, msr, fx)
}

pub fn rfci(cpu: &mut Ppc405, fx: &mut impl Effects) -> Result<(), Exception> {
    let [_, _, pc, msr] = cpu.supervisor.srr;
    return_to(cpu, pc, msr, fx)
}

fn return_to(cpu: &mut Ppc405, pc: u32, msr: u32, fx: &mut impl Effects) -> Result<(), Exception> {
    cpu.supervisor.set_msr(msr)?;
    cpu.pc = pc & !3;
    fx.slow(Slow::Flush);
    Ok(())
}

pub fn mfmsr(cpu: &mut Ppc405, op: &Op) -> Result<(), Exception> {
    cpu.supervisor.require_privilege()?;
    cpu.r[op.d] = cpu.supervisor.msr;
    Ok(())
}

pub fn mtmsr(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) -> Result<(), Exception> {
    fx.slow(Slow::Flush);
    cpu.supervisor.set_msr(cpu.r[op.a])
}

pub fn wrtee(cpu: &mut Ppc405, op: &Op) -> Result<(), Exception> {
    cpu.supervisor.set_msr(cpu.supervisor.msr & !msr::EE | cpu.r[op.a] & msr::EE)
}

/// `dcbi`, `dccci` and `iccci`. Coherent caches never hold anything stale to drop.
pub fn invalidate_cache(cpu: &Ppc405, fx: &mut impl Effects) -> Result<(), Exception> {
    fx.slow(Slow::CacheControl);
    cpu.supervisor.require_privilege()
}

/// `imm` is the register's number, here and in `mtspr`.
pub fn mfspr(cpu: &mut Ppc405, op: &Op, now: u64) -> Result<(), Exception> {
    let state = &mut cpu.supervisor;
    state.check_spr(op.imm)?;
    cpu.r[op.d] = match op.imm {
        spr::XER => cpu.xer.value(),
        spr::READ_TBL => state.time(now) as u32,
        spr::READ_TBU => (state.time(now) >> 32) as u32,
        spr::USER_SPRG4..=spr::USER_SPRG7 => *state.plain_spr(op.imm | spr::PRIVILEGED)?,
        spr::PVR => PVR,
        number => *state.plain_spr(number)?,
    };
    Ok(())
}

pub fn mtspr(cpu: &mut Ppc405, op: &Op, now: u64) -> Result<(), Exception> {
    let (state, value) = (&mut cpu.supervisor, cpu.r[op.a]);
    state.check_spr(op.imm)?;
    match op.imm {
        spr::XER => cpu.xer = Xer::from_value(value),
        spr::WRITE_TBL => state.set_time(now, value, 0),
        spr::WRITE_TBU => state.set_time(now, value, 32),
        number => *state.plain_spr(number)? = value,
    }
    Ok(())
}
