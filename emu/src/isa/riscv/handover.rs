//! Moving a RISC-V thread to another core.
//!
//! That core may have no CSRs, and so no `mret`. A bare-metal program is therefore stopped where a register
//! is about to be overwritten, and resumed by a jump through that register.

use super::Riscv;
use super::control::status::{FS, MIE, MPIE, MPP};
use super::control::{HANDLER, MRET, WFI, csr};
use super::csrs::{Csrs, UNFETCHABLE};
use super::decode::decode;
use super::encode::opcode::OP_IMM;
use super::encode::{addi, i_type, jalr};
use super::firmware::{Size, T0, csrw, fld, load};
use super::float::{F0, FCSR};
use super::inert;
use super::op::Kind;
use super::privileged::{self, Exception};
use crate::isa::aligner::is_compressed;
use crate::isa::handover::{Code, Movable, WayBack};
use crate::isa::inert::{Inert, Role};
use crate::isa::register_file::bit;
use crate::mailbox::slot_addr;

/// Instructions that a core runs on in search of such a register, before it settles for `mret`.
const SEARCH: u64 = 1 << 24;

impl<const XLEN: u32> Riscv<XLEN> {
    /// A register whose value does not matter before the next instruction.
    fn dead_register(Code { before, next }: Code) -> Option<u32> {
        let (op, reads) = decode::<XLEN>(next);
        let idles = |inert: Inert| matches!(inert.role, Role::Compute | Role::Wait);
        let parked = match (op.kind, op.imm as i32) {
            (Kind::Jal, 0) => true,
            (Kind::Jal, -4) => {
                !is_compressed(before) && inert::of::<XLEN>(before).is_some_and(idles)
            }
            _ => false,
        };
        match op.d {
            1..32 if reads & bit(op.d) == 0 => Some(op.d.into()),
            // `j .`, perhaps after `wfi`, is where idle cores end up.
            _ if parked => Some(T0),
            _ => None,
        }
    }

    /// With interrupts on, a jump would let one come on the way back.
    fn returns_by_mret(&self) -> bool {
        let state = &self.csrs;
        state.user_mode || state.status & MIE != 0 && state.enabled != 0 && !state.needs_epc
    }

    /// Sets a register. RV64's mailbox has no room for the value, so the code holds it.
    fn put(back: &mut WayBack, register: u32, value: u64) {
        if XLEN == 32 {
            let kept = back.keep(value as u32);
            return back.code.push(load(Size::Word, register, kept));
        }
        let digits = value.checked_ilog2().unwrap_or(0) / 11;
        let digit = |index: u32| (value >> (11 * index)) as u32 & 0x7ff;
        back.code.push(addi(register, 0, digit(digits)));
        for index in (0..digits).rev() {
            let shift = i_type(OP_IMM, 1, register, register, 11);
            back.code.extend([shift, addi(register, register, digit(index))]);
        }
    }

    fn put_csr(back: &mut WayBack, number: u32, value: u64) {
        Self::put(back, 1, value);
        back.code.push(csrw(number));
    }

    /// RV64's firmware carries them itself.
    fn put_floats(&self, back: &mut WayBack) {
        if XLEN == 64 || (F0..=FCSR).all(|register| self.r[register] == 0) {
            return;
        }
        Self::put_csr(back, csr::MSTATUS, (MPP | FS).into());
        Self::put_csr(back, csr::FCSR, self.r[FCSR]);
        for number in 0..32 {
            back.keep((self.r[F0 + number] >> 32) as u32);
            let kept = back.keep(self.r[F0 + number] as u32);
            back.code.push(fld(number.into(), kept));
        }
    }
}

impl<const XLEN: u32> Movable for Riscv<XLEN> {
    fn can_leave(&self, code: Code, bare: bool, overtime: u64) -> bool {
        let is_between = self.csrs.semihosting_at == Some(self.pc) || self.pc == UNFETCHABLE;
        let is_free = self.returns_by_mret()
            || self.csrs.asleep && !self.csrs.needs_epc
            || Self::dead_register(code).is_some();
        !is_between && (!bare || is_free || overtime >= SEARCH)
    }

    fn way_back(&self, code: Code, instructions: u64) -> WayBack {
        let (state, fresh, mut back) = (&self.csrs, Csrs::<XLEN>::reset(), WayBack::default());
        let through = Self::dead_register(code).filter(|_| !self.returns_by_mret());
        let (epc, status) = match through {
            Some(_) => (state.epc, state.status),
            None => {
                let enabled = if state.status & MIE == 0 { 0 } else { MPIE };
                let mode = if state.user_mode { 0 } else { MPP };
                (self.pc.into(), state.status & !(MIE | MPIE | MPP) | enabled | mode)
            }
        };
        self.put_floats(&mut back);
        let is_disturbed = XLEN == 64 || through.is_none() || !back.code.is_empty();
        for (number, value, at_reset) in [
            (csr::MTVEC, state.vector.into(), fresh.vector.into()),
            (csr::MSCRATCH, state.scratch, fresh.scratch),
            (csr::MCAUSE, state.cause, fresh.cause),
            (csr::MTVAL, state.value, fresh.value),
            (csr::MIE, state.enabled.into(), fresh.enabled.into()),
            (csr::MCOUNTEREN, state.counters.into(), fresh.counters.into()),
            (csr::MEPC, epc, fresh.epc),
            (csr::MSTATUS, status.into(), fresh.status.into()),
        ] {
            // Only a program that has used a CSR needs a core that has it.
            if value != at_reset || (is_disturbed && matches!(number, csr::MEPC | csr::MSTATUS)) {
                Self::put_csr(&mut back, number, value);
            }
        }
        if state.counts_instructions {
            let count = state.instret(instructions);
            Self::put_csr(&mut back, csr::MINSTRET, count);
            if XLEN == 32 {
                Self::put_csr(&mut back, csr::MINSTRETH, count >> 32);
            }
        }
        back.code.extend(state.asleep.then_some(WFI));
        match XLEN {
            32 => back.code.extend([1, T0].map(|x| load(Size::Word, x, slot_addr(x as usize)))),
            _ => Self::put(&mut back, 1, self.r[1]),
        }
        if let Some(dead) = through {
            Self::put(&mut back, dead, self.pc.into());
        }
        back.code.push(through.map_or(MRET, |dead| jalr(0, dead)));
        back
    }

    fn rouse(&mut self) {
        self.csrs.asleep = false;
    }

    fn enter_firmware(&mut self, bare: bool) {
        if bare {
            // The way back runs in machine mode. A program may have turned the FPU off and still
            // want its registers.
            (self.csrs.vector, self.csrs.user_mode, self.csrs.status) = (HANDLER, false, FS);
        }
        self.rouse();
        privileged::take(self, Exception::Breakpoint, self.pc.into());
    }
}
