//! The out-of-order core: superscalar, speculative, with a register update unit (RUU).
//!
//! ```text
//! fetch queue ─▶ rename ─▶ RUU ─▶ stations ─▶ function units ─▶ commit
//!                           └───▶ load/store queue ⇄ the data cache
//! ```
//!
//! Instructions run from renamed values, in the order in which those arrive, and by the definitions
//! in [`isa`](crate::isa). The core follows Minai et al., *Implementation of ISIS-SimpleScalar*.

mod commit;
mod counters;
mod decode;
mod dispatch;
mod early;
mod fetch;
mod issue;
mod lsq;
mod params;
mod pipeline;
mod predictor;
mod sampling;
mod shadow;
mod slots;
#[cfg(test)]
mod tests;
mod values;

use coreswap_sim::Counters;
pub use params::{Params, Scheme};
use pipeline::{Core, Pipeline, Ports};
pub use shadow::Divergence;

use crate::isa::{Arch, Mips, Rv32, Rv64};
use crate::params::CoreParams;
use crate::ports::{
    CoreCounters, Cores, EarlyRequests, Fetched, Memory, Pins, Progress, Requests, WideRequests,
};
use crate::predictor::BranchPredictor;
use crate::sampling::{Sampler, Tap};
use crate::units::Units;

/// All that shapes a core.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// Its widths and sizes.
    pub params: Params,
    /// Its function units.
    pub units: Units,
    /// No fetch crosses a multiple of this power of two.
    pub line_size: u32,
    /// Whether to hold every commit against the same instructions run in order.
    pub check: bool,
    /// Each core gets a clone of this in place of the one that `params` names.
    pub predictor: Option<Box<dyn BranchPredictor>>,
    /// Whether loads and stores ask for their lines early, which pays if the L1 has several MSHRs.
    pub overlap_misses: bool,
}

impl Default for Setup {
    fn default() -> Self {
        let units = Units::standard(CoreParams::default());
        Self {
            params: Params::default(),
            units,
            line_size: 32,
            check: false,
            predictor: None,
            overlap_misses: false,
        }
    }
}

/// Why there can be no such core.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SetupError {
    /// Its instructions have no description for renaming.
    #[error(
        "the out-of-order core runs only MIPS and RISC-V, and this program is for {0}; build it for \
         one of those (for a bundled one, add --isa mips or --isa rv64), or use --core inorder"
    )]
    InstructionSet(Arch),
    /// A parameter is beyond the limits in [`Params`].
    #[error("a width or size of the out-of-order core is beyond its limits; see those of `Params`")]
    Limits,
}

struct Seat {
    ports: Ports,
    /// Whether it is not blocked. Only valid during a run.
    busy: bool,
    core: Box<dyn Pipeline>,
    fresh: sampling::Fresh,
}

impl Seat {
    #[inline(always)]
    fn cycle(&mut self, memory: &mut impl Memory, index: usize, now: u64) -> bool {
        let ports = &mut self.ports;
        if let Some(access) = &ports.access {
            ports.answer = match access.is_double() {
                true => memory.access_double(index, now, access, ports.upper, ports.pc),
                false => memory.access(index, now, access, ports.pc).map(u64::from),
            };
        }
        if let Some(load) = &ports.load {
            ports.loaded =
                match load.is_double() {
                    true => memory.speculate_double(index, now, load, ports.load_pc),
                    false => memory.speculate_from(index, now, load, ports.load_pc).map(|loaded| {
                        match loaded {
                            Fetched::Word(lanes) => Some(lanes.into()),
                            Fetched::Refused => None,
                        }
                    }),
                };
        }
        if let Some((access, pc)) = &ports.early {
            ports.early_taken = memory.request_line(index, now, access, *pc);
        }
        ports.fetched = match ports.fetch_words {
            0 => None,
            count => memory.fetch_words(index, now, ports.fetch, count, &mut ports.words),
        };
        self.core.cycle(now, ports)
    }
}

/// Out-of-order cores that share a clock and a memory.
pub struct OutOfOrder(Vec<Seat>);

impl OutOfOrder {
    /// `count` cores, just out of reset.
    ///
    /// # Errors
    ///
    /// If the instruction set is the 405's, or a parameter is beyond its limits.
    pub fn new(arch: Arch, count: usize, setup: &Setup) -> Result<Self, SetupError> {
        if !setup.params.are_valid() || !setup.line_size.is_power_of_two() {
            return Err(SetupError::Limits);
        }
        let build = Self::builder(arch)?;
        let seat = |_| {
            let mut ports = Ports::default();
            Seat { core: build(setup, &mut ports), ports, busy: true, fresh: Default::default() }
        };
        Ok(Self((0..count).map(seat).collect()))
    }

