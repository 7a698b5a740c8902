//! A random tester that uses a few lines as real programs do, and some ways that they should not.
//!
//! Three words of each line are counters that only atomic additions and the system change. None
//! has the same value twice, so any lost update shows. Two of them are also counted as one doubleword.

use std::collections::VecDeque;
use std::ops::Range;

use coreswap_emu::memory::Space;
use coreswap_emu::ports::AccessKind::{Load, LoadReserved, Store, StoreConditional};
use coreswap_emu::ports::{Access, AccessKind};
use coreswap_emu::system::DEVICE_PAGE;
use coreswap_sim::Cycle;

use super::traffic::{Script, Step};

/// Uncached addresses, for a device that does nothing and for two system calls.
const DEVICE: u32 = DEVICE_PAGE;
const ADD_FOR_ME: u32 = DEVICE_PAGE + 4;
const YIELD: u32 = DEVICE_PAGE + 8;

/// Offsets in a line.
const COUNTERS: [u32; 3] = [0, 16, 20];
const DOUBLE_COUNTER: u32 = 16;
const PLAIN_DOUBLE: u32 = 8;

/// What moves from core to core.
#[derive(Default)]
pub struct Thread {
    plan: VecDeque<Step>,
    /// Its last reserving load, and the answer.
    loaded: (Access, u64),
}

struct Entry {
    cycle: Cycle,
    /// `None` for an addition by the system, which comes first in its cycle.
    kind: Option<AccessKind>,
    addr: u32,
    value: u32,
}

pub struct Tester {
    random: u64,
    lines: u64,
    left: u32,
    /// Only additions, with this many cycles between load and store, each tried until it succeeds.
    only_add: Option<Cycle>,
    /// Whether it asks for lines ahead of its accesses, as an out-of-order core does.
    pub asks_early: bool,
    thread: Thread,
    /// The address of the access under way.
    asking: u32,
    /// Its upper word.
    upper: u32,
    log: Vec<Entry>,
    pub additions: u32,
}

impl Tester {
    pub fn new(seed: u64, lines: u64, left: u32) -> Self {
        let (thread, log) = Default::default();
        Self {
            random: seed,
            lines,
            left,
            only_add: None,
            asks_early: false,
            thread,
            asking: 0,
            upper: 0,
            log,
            additions: 0,
        }
    }

    pub fn adding(times: u32, pause: Cycle) -> Self {
        Self { only_add: Some(pause), ..Self::new(0, 1, times) }
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.random >> 33) % bound
    }

    fn line(&mut self) -> u32 {
        32 * self.below(self.lines) as u32
    }

    fn counter(&mut self) -> u32 {
        COUNTERS[self.below(3) as usize]
    }

    /// Mostly within the first hold of a reserved line, and sometimes past longer ones.
    fn pause(&mut self) -> Cycle {
        let longest = [1, 4, 24, 24, 80, 400][self.below(6) as usize];
        self.below(longest)
    }

    fn plain_access(&mut self) -> Step {
        let line = self.line();
        let word = line + 4 + 4 * self.below(3) as u32;
        let mut step = match self.below(10) {
            0..3 => Step::new(Store, word, self.below(1 << 30) as u32),
            3 => Step::double(Store, line + PLAIN_DOUBLE, self.random),
            4 | 5 => Step::double(Load, line + 8 * self.below(3) as u32, 0),
            _ => Step::new(Load, word, 0),
        };
        step.requests.fetch = (self.below(4) == 0).then(|| self.line());
        if self.asks_early && self.below(2) == 0 {
            let kind = [Load, Store][self.below(2) as usize];
            return Step { early: Step::new(kind, self.line(), 0).requests.access, ..step };
        }
        step.after(self.below(3) * self.below(12))
    }

    fn uncached_access(&mut self) -> Step {
        Step::new(Load, [DEVICE, ADD_FOR_ME, YIELD][self.below(3) as usize], 0).after(self.pause())
    }

    fn draw_plan(&mut self) -> Vec<Step> {
        let line = self.line();
        let store = Step::new(StoreConditional, line, 0);
        if let Some(pause) = self.only_add {
            return vec![Step::new(LoadReserved, line, 0), store.after(pause)];
        }
        let reserve = match self.below(2) {
            0 => Step::new(LoadReserved, line + self.counter(), 0),
            _ => Step::double(LoadReserved, line + DOUBLE_COUNTER, 0),
        };
        let late_store = store.after(self.pause());
        match self.below(24) {
            0..3 => vec![reserve, late_store],
            // A compare-and-swap that finds the wrong value.
            3 => vec![reserve],
            // It then waits in the system, and tries again.
            4 | 5 => vec![reserve, self.uncached_access(), reserve, late_store],
            6 => vec![reserve, self.uncached_access(), late_store],
            7 => vec![reserve, self.plain_access(), self.plain_access(), late_store],
            8 => vec![reserve, reserve.after(self.pause()), late_store],
            // A run of failures, which lengthens the hold.
            9 => {
                let failures = std::iter::repeat_n(store, self.below(9) as usize);
                [Step::new(Load, DEVICE, 0)].into_iter().chain(failures).collect()
            }
            10 => vec![self.uncached_access()],
            _ => vec![self.plain_access()],
        }
    }
}

