//! The runs of a sweep, and which of them must agree.

use std::collections::{BTreeMap, BTreeSet};

use signal_hook::consts::{SIGINT, SIGTERM};

use super::Figures;
use crate::status;

pub struct Results<'a> {
    /// What all runs share.
    pub title: &'a str,
    pub keys: &'a [String],
    pub planned: usize,
    /// The runs that have ended.
    pub rows: Vec<Row<'a>>,
}

pub struct Row<'a> {
    pub id: &'a str,
    /// One for each key.
    pub values: &'a [String],
    pub cores: usize,
    /// Equal for runs whose trace hashes must be.
    pub machine: String,
    pub exit_status: u8,
    pub error: String,
    /// `None` if the simulation never started.
    pub figures: Option<Figures>,
}

impl Row<'_> {
    /// Whether it ended through the program or the model, and not through a board or the host.
    pub fn is_repeatable(&self) -> bool {
        let [interrupted, ended] = [SIGINT, SIGTERM].map(|signal| status::SIGNAL + signal as u8);
        self.figures.is_some() && ![status::FAILED, interrupted, ended].contains(&self.exit_status)
    }

    pub fn status(&self) -> &'static str {
        if self.exit_status == 0 { "ok" } else { "failed" }
    }
}

impl<'a> Results<'a> {
    pub fn failed(&self) -> usize {
        self.rows.iter().filter(|row| row.exit_status != 0).count()
    }

    /// The groups of two or more runs that simulated the same thing exactly.
    pub fn comparable(&self) -> Vec<Vec<&Row<'a>>> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for row in self.rows.iter().filter(|row| row.is_repeatable()) {
            if row.figures.as_ref().is_some_and(|figures| !figures.is_loose()) {
                groups.entry(&row.machine).or_default().push(row);
            }
        }
        groups.into_values().filter(|group| group.len() > 1).collect()
    }

    /// Those of them that differ in trace hash or cycles.
    pub fn disagreements(&self) -> Vec<Vec<&Row<'a>>> {
        let mut groups = self.comparable();
        groups.retain(|group| {
            let timings = group.iter().flat_map(|row| &row.figures).map(Figures::timing);
            timings.collect::<BTreeSet<_>>().len() > 1
        });
        groups
    }
}

/// A run's name, such as `cores=2 backend=emu`.
pub fn label(keys: &[String], values: &[String]) -> String {
    let pairs = keys.iter().zip(values).map(|(key, value)| format!("{key}={value}"));
    pairs.collect::<Vec<_>>().join(" ").replace(char::is_control, " ")
}
