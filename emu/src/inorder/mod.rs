//! The in-order core: one instruction a cycle, two ports, and no cache inside.

mod debugged;
mod decode_cache;
mod pipeline;
mod scoreboard;

use std::convert::Infallible;

use coreswap_sim::Counters;
pub use debugged::{Debugged, Probe};
pub(crate) use decode_cache::DecodeCache;
use pipeline::Core;

use crate::isa::Isa;
pub use crate::params::{CoreParams, Predictor};
use crate::ports::{CoreCounters, Cores, Memory, Pins, Progress, Requests};
use crate::predictor::BranchPredictor;
use crate::units::Units;

/// One in-order core with a memory of its own.
pub struct Solo<I: Isa>(Core<I>);

impl<I: Isa> Solo<I> {
    /// A core just out of reset, with the default function units.
    pub fn new(params: CoreParams) -> Self {
        Self::with_units(params, &Units::standard(params))
    }

    /// Likewise, with a copy of `units`.
    pub fn with_units(params: CoreParams, units: &Units) -> Self {
        Self(Core::new(params, units))
    }

    /// Replaces the predictor that its parameters name.
    pub fn set_predictor(&mut self, predictor: Box<dyn BranchPredictor>) {
        self.0.timing.predictor = Some(predictor);
    }
}

impl<I: Isa> Cores for Solo<I> {
    type Error = Infallible;

    #[inline]
    fn count(&self) -> usize {
        1
    }

    #[inline]
    fn requests(&self, _core: usize, now: u64) -> Requests {
        self.0.requests(now)
    }

    #[inline]
    fn upper_data(&self, _core: usize) -> u32 {
        self.0.cpu.upper_data()
    }

    fn set_pins(&mut self, _core: usize, pins: Pins) -> Result<bool, Infallible> {
        self.0.set_pins(pins);
        Ok(true)
    }

    fn is_asleep(&self, _core: usize) -> bool {
        self.0.is_asleep()
    }

    #[inline]
    fn run(&mut self, memory: &mut impl Memory, from: u64) -> Result<Progress, Infallible> {
        Ok(DecodeCache::with(|decoded| self.0.run_alone(decoded, memory, from)))
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, Infallible> {
        Ok(vec![self.0.counters()])
    }

    fn pc(&self, _core: usize) -> Option<u32> {
        Some(self.0.pc())
    }

    fn own_counters(&self, _core: usize, counters: &mut Counters) {
        self.0.report(counters);
    }
}

/// In-order cores that share a clock and a memory.
pub struct InOrder<I: Isa> {
    cores: Vec<Core<I>>,
    decoded: DecodeCache<I>,
    /// The cores that are not blocked. Only valid during a run; kept for its allocation.
    busy: Vec<usize>,
}

impl<I: Isa> InOrder<I> {
    /// `count` cores, just out of reset, with the default function units.
    pub fn new(count: usize, params: CoreParams) -> Self {
        Self::with_units(count, params, &Units::standard(params))
    }

    /// Likewise, each with a copy of `units`.
    pub fn with_units(count: usize, params: CoreParams, units: &Units) -> Self {
        let cores = (0..count).map(|_| Core::new(params, units)).collect();
        Self { cores, decoded: DecodeCache::new(), busy: Vec::new() }
    }

    /// Replaces the predictor that the parameters name, in one core.
    pub fn set_predictor(&mut self, core: usize, predictor: Box<dyn BranchPredictor>) {
        self.cores[core].timing.predictor = Some(predictor);
    }

    /// Simulates cycle `now` of one core, and returns its outputs in the next cycle.
    ///
    /// The flag is false if they will not change until a request is answered.
    #[inline(always)]
    pub fn step(&mut self, index: usize, memory: &mut impl Memory, now: u64) -> (Requests, bool) {
        let core = &mut self.cores[index];
        let busy = core.cycle(&mut self.decoded, memory, index, now);
        (core.requests(now + 1), busy)
    }
}

impl<I: Isa> Cores for InOrder<I> {
    type Error = Infallible;

    #[inline]
    fn count(&self) -> usize {
        self.cores.len()
    }

    #[inline]
    fn requests(&self, core: usize, now: u64) -> Requests {
        self.cores[core].requests(now)
    }

    #[inline]
    fn upper_data(&self, core: usize) -> u32 {
        self.cores[core].cpu.upper_data()
    }

    fn set_pins(&mut self, core: usize, pins: Pins) -> Result<bool, Infallible> {
        self.cores[core].set_pins(pins);
        Ok(true)
    }

    fn is_asleep(&self, core: usize) -> bool {
        self.cores[core].is_asleep()
    }

    fn run(&mut self, memory: &mut impl Memory, mut now: u64) -> Result<Progress, Infallible> {
        const BLOCKED: usize = usize::MAX;
        let (cores, decoded, busy) = (&mut self.cores[..], &mut self.decoded, &mut self.busy);
        busy.clear();
        busy.extend(0..cores.len());
        loop {
            // Marking and sweeping leaves the host more registers than closing up as it goes.
            let mut any_blocked = false;
            for index in busy.iter_mut() {
                if !cores[*index].cycle(decoded, memory, *index, now) {
                    std::hint::cold_path();
                    (*index, any_blocked) = (BLOCKED, true);
                }
            }
            if any_blocked {
                busy.retain(|&index| index != BLOCKED);
            }
            now += 1;
            if busy.is_empty() || now >= memory.limit() {
                return Ok(Progress { reached: now, blocked: busy.is_empty() });
            }
        }
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, Infallible> {
        Ok(self.cores.iter().map(Core::counters).collect())
    }

    #[inline]
    fn pc(&self, core: usize) -> Option<u32> {
        Some(self.cores[core].pc())
    }

    fn own_counters(&self, core: usize, counters: &mut Counters) {
        self.cores[core].report(counters);
    }
}
