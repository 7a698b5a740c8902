//! Moving a 405's thread to another core.

use super::control::spr;
use super::firmware::{lwz, mtspr};
use super::{Exception, Ppc405, supervisor};
use crate::isa::handover::{Code, Movable, WayBack};
use crate::mailbox::{FIRMWARE, slot_addr};

const RFCI: u32 = 19 << 26 | 51 << 1;

impl Movable for Ppc405 {
    fn can_leave(&self, _code: Code, _bare: bool, _overtime: u64) -> bool {
        true
    }

    /// It returns through SRR2 and SRR3, since the core has no critical interrupts to need them.
    fn way_back(&self, _code: Code, _instructions: u64) -> WayBack {
        let (state, mut back) = (&self.supervisor, WayBack::default());
        let registers = [
            (spr::SRR0, state.srr[0]),
            (spr::SRR1, state.srr[1]),
            (spr::SRR2, self.pc),
            (spr::SRR3, state.msr),
            (spr::EVPR, state.evpr),
            (spr::ESR, state.esr),
            (spr::DEAR, state.dear),
        ];
        for (number, value) in registers.into_iter().chain((spr::SPRG0..).zip(state.sprg)) {
            let kept = back.keep(value);
            back.code.extend([lwz(0, kept), mtspr(number)]);
        }
        back.code.extend([lwz(0, slot_addr(0)), RFCI]);
        back
    }

    fn enter_firmware(&mut self, bare: bool) {
        if bare {
            (self.supervisor.evpr, self.supervisor.msr) = (FIRMWARE, 0);
        }
        supervisor::take(self, Exception::Trap, self.pc);
    }
}
