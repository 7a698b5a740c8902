//! Exceptions, privilege and coprocessor 0.

use super::control::{GENERAL_VECTOR, HARDWARE_REGISTERS, cause, cp0, status};
use super::op::Op;
use super::{Flow, Mips};
use crate::isa::register_file::RegisterFile;
use crate::isa::{Effects, Slow};
use crate::mailbox::FIRMWARE;
use crate::ports::Pins;

const WRITABLE_STATUS: u32 = status::CU1
    | status::CU0
    | status::BEV
    | status::IM
    | status::UM
    | status::ERL
    | status::EXL
    | status::IE;
/// Where a core fetches in place of a misaligned address. Nothing may execute that page, so the
/// fetch is refused, and no instruction has to check its own address.
pub const UNFETCHABLE: u32 = FIRMWARE + 0x8000;
/// How far apart `synci`s may be.
const SYNCI_STEP: u32 = 32;

#[derive(Clone, Copy)]
pub enum Exception {
    Interrupt,
    LoadAddress(u32),
    StoreAddress(u32),
    FetchBusError,
    SystemCall,
    /// With the instruction, whose code says why it was planted.
    Breakpoint(u32),
    Trap(u32),
    Reserved,
    Unusable(u32),
    Overflow,
    FloatingPoint,
}

#[derive(Clone, Default)]
pub struct Cp0 {
    pub status: u32,
    pub cause: u32,
    pub epc: u32,
    pub error_epc: u32,
    pub ebase: u32,
    pub bad_vaddr: u32,
    bad_instr: u32,
    user_local: u32,
    pub hwr_ena: u32,
    /// What Count is ahead of the cycle count.
    count_offset: u32,
    /// The address that [`UNFETCHABLE`] stands for.
    misaligned_pc: Option<u32>,
    pub pins: Pins,
}

impl Cp0 {
    pub fn reset() -> Self {
        Self { status: status::BEV | status::ERL, ebase: FIRMWARE, ..Self::default() }
    }

    pub fn in_user_mode(&self) -> bool {
        self.status & (status::UM | status::EXL | status::ERL) == status::UM
    }

    fn pending(&self) -> u32 {
        if self.pins.has(Pins::EXTERNAL) { cause::IP2 } else { 0 }
    }

    pub fn wants_interrupt(&self) -> bool {
        let enabled = || self.status & (status::IE | status::EXL | status::ERL) == status::IE;
        self.pins.has(Pins::PREEMPT) && self.in_user_mode()
            || self.pending() & self.status != 0 && enabled()
    }

    pub fn require_access(&self) -> Result<(), Exception> {
        let denied = self.in_user_mode() && self.status & status::CU0 == 0;
        if denied { Err(Exception::Unusable(0)) } else { Ok(()) }
    }

    #[inline(always)]
    pub fn require_fpu(&self) -> Result<(), Exception> {
        if self.status & status::CU1 == 0 { Err(Exception::Unusable(1)) } else { Ok(()) }
    }

    /// The aligned address to fetch from after a jump to `target`.
    #[inline(always)]
    pub fn fetchable(&mut self, target: u32) -> u32 {
        if target.is_multiple_of(4) {
            return target;
        }
        std::hint::cold_path();
        self.misaligned_pc = Some(target);
        UNFETCHABLE
    }

    fn count(&self, now: u64) -> u32 {
        (now as u32).wrapping_add(self.count_offset)
    }
}

/// Enters the handler for an exception of the instruction at `culprit`.
pub fn take<const BIG: bool>(cpu: &mut Mips<BIG>, exception: Exception, culprit: Flow) {
    let cp0 = &mut cpu.cp0;
    // A handler's own exception must not lose the way back.
    if cp0.status & status::EXL == 0 {
        (cp0.epc, cp0.cause) = if culprit.in_delay_slot() {
            (culprit.pc.wrapping_sub(4), cause::BD)
        } else {
            (culprit.pc, 0)
        };
    }
    cp0.cause = cp0.cause & cause::BD | code(exception) << cause::CODE_SHIFT;
    match exception {
        Exception::LoadAddress(addr) | Exception::StoreAddress(addr) => cp0.bad_vaddr = addr,
        Exception::Breakpoint(word) | Exception::Trap(word) => cp0.bad_instr = word,
        Exception::Unusable(unit) => cp0.cause |= unit << cause::COPROCESSOR_SHIFT,
        _ => {}
    }
    cp0.misaligned_pc = None;
    cp0.status |= status::EXL;
    let base = if cp0.status & status::BEV != 0 { FIRMWARE } else { cp0.ebase };
    cpu.flow = Flow::at(base + GENERAL_VECTOR);
}

fn code(exception: Exception) -> u32 {
    match exception {
        Exception::Interrupt => cause::INTERRUPT,
        Exception::LoadAddress(_) => cause::LOAD_ADDRESS,
        Exception::StoreAddress(_) => cause::STORE_ADDRESS,
        Exception::FetchBusError => cause::FETCH_BUS_ERROR,
        Exception::SystemCall => cause::SYSTEM_CALL,
        Exception::Breakpoint(_) => cause::BREAKPOINT,
        Exception::Trap(_) => cause::TRAP,
        Exception::Reserved => cause::RESERVED,
        Exception::Unusable(_) => cause::UNUSABLE,
        Exception::Overflow => cause::OVERFLOW,
        Exception::FloatingPoint => cause::FLOATING_POINT,
    }
}

