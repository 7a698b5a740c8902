//! What programs miss on cores that have no [`Pins`], or that have only RV32IMA.

use super::System;
use crate::ports::Pins;

/// Whether an instruction of any form reads this CSR.
fn reads(word: u32, csr: u32) -> bool {
    word & 0x7f == 0x73 && word >> 12 & 3 != 0 && word >> 20 == csr
}

impl System {
    /// Whether any program is built for RISC-V's compressed instructions or hard float.
    pub fn is_beyond_rv32ima(&self) -> bool {
        self.guests.iter().any(|guest| guest.program.is_beyond_rv32ima())
    }

    /// A warning for a core that lacks pins, if its program holds an instruction that would read one.
    pub fn misses_pins(&self, core: usize) -> Option<String> {
        const MHARTID: u32 = 0xf14;
        const MIE: u32 = 0x304;
        const TIME: u32 = 0xc01;
        let (program, pins) = (self.program_of(core), self.pins(core));
        let wired = self.features(core).pins;
        let holds = |csr| program.code().any(|(_, word)| reads(word, csr));
        let loss = if !self.runs_bare(core) || !program.arch().is_riscv() {
            return None;
        } else if pins.hart_id() != 0 && wired.hart_id() == 0 && holds(MHARTID) {
            "`mhartid` is not the core's number; take that from the device page"
        } else if pins.has(Pins::CLINT) && holds(TIME) {
            "`time` is not the CLINT's `mtime`; load that instead"
        } else if pins.has(Pins::TIMER) && !wired.has(Pins::TIMER) && holds(MIE) {
            "timer's interrupt, which is pending from reset, is never taken; poll `mtime`"
        } else {
            return None;
        };
        let lack = if wired == Pins::default() { "no pins" } else { "no pin for it" };
        Some(format!("core {core} has {lack}, so its {loss}, or use another core or backend"))
    }
}
