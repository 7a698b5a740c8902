//! Runs as Slurm job arrays. The folder and this executable must have the same paths on the nodes.

mod backlog;
mod commands;
mod script;
mod submit;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{fs, io};

use backlog::{Backlog, Need};
pub use commands::check;
use commands::{Cluster, Job, Queue};

use super::{Folder, FolderError, Point, Progress, digest, folder};
use crate::status;

/// How many times in a row a command may fail, as `squeue` does while a controller restarts.
const PATIENCE: u32 = 5;
/// Slurm accepts a job that no node can run, and keeps it waiting for ever with one of these.
const HOPELESS: [&str; 3] = ["PartitionConfig", "PartitionTimeLimit", "BadConstraints"];
/// Names the other clusters that may hold the folder's jobs, one a line, for a later sweep.
const CLUSTERS: &str = "clusters";

#[derive(Debug, thiserror::Error)]
pub enum SlurmError {
    #[error(
        "cannot run {tool}: {source}; sweep from a machine with Slurm's commands, or use --on local"
    )]
    Missing { tool: &'static str, source: io::Error },
    #[error("{tool} failed: {said}; mend that, and give the same command to go on")]
    Failed { tool: &'static str, said: String },
    #[error(transparent)]
    Folder(#[from] FolderError),
}

pub struct Slurm<'a> {
    pub folder: &'a Folder,
    /// The user's own, for `sbatch`.
    pub options: &'a [String],
    pub jobs: Option<usize>,
    pub interrupt: &'a AtomicBool,
}

struct Submitted<'a> {
    job: Job,
    need: Need,
    points: Vec<&'a Point>,
}

/// How far a sweep has come.
struct State<'a, 'p> {
    /// The runs that have no outcome yet.
    left: Vec<&'a Point>,
    backlog: Backlog<'a>,
    /// This sweep's jobs that are not over, the oldest first.
    submitted: Vec<Submitted<'a>>,
    /// Where to look for jobs.
    clusters: BTreeSet<Cluster>,
    /// How many times in a row the queue was full although the user had no job in it.
    shut_out: u32,
    /// When each job that looks hopeless is to be cancelled.
    deadlines: BTreeMap<Job, Instant>,
    told: BTreeSet<String>,
    progress: &'p mut dyn Progress,
}

impl State<'_, '_> {
    /// Passes `reason` on once the scheduler has had two passes to change it. A job that only lacks
    /// nodes for now also starts out with `PartitionConfig`.
    fn if_lasting<'r>(&mut self, job: &Job, reason: Option<&'r String>) -> Option<&'r String> {
        const SLACK: Duration = Duration::from_secs(3);
        if reason.is_none() {
            self.deadlines.remove(job);
            return None;
        }
        let grace = || Instant::now() + 2 * commands::sched_interval(&job.cluster) + SLACK;
        let deadline = *self.deadlines.entry(job.clone()).or_insert_with(grace);
        reason.filter(|_| Instant::now() >= deadline)
    }

    fn note_once(&mut self, topic: &str, text: &str) {
        if self.told.insert(topic.into()) {
            self.progress.note(text);
        }
    }
}

