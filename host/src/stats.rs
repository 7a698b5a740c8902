//! The statistics of a run.

use std::collections::BTreeMap;
use std::time::Duration;

use coreswap_sim::{Scheduler, Threading};
use serde::{Deserialize, Serialize};

pub use crate::totals::Skipped;
use crate::totals::Totals;

const FORMAT: u32 = 1;

/// What a run came to. It serialises to the JSON of `--stats`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    format: u32,
    /// The program's own if it exited, or else that of the command: 124 at the limit on cycles, 125
    /// if the simulation failed, and 128 plus the signal that ended it.
    pub exit_status: u8,
    /// `exact`, or `loose` if every figure of simulated time is approximate.
    timing: &'static str,
    approximate: bool,
    /// Only with loose timing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quantum: Option<u64>,
    /// What ran untimed first. The other figures leave that out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fast_forward: Option<Skipped>,
    /// Simulated cycles.
    pub cycles: u64,
    /// Of all cores, unless one does not tell.
    pub instructions: Option<u64>,
    /// A digest of every transaction with its cycle, in 16 hexadecimal digits.
    pub trace_hash: String,
    /// To all boards.
    pub round_trips: u64,
    /// Frames that a link had to send again.
    pub retries: u64,
    /// Only in lockstep.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lockstep: Option<Accesses>,
    /// Where the host's time went.
    pub seconds: Seconds,
    /// How the host ran the model.
    pub host: Host,
    /// The simulated machine's counters, by names such as `l1d.misses` and `core3.l1d.misses`.
    pub counters: BTreeMap<String, u64>,
}

/// The data accesses of the cores on boards, in lockstep.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Accesses {
    /// Those that equalled the emulator's.
    pub matched: u64,
    /// Those that it could not follow.
    pub unchecked: u64,
    /// The instructions that were compared too, on cores with RVFI.
    pub instructions: u64,
}

/// How the host ran the model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Host {
    /// Host threads.
    pub threads: usize,
    /// What gave work to them, if there were several.
    pub scheduler: Option<&'static str>,
    /// How often one waited for another.
    pub hand_offs: u64,
    /// What the scheduler expected of them.
    pub predicted_speed_up: f64,
    /// The part of the time outside all components, if that was measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kernel_share: Option<f64>,
}

/// Wall time. With several threads, the parts are means over them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// All of it but the set-up: the sum of the other three.
    pub simulate: f64,
    /// In the links' drivers.
    pub driver: f64,
    /// In the adapters.
    pub adapter: f64,
    /// In the rest of the model.
    pub model: f64,
}

impl Stats {
    pub(crate) fn new(exit_status: u8, totals: &Totals, simulate: Duration) -> Self {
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
            lockstep: (totals.lockstep).map(|seen| Accesses {
                matched: seen.matched,
                unchecked: seen.unchecked,
                instructions: seen.instructions,
            }),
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