    /// Says whether there is such a core for `arch`.
    ///
    /// # Errors
    ///
    /// If there is none.
    pub fn supports(arch: Arch) -> Result<(), SetupError> {
        Self::builder(arch).map(drop)
    }

    fn builder(arch: Arch) -> Result<Builder, SetupError> {
        match arch {
            Arch::Mips => Ok(|setup, ports| Box::new(Core::<Mips<true>>::new(setup, ports))),
            Arch::Mipsel => Ok(|setup, ports| Box::new(Core::<Mips<false>>::new(setup, ports))),
            Arch::Rv32 => Ok(|setup, ports| Box::new(Core::<Rv32>::new(setup, ports))),
            Arch::Rv64 => Ok(|setup, ports| Box::new(Core::<Rv64>::new(setup, ports))),
            other => Err(SetupError::InstructionSet(other)),
        }
    }

    #[inline]
    fn unless_diverged(&mut self, progress: Progress) -> Result<Progress, Divergence> {
        self.0.iter_mut().find_map(|seat| seat.core.take_divergence()).map_or(Ok(progress), Err)
    }

    /// All that one core has counted before cycle `now`, by name.
    pub fn report(&self, core: usize, now: u64) -> Vec<(&'static str, u64)> {
        self.0[core].core.counts(now).named()
    }
}

type Builder = fn(&Setup, &mut Ports) -> Box<dyn Pipeline>;

/// Runs cycles from `now` on, while they are busy and the memory allows.
#[inline(always)]
fn run_while<M: Memory>(
    memory: &mut M,
    mut now: u64,
    mut cycle: impl FnMut(&mut M, u64) -> bool,
) -> Progress {
    loop {
        let busy = cycle(memory, now);
        now += 1;
        if !busy || now >= memory.limit() {
            return Progress { reached: now, blocked: !busy };
        }
    }
}

impl Cores for OutOfOrder {
    type Error = Divergence;

    fn count(&self) -> usize {
        self.0.len()
    }

    fn requests(&self, core: usize, _now: u64) -> Requests {
        let Ports { fetch, fetch_words, access, pc, .. } = self.0[core].ports;
        Requests { fetch: (fetch_words > 0).then_some(fetch), access, pc }
    }

    fn wide_requests(&self, core: usize) -> WideRequests {
        let Ports { fetch_words, load, .. } = self.0[core].ports;
        WideRequests { fetch_words, load }
    }

    fn early_requests(&self, core: usize) -> EarlyRequests {
        let Ports { load_pc, early, .. } = self.0[core].ports;
        EarlyRequests { load_pc: Some(load_pc), line: early }
    }

    fn upper_data(&self, core: usize) -> u32 {
        self.0[core].ports.upper
    }

    fn set_pins(&mut self, core: usize, pins: Pins) -> Result<bool, Divergence> {
        self.0[core].core.set_pins(pins);
        Ok(true)
    }

    fn is_asleep(&self, core: usize) -> bool {
        self.0[core].core.is_asleep()
    }

    fn own_counters(&self, core: usize, counters: &mut Counters) {
        self.0[core].core.report_predictor(counters);
    }

    fn run(&mut self, memory: &mut impl Memory, from: u64) -> Result<Progress, Divergence> {
        let progress = match &mut self.0[..] {
            [seat] => run_while(memory, from, |memory, now| seat.cycle(memory, 0, now)),
            seats => {
                seats.iter_mut().for_each(|seat| seat.busy = true);
                run_while(memory, from, |memory, now| {
                    seats.iter_mut().enumerate().fold(false, |any, (index, seat)| {
                        seat.busy = seat.busy && seat.cycle(memory, index, now);
                        any | seat.busy
                    })
                })
            }
        };
        self.unless_diverged(progress)
    }

    fn pc(&self, core: usize) -> Option<u32> {
        Some(self.0[core].core.pc())
    }

    fn run_sampled(
        &mut self,
        memory: &mut dyn Memory,
        from: u64,
        samplers: &mut [Sampler],
    ) -> Result<Progress, Divergence> {
        self.0.iter_mut().for_each(|seat| seat.busy = true);
        let progress = run_while(&mut Tap { memory, samplers }, from, |tap, now| {
            let seats = self.0.iter_mut().enumerate();
            seats.fold(false, |any, (index, seat)| seat.sampled_cycle(tap, index, now) | any)
        });
        self.unless_diverged(progress)
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, Divergence> {
        Ok(self.0.iter().map(|seat| seat.core.counts(0).core).collect())
    }
}
