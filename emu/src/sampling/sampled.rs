//! Soft cores that are watched in every span.

use std::sync::Arc;

use coreswap_sim::Counters;

use super::{SPAN, Sampler, Sighting, Watcher, span_end};
use crate::isa::Arch;
use crate::ports::{
    Access, CoreCounters, Cores, EarlyRequests, Fetched, Memory, Pins, Progress, Requests,
    UNKNOWN_PC, WIDEST_FETCH, WideRequests,
};

/// Cores that tell a [`Watcher`] when they spin. No run of theirs may pass [`Cores::pause`].
pub struct Sampled<C> {
    /// The cores. Running them directly hides that from the watcher.
    pub cores: C,
    /// The first cycle of the present or next span.
    start: u64,
    samplers: Vec<Sampler>,
    numbers: Vec<usize>,
    watcher: Arc<dyn Watcher>,
}

impl<C: Cores> Sampled<C> {
    /// `cores` are just out of reset, and the watcher knows them by `numbers`.
    pub fn new(cores: C, arch: Arch, numbers: Vec<usize>, watcher: Arc<dyn Watcher>) -> Self {
        let samplers = (0..cores.count()).map(|_| Sampler::new(arch)).collect();
        Self { cores, start: span_end(0) - SPAN, samplers, numbers, watcher }
    }

    /// Reports a span that is over, and returns whether cycle `now` is in one.
    #[cold]
    #[inline(never)]
    fn reach(&mut self, now: u64) -> bool {
        if now >= self.start + SPAN {
            for (sampler, &core) in self.samplers.iter_mut().zip(&self.numbers) {
                if let Some((end, spin)) = sampler.reach(now) {
                    self.watcher.saw(core, end, Sighting::Spins(spin));
                }
            }
            self.start = span_end(now) - SPAN;
        }
        now >= self.start
    }

    #[cold]
    #[inline(never)]
    fn run_in_span(&mut self, memory: &mut dyn Memory, from: u64) -> Result<Progress, C::Error> {
        let progress = self.cores.run_sampled(memory, from, &mut self.samplers)?;
        self.reach(progress.reached);
        Ok(progress)
    }
}

impl<C: Cores> Cores for Sampled<C> {
    type Error = C::Error;

    #[inline]
    fn count(&self) -> usize {
        self.cores.count()
    }

    #[inline]
    fn requests(&self, core: usize, now: u64) -> Requests {
        self.cores.requests(core, now)
    }

    #[inline]
    fn wide_requests(&self, core: usize) -> WideRequests {
        self.cores.wide_requests(core)
    }

    #[inline]
    fn early_requests(&self, core: usize) -> EarlyRequests {
        self.cores.early_requests(core)
    }

    #[inline]
    fn upper_data(&self, core: usize) -> u32 {
        self.cores.upper_data(core)
    }

    fn set_pins(&mut self, core: usize, pins: Pins) -> Result<bool, C::Error> {
        self.cores.set_pins(core, pins)
    }

    fn is_asleep(&self, core: usize) -> bool {
        self.cores.is_asleep(core)
    }

    #[inline(always)]
    fn run(&mut self, memory: &mut impl Memory, from: u64) -> Result<Progress, C::Error> {
        if from >= self.start && self.reach(from) {
            return self.run_in_span(memory, from);
        }
        self.cores.run(memory, from)
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, C::Error> {
        self.cores.counters()
    }

    fn own_counters(&self, core: usize, counters: &mut Counters) {
        self.cores.own_counters(core, counters);
    }

    fn pc(&self, core: usize) -> Option<u32> {
        self.cores.pc(core)
    }

    #[inline]
    fn pause(&self, now: u64) -> u64 {
        if now < self.start {
            return self.start;
        }
        std::hint::cold_path();
        let end = span_end(now);
        if now < end - SPAN { end - SPAN } else { end }
    }
}

/// Shows samplers the answers that cores get. A fetch of one word counts as an instruction that runs.
pub struct Tap<'a> {
    /// Not generic, so that the cores' loops are compiled only once more.
    pub memory: &'a mut dyn Memory,
    pub samplers: &'a mut [Sampler],
}

impl Memory for Tap<'_> {
    fn fetch(&mut self, core: usize, now: u64, addr: u32) -> Option<Fetched> {
        self.memory.fetch(core, now, addr).inspect(|&word| self.samplers[core].fetched(addr, word))
    }

    fn fetch_words(
        &mut self,
        core: usize,
        now: u64,
        addr: u32,
        count: u8,
        words: &mut [u32; WIDEST_FETCH],
    ) -> Option<bool> {
        self.memory.fetch_words(core, now, addr, count, words)
    }

    fn access(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> Option<u32> {
        self.memory.access(core, now, access, pc).inspect(|_| self.samplers[core].accessed(access))
    }

    fn access_double(
        &mut self,
        core: usize,
        now: u64,
        access: &Access,
        upper: u32,
        pc: u32,
    ) -> Option<u64> {
        let answer = self.memory.access_double(core, now, access, upper, pc);
        answer.inspect(|_| self.samplers[core].accessed(access))
    }

    fn speculate_double(
        &mut self,
        core: usize,
        now: u64,
        load: &Access,
        pc: u32,
    ) -> Option<Option<u64>> {
        let answer = self.memory.speculate_double(core, now, load, pc);
        if let Some(Some(_)) = answer {
            self.samplers[core].accessed(&Access { kind: Default::default(), ..*load });
        }
        answer
    }

    fn speculate(&mut self, core: usize, now: u64, load: &Access) -> Option<Fetched> {
        self.speculate_from(core, now, load, UNKNOWN_PC)
    }

    fn request_line(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> bool {
        self.memory.request_line(core, now, access, pc)
    }

    fn speculate_from(&mut self, core: usize, now: u64, load: &Access, pc: u32) -> Option<Fetched> {
        let answer = self.memory.speculate_from(core, now, load, pc);
        if let Some(Fetched::Word(_)) = answer {
            self.samplers[core].accessed(&Access { kind: Default::default(), ..*load });
        }
        answer
    }

    fn limit(&self) -> u64 {
        self.memory.limit()
    }

    fn lookahead(&self) -> u64 {
        self.memory.lookahead()
    }

    fn promise(&self) -> u64 {
        self.memory.promise()
    }
}
