//! A core in Verilog that fails in the firmware, which no program can be blamed for.

use super::fault::{Fault, SIGILL, SIGPIPE};
use super::guest::Guest;
use super::instruction::spell;
use super::{Outcome, Request, System};
use crate::isa::{Design, Trap};
use crate::mailbox::{Context, FIRMWARE};
use crate::memory::Rights;
use crate::ports::UNKNOWN_PC;
use crate::sampling::Place;

const BUS_TIMING: &str = "the program is not at fault; look at the core's bus timing (read data \
    comes in the same cycle as `ready` or `ack`), and at the pins and parameters in its description";
const NO_TRAPS: &str = "a Linux program needs machine-mode traps, and this core's description lists \
    none (`_zicsr`); use a core that has them, or build for bare metal and run that with --bare";

/// How far a core has come since reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// It has not rung the doorbell.
    Reset,
    /// It has, but has not arrived where the answer sent it.
    Rung,
    /// It has reached its program, or nobody can tell.
    Running,
}

impl System {
    /// Says how far a core has come, before a request of its is served. That decides who is blamed for a fault.
    pub fn set_stage(&mut self, core: usize, stage: Stage) {
        let (guest, index) = self.seats[core];
        self.guests[guest].stages[index] = stage;
    }

    /// How the run ends if a core has stayed at `stage` for far too many `cycles`.
    pub fn never_started(&self, core: usize, stage: Stage, cycles: u64, place: Place) -> Outcome {
        let (guest, index) = self.seats[core];
        let (guest, place) = (&self.guests[guest], self.guests[guest].spell_place(index, place));
        let what = match stage {
            Stage::Reset => format!("it has not rung the doorbell {cycles} cycles after reset"),
            _ => format!("it has not reached the program {cycles} cycles after it was started"),
        };
        let advice = if guest.lacks_traps(index, stage) { NO_TRAPS } else { BUS_TIMING };
        Outcome::Failed(format!("core {core} failed in the firmware: {what} ({place}); {advice}"))
    }
}

impl Guest {
    fn lacks_traps(&self, core: usize, stage: Stage) -> bool {
        !self.bare && stage == Stage::Rung && !self.designs[core].lists(b'Z')
    }

    pub fn is_firmware(&self, addr: u32) -> bool {
        addr >= FIRMWARE && self.spaces[0].rights(addr).allow(Rights::EXECUTE)
    }

    /// How the run ends if `request` turns out to be a fault, unless that would be the program's.
    pub fn firmware_failure(&self, core: usize, request: &Request) -> Option<Outcome> {
        let (design, stage, arch) = (self.designs[core], self.stages[core], self.program.arch());
        // Only an exception, or else a wild jump, takes a core back there.
        let returns = design.lists(b'Z') || !self.bare;
        let failed_at = |addr| stage != Stage::Running || (returns && self.is_firmware(addr));
        let what = match request {
            _ if design == Design::InOrder => return None,
            &Request::Halted { last_fetch }
                if self.lacks_traps(core, stage) && last_fetch >= FIRMWARE =>
            {
                let fault =
                    Fault::new(SIGILL, "trap pin raised after a fetch from the firmware", NO_TRAPS);
                return Some(fault.outcome(
                    &format!("core {}", self.numbers[core]),
                    UNKNOWN_PC,
                    &self.program,
                ));
            }
            &Request::Halted { last_fetch } if failed_at(last_fetch) => {
                format!("it raised its trap pin after a fetch from {last_fetch:#010x}")
            }
            Request::Device { access, .. } | Request::BadAddress { access, .. }
                if stage != Stage::Running =>
            {
                let verb = if access.kind.writes() { "stored to" } else { "loaded from" };
                format!("it {verb} the bad address {:#010x}", access.addr)
            }
            Request::Doorbell(context) if failed_at(context.0[Context::PC]) => {
                let pc = context.0[Context::PC];
                match arch.trap(&mut context.clone()) {
                    Trap::Reset => return None,
                    _ if self.is_firmware(pc) => {
                        let word = arch.swap_lanes(self.spaces[core].load(pc));
                        format!("it trapped on the instruction {} at {pc:#010x}", spell(arch, word))
                    }
                    _ => format!(
                        "it reported a trap at {pc:#010x} before it had reached the program"
                    ),
                }
            }
            _ => return None,
        };
        let core = self.numbers[core];
        Some(Outcome::Failed(format!("core {core} failed in the firmware: {what}; {BUS_TIMING}")))
    }
}

/// Whether a core's request ended the run by being wrong.
pub fn is_fault(outcome: &Outcome) -> bool {
    matches!(outcome, Outcome::Killed { signal, .. } if *signal != SIGPIPE)
}
