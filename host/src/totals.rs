//! What a run has come to, however it was timed.

use coreswap_adapters::TimeSplit;
use coreswap_emu::lockstep::Coverage;
use coreswap_sim::{Counters, Cycle, Threading};
use serde::Serialize;

#[derive(Default)]
pub struct Totals {
    pub cycles: Cycle,
    /// `None` if a board can no longer be asked.
    pub instructions: Option<u64>,
    pub trace_hash: u64,
    pub round_trips: u64,
    pub retries: u64,
    pub time: TimeSplit,
    pub counters: Counters,
    pub lockstep: Option<Coverage>,
    pub threading: Threading,
    pub kernel_share: Option<f64>,
    pub skipped: Option<Skipped>,
    /// Only with loose timing.
    pub quantum: Option<Cycle>,
}

/// What was run untimed.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// Over all cores.
    pub instructions: u64,
    /// How far the guest's clocks moved.
    pub cycles: Cycle,
}

impl Totals {
    /// Adds an adapter's figures.
    pub fn add_link(&mut self, round_trips: u64, retries: u64, time: TimeSplit) {
        self.round_trips += round_trips;
        self.retries += retries;
        self.time.driver += time.driver;
        self.time.adapter += time.adapter;
    }
}
