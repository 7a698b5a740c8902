//! The built-in timings of main memory.

use coreswap_sim::{Counters, Cycle};

use super::{MainMemory, MemoryRequest};
use crate::model::{Banks, Model};

/// Starts one access every `memory.interval` cycles, whatever its address.
#[derive(Clone, Debug)]
pub struct Flat {
    interval: Cycle,
    free_at: Cycle,
}

impl Flat {
    pub fn new(model: &Model) -> Self {
        Self { interval: model.memory_interval, free_at: 0 }
    }
}

impl MainMemory for Flat {
    fn access(&mut self, now: Cycle, _request: MemoryRequest) -> Cycle {
        let turn = self.free_at.max(now);
        self.free_at = turn + self.interval;
        turn
    }
}

/// Banks that each keep their last row open, on one channel. Consecutive rows go to consecutive
/// banks. Banks open their rows side by side, and the channel serves requests in order of arrival.
#[derive(Clone, Debug)]
pub struct Banked {
    config: Banks,
    channel: Flat,
    banks: Vec<Bank>,
    hits: u64,
    misses: u64,
    conflicts: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Bank {
    /// An address space, and a row of it.
    open: Option<(u16, u32)>,
    free_at: Cycle,
}

impl Banked {
    /// `model` has at least one bank.
    pub fn new(model: &Model) -> Self {
        let (config, banks) = (model.banks, vec![Bank::default(); model.banks.count]);
        Self { config, channel: Flat::new(model), banks, hits: 0, misses: 0, conflicts: 0 }
    }
}

impl MainMemory for Banked {
    fn access(&mut self, now: Cycle, request: MemoryRequest) -> Cycle {
        let Banks { count, row_size, activate, precharge } = self.config;
        let row = (request.line.space, request.line.addr / row_size);
        let bank = &mut self.banks[row.1 as usize % count];
        let (counter, opening) = match bank.open.replace(row) {
            Some(open) if open == row => (&mut self.hits, 0),
            Some(_) => (&mut self.conflicts, precharge + activate),
            None => (&mut self.misses, activate),
        };
        *counter += 1;
        let turn = self.channel.access(bank.free_at.max(now) + opening, request);
        bank.free_at = turn + self.channel.interval;
        turn
    }

    fn report(&self, counters: &mut Counters) {
        counters.add("row_hits", self.hits);
        counters.add("row_misses", self.misses);
        counters.add("row_conflicts", self.conflicts);
    }
}