impl Slurm<'_> {
    /// Returns when every run has ended. If `interrupt` is raised, it cancels the jobs first.
    pub fn run(&self, left: Vec<&Point>, progress: &mut dyn Progress) -> Result<(), SlurmError> {
        let record = self.logs().join(CLUSTERS);
        let others = fs::read_to_string(&record).unwrap_or_default();
        let mut state = State {
            left,
            backlog: Backlog::new(&[]),
            submitted: Vec::new(),
            clusters: others.lines().map(|name| Some(name.into())).chain([None]).collect(),
            shut_out: 0,
            deadlines: BTreeMap::new(),
            told: BTreeSet::new(),
            progress,
        };
        if !self.queue(&state.clusters)?.is_empty() {
            state
                .progress
                .note("waiting for the jobs that an earlier sweep of this folder submitted");
            self.follow(&mut state)?;
        }
        if !self.interrupt.load(SeqCst) {
            state.backlog = Backlog::new(&state.left);
            state.clusters.clear();
            self.follow(&mut state)?;
        }
        if !self.interrupt.load(SeqCst) {
            let why = "Slurm ended the task early; see the logs in the folder slurm";
            self.give_up(&state.left, why)?;
            state.left.iter().for_each(|point| state.progress.ended(point));
            folder::remove(&record)?;
        }
        Ok(())
    }

    fn give_up(&self, points: &[&Point], why: &str) -> Result<(), FolderError> {
        for point in points {
            // On NFS, opening the folder ends a cached belief that it holds no outcome.
            _ = fs::read_dir(self.folder.of(point));
            if !self.folder.has_ended(point) {
                self.folder.fail(point, status::FAILED, why.into())?;
            }
        }
        Ok(())
    }

    /// By this name a later sweep of the folder finds the jobs.
    fn name(&self) -> String {
        format!("coreswap-{}", digest([&self.folder.path.to_string_lossy().into_owned()]))
    }

    fn logs(&self) -> PathBuf {
        self.folder.path.join("slurm")
    }

    fn queue(&self, clusters: &BTreeSet<Cluster>) -> Result<Queue, SlurmError> {
        let mut all = Queue::new();
        for cluster in clusters {
            all.extend(commands::queue(cluster, &format!("--name={}", self.name()))?);
        }
        Ok(all)
    }

    /// Submits the backlog and reports runs as they end, until neither it nor the queue has any.
    fn follow(&self, state: &mut State) -> Result<(), SlurmError> {
        let (started, mut failures) = (Instant::now(), 0);
        loop {
            if failures == 0 {
                self.submit_what_fits(state)?;
            }
            let queue = self.queue(&state.clusters);
            (state.left.extract_if(.., |point| self.folder.has_ended(point)))
                .for_each(|point| state.progress.ended(point));
            match queue {
                Ok(queue) if self.interrupt.load(SeqCst) => {
                    return queue.keys().try_for_each(commands::cancel);
                }
                Ok(queue) if queue.is_empty() && state.backlog.offer().is_none() => return Ok(()),
                Ok(queue) => {
                    failures = 0;
                    self.review(&queue, state)?;
                }
                Err(error) if failures == PATIENCE || self.interrupt.load(SeqCst) => {
                    return Err(error);
                }
                Err(_) => failures += 1,
            }
            // The controller serves everybody, so a long sweep asks it seldom.
            let pause = started.elapsed() / 20;
            let until =
                Instant::now() + pause.clamp(Duration::from_secs(1), Duration::from_secs(30));
            while Instant::now() < until && !self.interrupt.load(SeqCst) {
                std::thread::sleep(Duration::from_millis(50));
            }
        }
    }

    /// Cancels the jobs that can never start, and says why the others wait.
    fn review(&self, queue: &Queue, state: &mut State) -> Result<(), SlurmError> {
        state.submitted.retain(|ours| queue.contains_key(&ours.job));
        for (job, reasons) in queue {
            let hopeless = reasons.iter().find(|reason| HOPELESS.contains(&reason.as_str()));
            if let Some(reason) = state.if_lasting(job, hopeless) {
                commands::cancel(job)?;
                let why = format!(
                    "Slurm has no room for the task ({reason}); ask for fewer --threads, or change --sbatch"
                );
                for ours in state.submitted.iter().filter(|ours| ours.job == *job) {
                    self.give_up(&ours.points, &why)?;
                }
                continue;
            }
            for reason in reasons {
                let mut text = format!("tasks of job {} are waiting: {reason}", job.id);
                if reason == "PartitionNodeLimit" {
                    text += "; nodes may be down for now. If `sinfo` shows that the partition can \
                             never run the job, press Ctrl-C and change --sbatch";
                }
                state.note_once(reason, &text);
            }
        }
        Ok(())
    }
}
