//! One core's accesses, held against those of its emulator.

use super::Coverage;
use super::difference::Difference;
use super::emulator::Emulator;
use crate::elf::Program;
use crate::isa::Design;
use crate::mailbox::{DOORBELL, FIRMWARE};
use crate::ports::{Access, AccessKind, Pins};
use crate::system::{DEVICE_PAGE, System};

/// No core runs more instructions in a cycle, so the emulator need not search further for an access.
const FASTEST_RATE: u64 = 16;
/// No core takes more cycles for an instruction, nor for all else between two accesses. Cycles in
/// which it waits for memory do not count.
const SLOWEST_INSTRUCTION: u64 = 1000;
const LONGEST_PAUSE: u64 = 100_000;

type Checked = Result<(), Box<Difference>>;

/// What is on the data port.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Port {
    Idle,
    /// The access that the emulator made too.
    Matched,
    /// One that is none of the emulator's business, since this cycle.
    Passing(u64),
}

pub struct Shadow {
    number: usize,
    program: Program,
    emulator: Emulator,
    /// Whether the emulator waits for the core's next trap, having lost its way.
    lost: bool,
    port: Port,
    /// Whether the core has ever fetched the program as instructions, and not as data.
    tells_fetches: bool,
    fetching_since: Option<u64>,
    /// The cycle in which the last matching access was answered, and the cycles of waiting since.
    answered_at: u64,
    waited: u64,
    last_match: Option<u32>,
    pub coverage: Coverage,
}

impl Shadow {
    pub fn new(number: usize, design: Design, system: &System) -> Self {
        let program = system.program_of(number).clone();
        Self {
            number,
            emulator: Emulator::new(program.arch(), design, system.space_of(number)),
            program,
            lost: false,
            port: Port::Idle,
            tells_fetches: false,
            fetching_since: None,
            answered_at: 0,
            waited: 0,
            last_match: None,
            coverage: Coverage::default(),
        }
    }

    pub fn see_pins(&mut self, pins: Pins) {
        self.emulator.set_pins(pins);
        // MIPS shows this pin in Cause, which its emulator cannot doubt.
        self.lost |= self.emulator.raised.has(Pins::EXTERNAL) && !self.program.arch().is_riscv();
    }

    pub fn see_fetch(&mut self, now: u64, addr: u32, answered: bool) {
        self.tells_fetches |= addr < FIRMWARE;
        if answered {
            self.waited += self.fetching_since.take().map_or(0, |since| now - since);
        } else {
            self.fetching_since.get_or_insert(now);
        }
    }

    /// Takes the request on the data port, in each cycle up to its answer.
    /// `upper` goes with the store of a doubleword.
    pub fn see_access(&mut self, now: u64, actual: &Access, upper: u32) -> Checked {
        if self.port != Port::Idle {
            return Ok(());
        }
        if self.lost && actual.addr == DOORBELL {
            self.emulator.rejoin();
            self.lost = false;
        }
        self.advance(FASTEST_RATE * (now - self.answered_at + 1), Some(actual));
        let at = &self.emulator.at;
        let stores_upper = actual.is_double() && actual.kind.writes() && !at.doubts.data;
        let same_upper = !stores_upper || upper == self.emulator.upper_data();
        self.port = if self.lost {
            self.coverage.unchecked += 1;
            Port::Passing(now)
        } else if same_upper
            && at.next.is_some_and(|expected| matches(&expected, actual, at.doubts.data))
        {
            self.coverage.matched += 1;
            self.last_match = Some(at.pc);
            Port::Matched
        } else if actual.is_halt() && at.doubts.may_halt || self.may_be_fetch(actual) {
            Port::Passing(now)
        } else {
            return Err(self.difference(now, Some(*actual)));
        };
        Ok(())
    }

    pub fn see_answer(&mut self, now: u64, lanes: u64) {
        match std::mem::replace(&mut self.port, Port::Idle) {
            Port::Matched => {
                self.emulator.answer(lanes);
                (self.answered_at, self.waited) = (now, 0);
            }
            Port::Passing(since) => self.waited += now - since,
            Port::Idle => {}
        }
    }

    /// Fails if the core should have made an access long before cycle `now`.
    pub fn check_alive(&mut self, now: u64) -> Checked {
        if self.port != Port::Idle {
            return Ok(());
        }
        let busy_until = self.fetching_since.unwrap_or(now);
        let busy = busy_until.saturating_sub(self.answered_at + self.waited + LONGEST_PAUSE);
        let steps = busy / SLOWEST_INSTRUCTION;
        if steps == 0 {
            return Ok(());
        }
        self.advance(steps, None);
        let at = &self.emulator.at;
        if !self.lost && at.next.is_some() && at.steps <= steps {
            return Err(self.difference(self.answered_at, None));
        }
        Ok(())
    }

    fn advance(&mut self, steps: u64, seen: Option<&Access>) {
        self.lost = self.lost || self.emulator.advance(steps, seen).is_err();
    }

    /// Such a core's wrong load passes too, and shows at its next store instead.
    fn may_be_fetch(&self, access: &Access) -> bool {
        !self.tells_fetches && access.kind == AccessKind::Load && access.addr < DEVICE_PAGE
    }

    #[cold]
    fn difference(&self, cycle: u64, actual: Option<Access>) -> Box<Difference> {
        let at = &self.emulator.at;
        Box::new(Difference {
            core: self.number,
            cycle,
            pc: at.program_pc.unwrap_or(at.pc),
            trapped: at.program_pc.is_some() && at.pc >= FIRMWARE,
            expected: at.next,
            actual,
            last_match: self.last_match,
            program: Box::new(self.program.clone()),
        })
    }
}

/// A core may load more of a word than it needs, and put anything in the bytes that it does not store.
fn matches(expected: &Access, actual: &Access, any_data: bool) -> bool {
    let same_place = expected.kind == actual.kind && expected.addr & !3 == actual.addr & !3;
    if !expected.kind.writes() {
        return same_place && expected.bytes & !actual.bytes == 0;
    }
    let same_data = (expected.data ^ actual.data) & expected.mask() == 0;
    same_place && expected.bytes == actual.bytes && (same_data || any_data)
}