impl Script for Tester {
    /// The thread that has no core.
    type System = Thread;

    fn next(&mut self) -> Option<Step> {
        if self.thread.plan.is_empty() {
            self.left = self.left.checked_sub(1)?;
            self.thread.plan = self.draw_plan().into();
        }
        let mut step = self.thread.plan.pop_front()?;
        let access = step.requests.access.as_mut()?;
        self.asking = access.addr;
        if access.kind == StoreConditional {
            let (Access { addr, bytes, .. }, value) = self.thread.loaded;
            *access = Access { addr, bytes: bytes | 0xf, data: value as u32 + 1, ..*access };
            step.upper = (value >> 32) as u32 + 1;
        }
        self.upper = step.upper;
        Some(step)
    }

    fn answered(&mut self, cycle: Cycle, access: &Access, answer: u64) {
        let Access { kind, addr, data, .. } = *access;
        match (kind, answer) {
            _ if addr >= DEVICE_PAGE => return,
            (StoreConditional, 0) => return self.left += u32::from(self.only_add.is_some()),
            (StoreConditional, _) => self.additions += 1,
            (LoadReserved, _) => self.thread.loaded = (*access, answer),
            _ => {}
        }
        let values = match kind.writes() {
            true => [data, self.upper],
            false => [answer as u32, (answer >> 32) as u32],
        };
        for (addr, value) in
            [addr, addr + 4].into_iter().zip(values).take(1 + usize::from(access.is_double()))
        {
            self.log.push(Entry { cycle, kind: Some(kind), addr, value });
        }
    }

    fn serve(&mut self, waiting: &mut Thread, cycle: Cycle, space: &Space) -> Option<Range<u32>> {
        if self.asking == YIELD {
            std::mem::swap(&mut self.thread, waiting);
        }
        (self.asking == ADD_FOR_ME).then(|| {
            let addr = self.line() + self.counter();
            let value = space.load(addr) + 1;
            space.store(addr, value, !0);
            self.log.push(Entry { cycle, kind: None, addr, value });
            addr..addr + 4
        })
    }
}

/// Replays all cores' accesses in order of time and core on a flat memory, which must agree.
pub fn check_against_flat_memory(testers: &[Tester]) {
    let mut log: Vec<_> = testers.iter().flat_map(|tester| &tester.log).collect();
    log.sort_by_key(|entry| (entry.cycle, entry.kind.is_some()));
    let mut memory = [0; 1024];
    for &Entry { cycle, kind, addr, value } in log {
        let word = &mut memory[addr as usize / 4];
        match kind {
            Some(Store) => {}
            Some(StoreConditional) | None => {
                assert_eq!(value, *word + 1, "cycle {cycle}: a lost update at {addr:#x}");
            }
            _ => assert_eq!(value, *word, "cycle {cycle}: a stale load from {addr:#x}"),
        }
        *word = value;
    }
}
