//! The choices that change how a model runs.

use std::num::NonZeroUsize;

use crate::Scheduler;

/// How many threads to schedule a model for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Threads {
    /// Up to one for each of the host's cores, for as long as that is faster.
    Auto,
    /// This many, within 1 to [`Threads::MOST`], or fewer if the model has too few tasks.
    Count(usize),
}

impl Threads {
    /// The most threads that a schedule has.
    pub const MOST: usize = 256;

    pub(crate) fn count(self, options: Options) -> usize {
        let count = if let Self::Count(count) = self { count } else { options.cores() };
        count.clamp(1, Self::MOST)
    }
}

/// How to run a model. No option changes a result.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub(crate) vectorize: bool,
    pub(crate) check: bool,
    pub(crate) naive: bool,
    pub(crate) sample: bool,
    pub(crate) threads: Threads,
    pub(crate) scheduler: Option<Scheduler>,
    host_cores: Option<usize>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            vectorize: true,
            check: false,
            naive: false,
            sample: false,
            threads: Threads::Count(1),
            scheduler: None,
            host_cores: None,
        }
    }
}

impl Options {
    /// Runs like components with one call (the default), or each with a call of its own.
    pub fn vectorize(self, vectorize: bool) -> Self {
        Self { vectorize, ..self }
    }

    /// Verifies every [`Rule`](crate::Rule) while running. With a count of threads, it also hands work
    /// over where that does not pay, to try more of the schedule.
    pub fn check(self, check: bool) -> Self {
        Self { check, ..self }
    }

    /// Ignores the schedule, sleep and the horizon: in every cycle, repeats every `phase` until no
    /// signal changes. This is slow and plainly right, and so an oracle for tests. It turns the
    /// other options off.
    pub fn naive(self, naive: bool) -> Self {
        Self { naive, ..self }
    }

    /// Spreads the model over threads; the default is one.
    pub fn threads(self, threads: Threads) -> Self {
        Self { threads, ..self }
    }

    /// The strategy for that. By default, it is the one whose schedule is predicted to be fastest.
    pub fn scheduler(self, scheduler: Option<Scheduler>) -> Self {
        Self { scheduler, ..self }
    }

    /// How many threads may run at once; by default, as many as the host gives this process. A schedule
    /// for more is kept, and its threads take turns.
    pub fn host_cores(self, cores: usize) -> Self {
        Self { host_cores: Some(cores.max(1)), ..self }
    }

    /// Measures [`Simulator::kernel_share`](crate::Simulator::kernel_share), with one more thread.
    pub fn sample(self, sample: bool) -> Self {
        Self { sample, ..self }
    }

    pub(crate) fn cores(&self) -> usize {
        let available = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        self.host_cores.unwrap_or_else(available)
    }
}
