//! One core's accesses, held against those of its emulator.

use super::Coverage;
use super::difference::Difference;
use super::emulator::Emulator;
use super::halves::is_other_word;
use super::posted::{Posted, WriteBuffer};
use crate::elf::Program;
use crate::isa::{DataCache, Design};
use crate::mailbox::{DOORBELL, FIRMWARE};
use crate::memory::Rights;
use crate::ports::{Access, AccessKind, Pins};
use crate::system::{DEVICE_PAGE, System};

/// No core runs more instructions in a cycle, so the emulator need not search further for an access.
const FASTEST_RATE: u64 = 16;
/// No core takes more cycles for an instruction, nor for all else between two accesses. Cycles in
/// which it waits for memory do not count.
const SLOWEST_INSTRUCTION: u64 = 1000;
pub const LONGEST_PAUSE: u64 = 100_000;

pub type Checked = Result<(), Box<Difference>>;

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
    data_cache: Option<DataCache>,
    /// With such a cache, the emulator's stores that the core has yet to make.
    posted: WriteBuffer,
    /// Whether the emulator waits for the core's next trap, having lost its way.
    lost: bool,
    port: Port,
    /// Whether the core has ever fetched the program as instructions, and not as data.
    tells_fetches: bool,
    fetching_since: Option<u64>,
    /// The cycle in which the last matching access was answered, and the cycles of waiting since.
    answered_at: u64,
    waited: u64,
    /// The instructions since then that ended in a cached load.
    passed: u64,
    last_match: Option<u32>,
    last_access: Option<Access>,
    pub coverage: Coverage,
}

impl Shadow {
    pub fn new(number: usize, design: Design, system: &System) -> Self {
        let program = system.program_of(number).clone();
        Self {
            number,
            emulator: Emulator::new(number, design, system),
            data_cache: system.features(number).data_cache.clone(),
            posted: WriteBuffer::default(),
            program,
            lost: false,
            port: Port::Idle,
            tells_fetches: false,
            fetching_since: None,
            answered_at: 0,
            waited: 0,
            passed: 0,
            last_match: None,
            last_access: None,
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
            self.posted.0.clear();
        }
        if self.data_cache.is_some() && !self.lost && self.see_through_cache(now, actual)? {
            self.port = Port::Passing(now);
            return Ok(());
        }
        self.advance(FASTEST_RATE * (now - self.answered_at + 1), Some(actual));
        let at = &self.emulator.at;
        let last = self.last_access.replace(*actual);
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
        } else if actual.is_halt() && at.doubts.may_halt
            || self.may_be_fetch(actual)
            || is_other_word(actual, at.next, last)
        {
            Port::Passing(now)
        } else {
            return Err(self.difference(now, Some(*actual)));
        };
        Ok(())
    }

    /// Runs the emulator through the accesses that a core with a data cache need not show in order.
    /// Returns whether `actual` is one of those, and so is dealt with.
    fn see_through_cache(&mut self, now: u64, actual: &Access) -> Result<bool, Box<Difference>> {
        if self.is_cached(actual) {
            return Ok(true);
        }
        let (is_store, earlier) = (actual.kind == AccessKind::Store, self.posted.0.len());
        // A write buffer lets the core run on, by as much as a pause between two accesses.
        let mut steps = FASTEST_RATE * (now - self.answered_at + 1) + LONGEST_PAUSE;
        loop {
            if is_store && self.posted.retire(actual) {
                self.coverage.matched += 1;
                (self.answered_at, self.waited, self.passed) = (now, 0, 0);
                self.last_match = Some(self.emulator.at.pc);
                return Ok(true);
            }
            if self.posted.is_overfull() || !self.pass_cached(&mut steps, Some(actual), true) {
                break;
            }
        }
        let next = self.emulator.at.next.map(|it| it.kind);
        // Without a pin to mark them, its atomics end in its cache.
        self.lost |= is_store && matches!(next, Some(AccessKind::LoadReserved));
        let same_word = |posted: &&Posted| posted.access.addr & !3 == actual.addr & !3;
        let missed = match self.posted.0[earlier..].iter().find(same_word) {
            Some(&posted) if is_store => Some(posted),
            _ if self.lost => None,
            _ if is_store || self.posted.is_overfull() => self.posted.0.first().copied(),
            _ if actual.addr == DOORBELL => {
                self.posted.0.retain(|posted| posted.access.addr < DEVICE_PAGE);
                self.posted.forget_silent(self.emulator.space());
                self.posted.0.first().copied()
            }
            _ => None,
        };
        let Some(Posted { access, pc, .. }) = missed else { return Ok(false) };
        let difference = self.difference(now, Some(*actual));
        Err(Box::new(Difference { pc, expected: Some(access), trapped: false, ..*difference }))
    }

    fn is_cached(&self, access: &Access) -> bool {
        access.kind == AccessKind::Load
            && self.data_cache.as_ref().is_some_and(|cache| cache.covers(access.addr))
    }

    /// Runs the emulator to its next access and past it, if that is a cached load, or a store that
    /// it `may_post`. Returns whether it was.
    fn pass_cached(&mut self, steps: &mut u64, seen: Option<&Access>, may_post: bool) -> bool {
        // A cached access is not seen, and a core with a cache traps if one is misaligned.
        self.advance(*steps, seen.filter(|it| it.kind.writes()));
        let (at, space) = (&self.emulator.at, self.emulator.space());
        let lanes = match at.next.filter(|_| !self.lost) {
            Some(access) if access.kind == AccessKind::Store && may_post => {
                self.posted.0.push(Posted { access, pc: at.pc, is_doubtful: at.doubts.data });
                Some(0)
            }
            Some(access) if self.is_cached(&access) => {
                // Only the core knows what a device gave its cache.
                let is_memory = space.at(access.addr).rights(access.addr).allow(Rights::READ);
                self.posted.load(space, access.addr).filter(|_| is_memory)
            }
            _ => return false,
        };
        *steps = steps.saturating_sub(at.steps);
        self.lost |= lanes.is_none();
        lanes.map(|lanes| self.emulator.answer(lanes.into())).is_some()
    }

    pub fn see_answer(&mut self, now: u64, lanes: u64) {
        match std::mem::replace(&mut self.port, Port::Idle) {
            Port::Matched => {
                self.emulator.answer(lanes);
                (self.answered_at, self.waited, self.passed) = (now, 0, 0);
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
        let mut left = steps.saturating_sub(self.passed);
        while self.data_cache.is_some() && left > 0 && self.pass_cached(&mut left, None, false) {
            self.passed = steps - left;
        }
        let steps = left;
        self.advance(steps, None);
        let at = &self.emulator.at;
        if !self.lost && at.next.is_some_and(|next| !self.is_cached(&next)) && at.steps <= steps {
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
            instruction: None,
            effects: None,
            program: Box::new(self.program.clone()),
        })
    }
}

/// A core may load more of a word than it needs, and put anything in the bytes that it does not store.
pub fn matches(expected: &Access, actual: &Access, any_data: bool) -> bool {
    let same_place = expected.kind == actual.kind && expected.addr & !3 == actual.addr & !3;
    if !expected.kind.writes() {
        return same_place && expected.bytes & !actual.bytes == 0;
    }
    let same_data = (expected.data ^ actual.data) & expected.mask() == 0;
    same_place && expected.bytes == actual.bytes && (same_data || any_data)
}
