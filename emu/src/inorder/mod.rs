//! The in-order core: one instruction a cycle, two ports, and no cache inside.

mod decode_cache;
mod pipeline;
mod predictor;

use std::convert::Infallible;

use decode_cache::DecodeCache;
use pipeline::Core;
pub use predictor::Predictor;

use crate::isa::Isa;
use crate::ports::{CoreCounters, Cores, Memory, Progress, Requests};

/// The core's parameters. The defaults are the PowerPC 405's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoreParams {
    /// How conditional branches are guessed.
    pub predictor: Predictor,
    /// Cycles lost to a wrong guess.
    pub mispredict_penalty: u8,
    /// Cycles for which a word-by-word multiplication holds the pipeline, at least 1.
    pub multiply_cycles: u8,
    /// Cycles for which a division holds the pipeline, at least 1.
    pub divide_cycles: u8,
}

impl Default for CoreParams {
    fn default() -> Self {
        Self {
            predictor: Predictor::Static,
            mispredict_penalty: 2,
            multiply_cycles: 4,
            divide_cycles: 35,
        }
    }
}

/// In-order cores that share a clock.
pub struct InOrder<I: Isa> {
    cores: Vec<Core<I>>,
    /// The cores that are not blocked. Only valid during a run; kept for its allocation.
    busy: Vec<usize>,
}

impl<I: Isa> InOrder<I> {
    /// `count` cores, just out of reset.
    pub fn new(count: usize, params: CoreParams) -> Self {
        Self { cores: (0..count).map(|_| Core::new(params)).collect(), busy: Vec::new() }
    }

    fn run_together(
        &mut self,
        decoded: &mut DecodeCache<I>,
        memory: &mut impl Memory,
        from: u64,
    ) -> Progress {
        self.busy.clear();
        self.busy.extend(0..self.cores.len());
        let mut now = from;
        loop {
            self.busy.retain(|&index| self.cores[index].cycle(decoded, memory, index, now));
            now += 1;
            if self.busy.is_empty() || now >= memory.limit() {
                return Progress { reached: now, blocked: self.busy.is_empty() };
            }
        }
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
    fn run(&mut self, memory: &mut impl Memory, from: u64) -> Result<Progress, Infallible> {
        Ok(DecodeCache::with(|decoded| match self.cores.as_mut_slice() {
            [core] => core.run_alone(decoded, memory, from),
            _ => self.run_together(decoded, memory, from),
        }))
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, Infallible> {
        Ok(self.cores.iter().map(Core::counters).collect())
    }
}