pub fn refuse_fetch<const BIG: bool>(cpu: &mut Mips<BIG>) {
    match cpu.cp0.misaligned_pc {
        Some(pc) if cpu.flow.pc == UNFETCHABLE => {
            take(cpu, Exception::LoadAddress(pc), Flow { pc, next: 0 });
        }
        _ => take(cpu, Exception::FetchBusError, cpu.flow),
    }
}

/// It waits out a delay slot, so that no branch has to run twice.
pub fn take_interrupt<const BIG: bool>(cpu: &mut Mips<BIG>) -> bool {
    let takes =
        cpu.cp0.wants_interrupt() && !cpu.flow.in_delay_slot() && cpu.flow.pc != UNFETCHABLE;
    if takes {
        take(cpu, Exception::Interrupt, cpu.flow);
    }
    takes
}

pub fn eret<const BIG: bool>(cpu: &mut Mips<BIG>, fx: &mut impl Effects) -> Result<(), Exception> {
    let cp0 = &mut cpu.cp0;
    cp0.require_access()?;
    let (level, target) = match cp0.status & status::ERL {
        0 => (status::EXL, cp0.epc),
        _ => (status::ERL, cp0.error_epc),
    };
    cp0.status &= !level;
    cpu.flow = Flow::at(cp0.fetchable(target));
    cpu.linked = false;
    fx.slow(Slow::Flush);
    Ok(())
}

/// `teq` and its kin. `imm` is the word, here and in the forms with an immediate.
pub fn trap(r: &RegisterFile, op: &Op) -> Result<(), Exception> {
    trap_if(op.imm, r[op.a], r[op.b], op)
}

pub fn trap_immediate(r: &RegisterFile, op: &Op) -> Result<(), Exception> {
    trap_if(op.imm >> 16, r[op.a], op.imm as i16 as u32, op)
}

fn trap_if(relation: u32, a: u32, b: u32, op: &Op) -> Result<(), Exception> {
    let holds = match relation & 7 {
        0 => a as i32 >= b as i32,
        1 => a >= b,
        2 => (a as i32) < b as i32,
        3 => a < b,
        4 => a == b,
        _ => a != b,
    };
    if holds { Err(Exception::Trap(op.imm)) } else { Ok(()) }
}

/// `imm` is the register's number, here and in `mfc0` and `mtc0`.
pub fn rdhwr<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, now: u64) -> Result<(), Exception> {
    let cp0 = &cpu.cp0;
    if cp0.hwr_ena >> op.imm & 1 == 0 && cp0.require_access().is_err() {
        return Err(Exception::Reserved);
    }
    cpu.r[op.d] = match op.imm {
        0 => 0, // The core's number. Cores are all alike, and the device page tells them apart.
        1 => SYNCI_STEP,
        2 => cp0.count(now),
        3 => 1, // Cycles per count.
        29 => cp0.user_local,
        _ => return Err(Exception::Reserved),
    };
    Ok(())
}

pub fn mfc0<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, now: u64) -> Result<(), Exception> {
    let state = &cpu.cp0;
    state.require_access()?;
    cpu.r[op.d] = match op.imm {
        cp0::USER_LOCAL => state.user_local,
        cp0::HWR_ENA => state.hwr_ena,
        cp0::BAD_VADDR => state.bad_vaddr,
        cp0::BAD_INSTR => state.bad_instr,
        cp0::COUNT => state.count(now),
        cp0::STATUS => state.status,
        cp0::CAUSE => state.cause | state.pending(),
        cp0::EPC => state.epc,
        cp0::EBASE => state.ebase,
        cp0::ERROR_EPC => state.error_epc,
        _ => return Err(Exception::Reserved),
    };
    Ok(())
}

pub fn mtc0<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, now: u64) -> Result<(), Exception> {
    let (state, value) = (&mut cpu.cp0, cpu.r[op.b]);
    state.require_access()?;
    match op.imm {
        cp0::USER_LOCAL => state.user_local = value,
        cp0::HWR_ENA => state.hwr_ena = value & HARDWARE_REGISTERS,
        cp0::COUNT => state.count_offset = value.wrapping_sub(now as u32),
        cp0::STATUS => state.status = value & WRITABLE_STATUS,
        cp0::EPC => state.epc = value,
        cp0::EBASE => state.ebase = value & !0xfff,
        cp0::ERROR_EPC => state.error_epc = value,
        // The architecture ignores writes to what is read-only.
        cp0::BAD_VADDR | cp0::BAD_INSTR => {}
        cp0::CAUSE if value & cause::REQUESTS == 0 => {}
        _ => return Err(Exception::Reserved),
    }
    Ok(())
}

/// `di` and `ei`.
pub fn enable_interrupts<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    op: &Op,
    enable: bool,
) -> Result<(), Exception> {
    cpu.cp0.require_access()?;
    cpu.r[op.d] = cpu.cp0.status;
    cpu.cp0.status = cpu.cp0.status & !status::IE | if enable { status::IE } else { 0 };
    Ok(())
}

/// `rdpgpr` and `wrpgpr`. With one register set, the previous set is the current one.
pub fn shadow_move<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op) -> Result<(), Exception> {
    cpu.cp0.require_access()?;
    cpu.r[op.d] = cpu.r[op.b];
    Ok(())
}

/// Coherent caches never hold anything stale to drop or write back.
pub fn cache<const BIG: bool>(cpu: &Mips<BIG>, fx: &mut impl Effects) -> Result<(), Exception> {
    fx.slow(Slow::CacheControl);
    cpu.cp0.require_access()
}
