//! Reading what a run has come to out of its components and boards.

use coreswap_emu::ports::{CoreCounters, Cores};
use coreswap_emu::predictor;
use coreswap_sim::{Counters, Simulator};

use super::Machine;
use crate::counters::add_under;
use crate::totals::Totals;

/// Reads the counters of some cores, with their numbers.
pub type Tally = Box<dyn Fn(&mut Simulator) -> Option<Vec<(usize, Counters)>>>;

fn named(counts: CoreCounters) -> Counters {
    let mut counters = Counters::default();
    counters.add("instructions", counts.instructions);
    counters.add("branches", counts.branches);
    counters.add("mispredictions", counts.mispredictions);
    counters
}

pub fn tally<C: Cores>(
    reach: impl Fn(&mut Simulator) -> &mut C + 'static,
    numbers: Vec<usize>,
) -> Tally {
    Box::new(move |simulator| {
        let cores = reach(simulator);
        let mut all: Vec<Counters> = cores.counters().ok()?.into_iter().map(named).collect();
        all.iter_mut().enumerate().for_each(|(index, own)| cores.own_counters(index, own));
        Some(numbers.iter().copied().zip(all).collect())
    })
}

impl Machine {
    /// Ends the run.
    pub fn finish(mut self) -> Totals {
        let (cycles, trace_hash) = (self.now(), self.model.trace_hash());
        let mut totals = Totals { cycles, trace_hash, skipped: self.skipped, ..Totals::default() };
        self.ask_boards(&mut totals);
        totals.counters = self.model.simulator.counters();
        self.count_cores(&mut totals.counters);
        if let ends @ [_, _, ..] = &self.system.ends()[..] {
            for (program, end) in ends.iter().enumerate() {
                let end = end.map_or(cycles, |end| end.saturating_sub(self.epoch()));
                totals.counters.add(&format!("program{program}.cycles"), end);
            }
        }
        let simulator = &mut self.model.simulator;
        Totals {
            instructions: totals.counters.get("instructions"),
            lockstep: self.boards.lockstep.map(|gauge| gauge(simulator)),
            threading: simulator.threading(),
            kernel_share: simulator.kernel_share(),
            ..totals
        }
    }

    /// Adds up the links' figures, and adds tallies for the boards' cores. After a failure those are empty,
    /// since asking a board could cost another timeout.
    fn ask_boards(&mut self, totals: &mut Totals) {
        let simulator = &mut self.model.simulator;
        for &share in &self.boards.shares {
            let mut most_trips = 0;
            for (reach, numbers) in self.boards.adapters.drain(..share) {
                let adapter = reach(simulator);
                most_trips = adapter.round_trips().max(most_trips);
                totals.add_link(0, adapter.retries(), adapter.time_split());
                self.tallies.push(if self.failed {
                    Box::new(|_| None)
                } else {
                    tally(reach, numbers)
                });
            }
            totals.round_trips += most_trips;
        }
        if let Some(reach) = &self.boards.cached {
            let adapter = reach(simulator);
            let split = adapter.time_split();
            let counters =
                (!self.failed).then(|| adapter.collect().and_then(|()| adapter.counters()));
            let counters: Option<Vec<_>> = (counters.and_then(Result::ok)).map(|counters| {
                adapter.numbers().into_iter().zip(counters.into_iter().map(named)).collect()
            });
            totals.add_link(adapter.round_trips(), adapter.retries(), split);
            self.tallies.push(Box::new(move |_| counters.clone()));
        }
        self.model.devices.add_links(simulator, totals);
    }

    /// Counts every core's instructions and branches, or no core's if one does not tell.
    fn count_cores(&mut self, counters: &mut Counters) {
        let (simulator, debugged) = (&mut self.model.simulator, std::mem::take(&mut self.debugged));
        self.tallies.extend(debugged.into_tallies(self.model.seats.len()));
        let cores: Option<Vec<_>> = self.tallies.iter().map(|tally| tally(simulator)).collect();
        let Some(cores) = cores else { return };
        let has_rtl = self.is_rtl.contains(&true);
        for (core, counts) in cores.iter().flatten() {
            // RVFI tells of neither.
            counts
                .iter()
                .filter(|&(name, _)| !(has_rtl && matches!(name, "branches" | "mispredictions")))
                .for_each(|(name, count)| counters.add_for(&format!("core{core}"), name, count));
        }
        for (core, on_board) in &self.board_predictors {
            add_under(counters, Some(&format!("core{core}")), "", |own| {
                predictor::report(on_board, own)
            });
        }
        self.out_of_order.report(simulator, counters);
    }
}
