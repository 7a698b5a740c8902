//! A statistics file, read back.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::stats::Seconds;

#[derive(Deserialize)]
pub struct Figures {
    pub exit_status: u8,
    pub cycles: u64,
    pub instructions: Option<u64>,
    pub trace_hash: String,
    pub round_trips: u64,
    pub seconds: Seconds,
    timing: Option<String>,
    pub counters: BTreeMap<String, u64>,
}

impl Figures {
    /// Cycles in a second.
    pub fn speed(&self) -> f64 {
        self.cycles as f64 / self.seconds.simulate.max(1e-9)
    }

    /// What must not depend on how a model was run.
    pub fn timing(&self) -> (u64, &str) {
        (self.cycles, &self.trace_hash)
    }

    /// Whether the run is exempt from equal results.
    pub fn is_loose(&self) -> bool {
        self.timing.as_deref() == Some("loose")
    }

    pub fn count(&self, name: &str) -> Option<f64> {
        self.counters.get(name).map(|&count| count as f64)
    }

    /// The counters of the whole machine, without those of each core and tile.
    pub fn totals(&self) -> impl Iterator<Item = (&str, u64)> {
        let is_instance = |name: &str| {
            let number = name.strip_prefix("core").or(name.strip_prefix("tile"));
            number.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        };
        let all = self.counters.iter().map(|(name, &count)| (name.as_str(), count));
        all.filter(move |(name, _)| !is_instance(name))
    }
}
