//! Moving an RV32 thread to another core.
//!
//! That core may have no CSRs, and so no `mret`. A bare-metal program is therefore stopped where a register
//! is about to be overwritten, and resumed by a jump through that register.

use super::Rv32;
use super::control::{HANDLER, MPP, MRET, csr};
use super::decode::{Word, decode};
use super::firmware::{T0, csrw, jr, lw};
use super::op::Kind;
use super::privileged::{self, Csrs, Exception, MIE, MPIE};
use crate::isa::handover::{Movable, WayBack};
use crate::isa::register_file::bit;
use crate::mailbox::slot_addr;

/// Instructions that a core runs on in search of such a register, before it settles for `mret`.
const SEARCH: u64 = 1 << 24;

/// A register whose value does not matter before the instruction `word`.
fn dead_register(word: u32) -> Option<u32> {
    let (op, reads) = decode(word);
    let parked = op.kind == Kind::Jal && matches!(Word(word).distance() as i32, -4 | 0);
    match op.d {
        1..32 if reads & bit(op.d) == 0 && op.kind != Kind::MisalignedJump => Some(op.d.into()),
        // `j .`, perhaps after `wfi`, is where idle cores end up.
        _ if parked => Some(T0),
        _ => None,
    }
}

impl Movable for Rv32 {
    fn can_leave(&self, word: u32, bare: bool, overtime: u64) -> bool {
        !bare || self.csrs.user_mode || dead_register(word).is_some() || overtime >= SEARCH
    }

    fn way_back(&self, next: u32) -> WayBack {
        let (state, fresh, mut back) = (&self.csrs, Csrs::reset(), WayBack::default());
        let through = dead_register(next).filter(|_| !state.user_mode);
        let (epc, status) = match through {
            Some(_) => (state.epc, state.status),
            None => {
                let enabled = if state.status & MIE == 0 { 0 } else { MPIE };
                (self.pc, enabled | if state.user_mode { 0 } else { MPP })
            }
        };
        for (number, value, at_reset) in [
            (csr::MTVEC, state.vector, fresh.vector),
            (csr::MSCRATCH, state.scratch, fresh.scratch),
            (csr::MCAUSE, state.cause, fresh.cause),
            (csr::MTVAL, state.value, fresh.value),
            (csr::MEPC, epc, fresh.epc),
            (csr::MSTATUS, status, fresh.status),
        ] {
            // Only a program that has used a CSR needs a core that has it.
            if value != at_reset
                || (through.is_none() && matches!(number, csr::MEPC | csr::MSTATUS))
            {
                let kept = back.keep(value);
                back.code.extend([lw(1, kept), csrw(number)]);
            }
        }
        back.code.extend([lw(1, slot_addr(1)), lw(T0, slot_addr(T0 as usize))]);
        let target = back.keep(self.pc);
        back.code.extend(through.map_or(vec![MRET], |dead| vec![lw(dead, target), jr(dead)]));
        back
    }

    fn enter_firmware(&mut self, _bare: bool) {
        self.csrs.vector = HANDLER;
        privileged::take(self, Exception::Breakpoint, self.pc);
    }
}
