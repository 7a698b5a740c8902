//! Moving a MIPS thread to another core.

use super::Mips;
use super::control::{cp0, status};
use super::firmware::{lw, mtc0};
use super::privileged::{self, Exception, UNFETCHABLE};
use crate::isa::handover::{Code, HANDLER_LENGTH, Movable, WayBack};
use crate::mailbox::slot_addr;

/// `jr $1`.
const JR: u32 = 1 << 21 | 0x08;

impl<const BIG: bool> Movable for Mips<BIG> {
    /// A handler's Cause and BadVAddr cannot be written back.
    fn can_leave(&self, _code: Code, _bare: bool, overtime: u64) -> bool {
        let in_handler = self.cp0.status & status::EXL != 0 && overtime < HANDLER_LENGTH;
        !self.flow.in_delay_slot() && self.flow.pc != UNFETCHABLE && !in_handler
    }

    fn way_back(&self, _code: Code, _instructions: u64) -> WayBack {
        let (state, mut back) = (&self.cp0, WayBack::default());
        for (number, value) in [
            (cp0::EBASE, state.ebase),
            (cp0::HWR_ENA, state.hwr_ena),
            (cp0::EPC, state.epc),
            (cp0::ERROR_EPC, state.error_epc),
            (cp0::STATUS, state.status),
        ] {
            let kept = back.keep(value);
            back.code.extend([lw(1, kept), mtc0(number)]);
        }
        let target = back.keep(self.flow.pc);
        back.code.extend([lw(1, target), JR, lw(1, slot_addr(1))]);
        back
    }

    fn enter_firmware(&mut self, bare: bool) {
        if bare {
            // A program may have turned the FPU off and still want its registers.
            self.cp0.status = status::BEV | status::CU1;
        }
        privileged::take(self, Exception::Reserved, self.flow);
    }
}
