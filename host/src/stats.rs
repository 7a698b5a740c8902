//! The statistics of a run.

use std::collections::BTreeMap;
use std::time::Duration;

use coreswap_sim::{Scheduler, Threading};
use serde::{Deserialize, Serialize};

use crate::totals::{Skipped, Totals};

const FORMAT: u32 = 1;

#[derive(Serialize)]
pub struct Stats {
    format: u32,
    pub exit_status: u8,
    /// `exact`, or `loose` if every figure of simulated time is approximate.
    timing: &'static str,
    approximate: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quantum: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fast_forward: Option<Skipped>,
    pub cycles: u64,
    pub instructions: Option<u64>,
    pub trace_hash: String,
    pub round_trips: u64,
    pub retries: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lockstep: Option<Accesses>,
    pub seconds: Seconds,
    pub host: Host,
    pub counters: BTreeMap<String, u64>,
}

#[derive(Serialize)]
pub struct Accesses {
    pub matched: u64,
    pub unchecked: u64,
}

/// How the host ran the model.
#[derive(Serialize)]
pub struct Host {
    pub threads: usize,
    pub scheduler: Option<&'static str>,
    pub hand_offs: u64,
    pub predicted_speed_up: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kernel_share: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Seconds {
    pub simulate: f64,
    pub driver: f64,
    pub adapter: f64,
    pub model: f64,
}

impl Stats {
    pub fn new(exit_status: u8, totals: &Totals, simulate: Duration) -> Self {
        let Threading { threads, scheduler, predicted_speed_up, hand_offs, .. } = totals.threading;
        // Each part is a mean over the threads. The last sample may end a little after the run did.
        let driver = (totals.time.driver / threads as u32).min(simulate);
        let adapter = (totals.time.adapter / threads as u32).min(simulate - driver);
        let [simulate, driver, adapter, model] =
            [simulate, driver, adapter, simulate - driver - adapter].map(|time| time.as_secs_f64());
        Self {
            format: FORMAT,
            exit_status,
            timing: if totals.quantum.is_some() { "loose" } else { "exact" },
            approximate: totals.quantum.is_some(),
            quantum: totals.quantum,
            fast_forward: totals.skipped,
            cycles: totals.cycles,
            instructions: totals.instructions,
            trace_hash: format!("{:016x}", totals.trace_hash),
            round_trips: totals.round_trips,
            retries: totals.retries,
            lockstep: (totals.lockstep)
                .map(|seen| Accesses { matched: seen.matched, unchecked: seen.unchecked }),
            seconds: Seconds { simulate, driver, adapter, model },
            host: Host {
                threads,
                scheduler: scheduler.map(Scheduler::name),
                hand_offs,
                predicted_speed_up,
                kernel_share: totals.kernel_share,
            },
            counters: totals
                .counters
                .iter()
                .map(|(name, count)| (name.to_owned(), count))
                .collect(),
        }
    }
}
