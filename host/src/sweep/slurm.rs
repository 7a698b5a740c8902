//! Runs as Slurm job arrays. The folder and this executable must have the same paths on the nodes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use super::{Folder, FolderError, Point, Progress, digest};
use crate::numbers::plural;
use crate::output::replace;
use crate::status;

/// What Slurm allows in an array by default. Beyond it, a task does several runs.
const MOST_TASKS: usize = 1000;
/// How many times in a row `squeue` may fail, as it does while a controller restarts.
const PATIENCE: u32 = 5;
/// Slurm accepts a job that no node can run, and keeps it waiting for ever with one of these.
const HOPELESS: [&str; 4] =
    ["PartitionConfig", "PartitionNodeLimit", "PartitionTimeLimit", "BadConstraints"];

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

/// What the runs of one array have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Cores(usize),
    Node,
    /// They go one at a time.
    Boards,
}

pub struct Slurm<'a> {
    pub folder: &'a Folder,
    /// The user's own, for `sbatch`.
    pub options: &'a [String],
    pub jobs: Option<usize>,
    pub interrupt: &'a AtomicBool,
}

/// Fails unless Slurm's commands are here.
pub fn check() -> Result<(), SlurmError> {
    call("sbatch", &["--version".into()]).map(drop)
}

impl Slurm<'_> {
    /// Returns when every run has ended. If `interrupt` is raised, it cancels the jobs first.
    pub fn run(
        &self,
        mut left: Vec<&Point>,
        progress: &mut dyn Progress,
    ) -> Result<(), SlurmError> {
        if !self.queue()?.is_empty() {
            progress.note("waiting for the jobs that an earlier sweep of this folder submitted");
            self.follow(&mut left, &[], progress)?;
        }
        let mut arrays: BTreeMap<Need, Vec<&Point>> = BTreeMap::new();
        for &point in &left {
            let cores = point.host_cores.map_or(Need::Node, Need::Cores);
            let need = if point.boards.is_empty() { cores } else { Need::Boards };
            arrays.entry(need).or_default().push(point);
        }
        let mut submitted: Vec<(String, Vec<&Point>)> = Vec::new();
        for (need, points) in arrays.into_iter().take_while(|_| !self.interrupt.load(SeqCst)) {
            match self.submit(need, &points, submitted.last().map(|(job, _)| job.as_str())) {
                Ok(job) => {
                    progress.note(&format!(
                        "submitted job array {job} for {}",
                        plural(points.len(), "run")
                    ));
                    submitted.push((job, points));
                }
                Err(SlurmError::Failed { said, .. }) => self.give_up(&points, &said)?,
                Err(error) => return Err(error),
            }
        }
        self.follow(&mut left, &submitted, progress)?;
        if !self.interrupt.load(SeqCst) {
            self.give_up(&left, "Slurm ended the task early; see the logs in the folder slurm")?;
            left.iter().for_each(|point| progress.ended(point));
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

    /// Returns the job's number.
    fn submit(
        &self,
        need: Need,
        points: &[&Point],
        previous: Option<&str>,
    ) -> Result<String, SlurmError> {
        let logs = self.folder.path.join("slurm");
        let path = logs.join(format!("{}.sh", digest(points.iter().map(|point| &point.id))));
        fs::create_dir_all(&logs)
            .and_then(|()| script(&std::env::current_exe()?, &self.folder.path, points))
            .and_then(|text| replace(&path, &text))
            .map_err(FolderError::writing(&path))?;

        let at_once = if need == Need::Boards { Some(1) } else { self.jobs };
        let throttle = at_once.map(|jobs| format!("%{jobs}")).unwrap_or_default();
        let cores = points.iter().try_fold(1, |most, point| Some(point.host_cores?.max(most)));
        // Slurm reads `%` in a log's name as a pattern, and has no way to write a backslash.
        let log = match logs.to_string_lossy() {
            logs if logs.contains('\\') => "/dev/null".into(),
            logs => logs.replace('%', "%%") + "/%A_%a.log",
        };
        let mut args = vec!["--threads-per-core=1".to_owned(), format!("--output={log}")];
        args.push(cores.map_or("--exclusive".into(), |cores| format!("--cpus-per-task={cores}")));
        // A throttle holds for one array only.
        args.extend(self.jobs.and(previous).map(|job| format!("--dependency=afterany:{job}")));
        args.extend_from_slice(self.options);
        args.extend([
            "--parsable".into(),
            format!("--job-name={}", self.name()),
            format!("--array=0-{}{throttle}", points.len().min(MOST_TASKS) - 1),
            path.to_string_lossy().into(),
        ]);
        Ok(call("sbatch", &args)?.trim().split(';').next().unwrap_or_default().to_owned())
    }

    /// Each of this folder's jobs that is not over, with what it waits for.
    fn queue(&self) -> Result<Vec<(String, String)>, SlurmError> {
        let name = format!("--name={}", self.name());
        let lines = call("squeue", &["--noheader".into(), "--format=%F %r".into(), name])?;
        let jobs = lines.lines().filter_map(|line| line.split_once(' '));
        Ok(jobs.map(|(job, reason)| (job.into(), reason.into())).collect())
    }

    /// Takes runs out of `left` as they end, until the queue has none of this folder's jobs.
    fn follow(
        &self,
        left: &mut Vec<&Point>,
        submitted: &[(String, Vec<&Point>)],
        progress: &mut dyn Progress,
    ) -> Result<(), SlurmError> {
        let (started, mut failures, mut told) = (Instant::now(), 0, BTreeSet::new());
        loop {
            let queue = self.queue();
            left.extract_if(.., |point| self.folder.has_ended(point))
                .for_each(|point| progress.ended(point));
            match queue {
                Ok(jobs) if jobs.is_empty() => return Ok(()),
                Ok(jobs) if self.interrupt.load(SeqCst) => {
                    let jobs: BTreeSet<_> = jobs.into_iter().map(|(job, _)| job).collect();
                    return call("scancel", &Vec::from_iter(jobs)).map(drop);
                }
                Ok(jobs) => {
                    failures = 0;
                    for (job, reason) in jobs {
                        if HOPELESS.contains(&reason.as_str()) {
                            call("scancel", std::slice::from_ref(&job))?;
                            let why = format!(
                                "Slurm has no room for the task ({reason}); ask for fewer --threads, or change --sbatch"
                            );
                            for (_, points) in submitted.iter().filter(|(id, _)| *id == job) {
                                self.give_up(points, &why)?;
                            }
                        } else if reason != "None" && told.insert(reason.clone()) {
                            progress.note(&format!("tasks of job {job} are waiting: {reason}"));
                        }
                    }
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
}

/// The runs' arguments stay in the plan, so only two paths of the user's pass through a shell.
fn script(coreswap: &Path, folder: &Path, points: &[&Point]) -> io::Result<String> {
    let quote = |path: &Path| {
        let text = path.to_str().ok_or_else(|| io::Error::other("a path is not UTF-8"))?;
        shlex::try_quote(text).map(String::from).map_err(io::Error::other)
    };
    let mut text = String::from("#!/bin/sh\ncase $SLURM_ARRAY_TASK_ID in\n");
    for task in 0..points.len().min(MOST_TASKS) {
        let ids = points[task..].iter().step_by(MOST_TASKS).map(|point| point.id.as_str());
        text += &format!("  {task}) set -- {} ;;\n", ids.collect::<Vec<_>>().join(" "));
    }
    Ok(text + &format!("esac\nexec {} sweep-task {} \"$@\"\n", quote(coreswap)?, quote(folder)?))
}

fn call(tool: &'static str, args: &[String]) -> Result<String, SlurmError> {
    // In a group of its own, Ctrl-C cannot cut a submission short.
    let output = Command::new(tool).args(args).stdin(Stdio::null()).process_group(0).output();
    let output = output.map_err(|source| SlurmError::Missing { tool, source })?;
    let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
    match output.status.success() {
        true => Ok(text(&output.stdout)),
        false => Err(SlurmError::Failed { tool, said: text(&output.stderr) }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_of_a_large_sweep_gets_several_runs_and_its_folder_as_text() {
        let point = |id| Point { id: format!("{id}"), ..Point::default() };
        let points: Vec<_> = (0..2005).map(point).collect();
        let folder = "a b'\"$HOME`pwd`\n;*";
        let text = script("echo".as_ref(), folder.as_ref(), &Vec::from_iter(&points)).unwrap();
        let output =
            Command::new("sh").args(["-c", &text]).env("SLURM_ARRAY_TASK_ID", "4").output();
        let printed = String::from_utf8(output.unwrap().stdout).unwrap();
        assert_eq!(printed, format!("sweep-task {folder} 4 1004 2004\n"));
    }
}
