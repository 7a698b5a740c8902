//! A sweep's folder, which is a stored format.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Plan, Point, digest};
use crate::output::replace;
use crate::report::{Figures, Results, Row};

const FORMAT: u32 = 1;
const PLAN: &str = "sweep.json";
const RUNS: &str = "runs";
const TABLE: &str = "results.csv";
const REPORT: &str = "report.html";
const OUTCOME: &str = "outcome.json";
pub const STATS: &str = "stats.json";

#[derive(Debug, thiserror::Error)]
pub enum FolderError {
    #[error("cannot write {}: {source}; give --out a folder that you may write, on a disk with room", .path.display())]
    Write { path: PathBuf, source: io::Error },
    #[error("cannot read {}: {source}; name the folder of a sweep, or start afresh in another", .path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("{} has format {format}, and this coreswap reads {FORMAT}; upgrade it, or choose another folder", .path.display())]
    Format { path: PathBuf, format: u32 },
    #[error("{} is not from a sweep, which would overwrite it; give --out another folder", .0.display())]
    Foreign(PathBuf),
    #[error("another sweep is at work in {}; wait for it, or give --out another folder", .0.display())]
    Busy(PathBuf),
}

impl FolderError {
    pub(super) fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self {
        |source| Self::Write { path: path.into(), source }
    }
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format: u32,
    #[serde(flatten)]
    contents: T,
}

/// How a run ended. It is written last, so a run without one was cut short.
#[derive(Serialize, Deserialize)]
struct Outcome {
    simulator: String,
    exit_status: u8,
    error: String,
}

pub struct Folder {
    /// Absolute, since runs start elsewhere.
    pub path: PathBuf,
    pub plan: Plan,
    _lock: Option<File>,
}

impl Folder {
    /// Makes `plan` the folder's, and keeps other sweeps out. Earlier runs stay where they are.
    pub fn begin(path: &Path, plan: Plan) -> Result<Self, FolderError> {
        if path.join(PLAN).exists() {
            read_plan(path)?;
        } else if let Some(file) =
            [TABLE, REPORT, RUNS].map(|name| path.join(name)).into_iter().find(|file| file.exists())
        {
            return Err(FolderError::Foreign(file));
        }
        let made = fs::create_dir_all(path).and_then(|()| fs::canonicalize(path));
        let path = made.map_err(FolderError::writing(path))?;
        let lock = lock(&path)?.ok_or_else(|| FolderError::Busy(path.clone()))?;
        write_json(&path.join(PLAN), &Versioned { format: FORMAT, contents: &plan })?;
        Ok(Self { path, plan, _lock: Some(lock) })
    }

    /// Opens a folder in which a sweep may be at work.
    pub fn open(path: &Path) -> Result<Self, FolderError> {
        let plan = read_plan(path)?;
        let path = fs::canonicalize(path).map_err(FolderError::writing(path))?;
        Ok(Self { path, plan, _lock: None })
    }

    pub(super) fn of(&self, point: &Point) -> PathBuf {
        self.path.join(RUNS).join(&point.id)
    }

    /// The runs that are still to do. It forgets failures that may not happen again.
    pub fn unfinished(&self) -> Result<Vec<&Point>, FolderError> {
        let finished = |point: &&Point| self.row(point).is_some_and(|row| row.is_repeatable());
        let left: Vec<_> = self.plan.runs.iter().filter(|point| !finished(point)).collect();
        left.iter().try_for_each(|point| remove(&self.of(point).join(OUTCOME)))?;
        Ok(left)
    }

    /// How many runs earlier sweeps have left that are not part of this one.
    pub fn strangers(&self) -> usize {
        let all = fs::read_dir(self.path.join(RUNS)).map_or(0, Iterator::count);
        all.saturating_sub(self.plan.runs.iter().filter(|point| self.of(point).exists()).count())
    }

    pub(super) fn has_ended(&self, point: &Point) -> bool {
        self.outcome(point).is_some()
    }

