//! The statistics of a run, and their file.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use coreswap_sim::{Scheduler, Threading};
use serde::Serialize;
use tempfile::NamedTempFile;

use crate::machine::Totals;
use crate::untimed::Skipped;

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

#[derive(Serialize)]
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

#[derive(Debug, thiserror::Error)]
#[error(
    "cannot write statistics to {}: {source}; give --stats a file in a folder that exists and that \
     you may write",
    .path.display()
)]
pub struct StatsError {
    path: PathBuf,
    source: io::Error,
}

/// Where statistics will go. A file is replaced whole or not at all.
pub struct StatsFile {
    given: PathBuf,
    /// `None` for a device or a pipe, which can only be written in place.
    replaces: Option<PathBuf>,
}

impl StatsFile {
    /// Finds out now, rather than after a long run, whether the file can be written.
    pub fn prepare(path: &Path) -> Result<Self, StatsError> {
        let error = |source| StatsError { path: path.to_owned(), source };
        let replaces = match fs::metadata(path) {
            Ok(found) if found.is_dir() => return Err(error(io::ErrorKind::IsADirectory.into())),
            Ok(found) if !found.is_file() || path.starts_with("/dev/fd") => None,
            Ok(_) if ["/dev/stdout", "/dev/stderr"].map(Path::new).contains(&path) => None,
            Ok(_) => Some(fs::canonicalize(path).map_err(error)?),
            Err(_) => Some(std::path::absolute(path).map_err(error)?),
        };
        if let Some(target) = &replaces {
            draft_beside(target).map_err(error)?;
        }
        Ok(Self { given: path.to_owned(), replaces })
    }

    /// Whether writing would destroy `other`.
    pub fn is(&self, other: &Path) -> bool {
        self.replaces.is_some() && fs::canonicalize(other).ok() == self.replaces
    }

    pub fn write(&self, stats: &Stats) -> Result<(), StatsError> {
        let write = || {
            let text = serde_json::to_string_pretty(stats)? + "\n";
            let Some(target) = &self.replaces else {
                return fs::File::options()
                    .append(true)
                    .open(&self.given)?
                    .write_all(text.as_bytes());
            };
            let mut draft = draft_beside(target)?;
            draft.write_all(text.as_bytes())?;
            draft.persist(target)?;
            Ok(())
        };
        write().map_err(|source| StatsError { path: self.given.clone(), source })
    }
}

fn draft_beside(target: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new()
        .prefix(".coreswap-")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(target.parent().unwrap_or(target))
        // The draft's random name would only puzzle the user.
        .map_err(|error| error.kind().into())
}