    pub(super) fn record(
        &self,
        point: &Point,
        exit_status: u8,
        error: String,
    ) -> Result<(), FolderError> {
        let outcome = Outcome { simulator: self.plan.simulator.clone(), exit_status, error };
        write_json(&self.of(point).join(OUTCOME), &outcome)
    }

    /// Records a failure that leaves no figures worth keeping.
    pub fn fail(&self, point: &Point, exit_status: u8, error: String) -> Result<(), FolderError> {
        let folder = self.of(point);
        fs::create_dir_all(&folder).map_err(FolderError::writing(&folder))?;
        remove(&folder.join(STATS))?;
        self.record(point, exit_status, error)
    }

    fn outcome(&self, point: &Point) -> Option<Outcome> {
        let outcome: Outcome = read_json(&self.of(point).join(OUTCOME)).ok()?;
        (outcome.simulator == self.plan.simulator).then_some(outcome)
    }

    /// What became of a run, if it has ended.
    pub fn row<'a>(&self, point: &'a Point) -> Option<Row<'a>> {
        let Outcome { exit_status, error, .. } = self.outcome(point)?;
        let figures: Option<Figures> = read_json(&self.of(point).join(STATS)).ok();
        // Only a core that is not ours leaves instructions uncounted, and a board or a recording
        // may hold any.
        let foreign = figures.as_ref().is_some_and(|figures| figures.instructions.is_none());
        let sources = point.boards.iter().chain(&point.seats).chain(point.files.values());
        let sources = sources.filter(|_| foreign);
        Some(Row {
            id: &point.id,
            values: &point.values,
            cores: point.cores,
            machine: digest(sources.chain([&point.machine])),
            exit_status,
            error,
            figures,
        })
    }

    /// Writes the table and the report of the runs that have ended.
    pub fn publish(&self) -> Result<Results<'_>, FolderError> {
        let Plan { title, keys, runs, .. } = &self.plan;
        let rows = runs.iter().filter_map(|point| self.row(point)).collect();
        let results = Results { title, keys, planned: runs.len(), rows };
        for (name, text) in [(TABLE, results.to_csv()), (REPORT, results.to_html())] {
            let path = self.path.join(name);
            replace(&path, &text).map_err(FolderError::writing(&path))?;
        }
        Ok(results)
    }
}

/// Takes a folder for this process, unless another has it.
pub(super) fn lock(folder: &Path) -> Result<Option<File>, FolderError> {
    let path = folder.join(".lock");
    let file = File::create(&path).map_err(FolderError::writing(&path))?;
    // Some clusters' file systems have no locks, which is no reason to refuse them.
    Ok((!matches!(file.try_lock(), Err(TryLockError::WouldBlock))).then_some(file))
}

pub(super) fn remove(path: &Path) -> Result<(), FolderError> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result.map_err(FolderError::writing(path)),
    }
}

fn read_plan(folder: &Path) -> Result<Plan, FolderError> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }
    let path = folder.join(PLAN);
    let unreadable = |source| FolderError::Read { path: path.clone(), source };
    let Version { format } = read_json(&path).map_err(unreadable)?;
    if format != FORMAT {
        return Err(FolderError::Format { path, format });
    }
    let plan: Plan = read_json(&path).map_err(unreadable)?;
    let is_sound = |point: &Point| {
        point.values.len() == plan.keys.len() && u64::from_str_radix(&point.id, 16).is_ok()
    };
    if !plan.runs.iter().all(is_sound) {
        return Err(unreadable(io::Error::other("a run's id or values are damaged")));
    }
    Ok(plan)
}

fn read_json<T: DeserializeOwned>(path: &Path) -> io::Result<T> {
    Ok(serde_json::from_slice(&fs::read(path)?)?)
}

fn write_json(path: &Path, contents: &impl Serialize) -> Result<(), FolderError> {
    let text = serde_json::to_string_pretty(contents).map_err(io::Error::from);
    text.and_then(|text| replace(path, &(text + "\n"))).map_err(FolderError::writing(path))
}
