//! `coreswap sweep` and `coreswap report`.

mod options;
mod planner;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::SeqCst;

use clap::{Args, ValueEnum};

use super::say;
use super::watch::Watch;
use crate::numbers::{grouped, plural, rate};
use crate::report::{command_line, label};
use crate::sweep::local::{self, Limits};
use crate::sweep::slurm::{self, Slurm, SlurmError};
use crate::sweep::{
    Axis, AxisError, Folder, FolderError, Plan, Point, Progress, combinations, digest_file,
};
use crate::{Parts, status};
use options::{Key, KeyError, RunWords};
use planner::Planner;

/// The exit status of a sweep that reached its end with something to look into.
const FLAWED: u8 = 1;

const AFTER_HELP: &str = "\
Example:
  coreswap sweep fft --vary cores=1,2,4 --vary backend=soft,emu --out results

Exit status:
  0    every run exited with 0, and the trace hashes that must be equal are
  1    a run failed, or such hashes differ; see results.csv and report.html
  2    bad command line, model file, program or folder; nothing ran
  125  the folder could not be written, or Slurm did not answer
  130  Ctrl-C; the same command goes on from there";

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub struct SweepArgs {
    /// The values of an option of run, a model key, `program` or `args`; repeatable
    ///
    /// Write \, for a comma within a value; a backend's options need no backslash. A flag takes on
    /// and off. For an option that may be repeated, 'A + B' is one value that gives it twice.
    #[arg(long, value_name = "KEY=A,B", required = true, value_parser = Axis::parse)]
    vary: Vec<Axis>,
    /// The folder for results.csv, report.html and the runs; finished runs in it are not repeated
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Where the runs go
    #[arg(long, value_enum, default_value = "local")]
    on: Place,
    /// At most N runs at a time [default: as many as have cores to themselves]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// One more option for sbatch, as in --sbatch=--time=30; repeatable
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    #[command(flatten, next_help_heading = "For every run")]
    run: RunWords,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Place {
    /// This machine's cores
    Local,
    /// A job array, whose nodes share this file system
    Slurm,
}

#[derive(Debug, thiserror::Error)]
enum SweepError {
    #[error(transparent)]
    Axis(#[from] AxisError),
    #[error(transparent)]
    Key(#[from] KeyError),
    #[error(transparent)]
    Folder(#[from] FolderError),
    #[error(transparent)]
    Slurm(#[from] SlurmError),
    #[error("{0}")]
    NothingRuns(String),
    #[error("--sbatch is for Slurm; add --on slurm, or leave it out")]
    IdleSbatch,
    #[error("cannot read coreswap's executable or the current folder: {0}; start it anew")]
    Surroundings(#[from] io::Error),
    #[error("this coreswap is not the build that began the sweep; sweep again")]
    OtherBuild,
}

pub fn sweep(args: &SweepArgs, parts: &Parts) -> u8 {
    let folder = match plan(args, parts).and_then(|plan| Ok(Folder::begin(&args.out, plan)?)) {
        Ok(folder) => folder,
        Err(error) => return complain(error, status::BAD_INPUT),
    };
    let watch = Watch::default();
    let ran = run_all(args, &folder, &watch);
    let verdict = conclude(&folder, &args.out);
    match ran {
        Err(error) => complain(error, status::FAILED),
        Ok(()) if watch.interrupted().load(SeqCst) => {
            say("interrupted; give the same command to go on");
            watch.failure()
        }
        Ok(()) => verdict,
    }
}

pub fn report(path: &Path) -> u8 {
    match Folder::open(path) {
        Ok(folder) => conclude(&folder, path),
        Err(error) => complain(error.into(), status::BAD_INPUT),
    }
}

/// Does the runs with these ids, as one task of a job array.
pub fn task(path: &Path, ids: &[String]) -> u8 {
    let work = || {
        let (folder, watch) = (Folder::open(path)?, Watch::default());
        if simulator()? != folder.plan.simulator {
            return Err(SweepError::OtherBuild);
        }
        let points: Vec<_> = folder.plan.runs.iter().filter(|run| ids.contains(&run.id)).collect();
        let mut lines = Lines { folder: &folder, ended: 0, of: points.len() };
        let limits = Limits { cores: 1, jobs: 1 };
        Ok(local::run(&folder, points, limits, watch.catch_signals(), &mut lines)?)
    };
    work().map_or_else(|error| complain(error, status::FAILED), |()| 0)
}

fn complain(error: SweepError, status: u8) -> u8 {
    say(error);
    status
}

fn simulator() -> io::Result<String> {
    digest_file(&std::env::current_exe()?)
}

fn plan(args: &SweepArgs, parts: &Parts) -> Result<Plan, SweepError> {
    let keys = args.vary.iter().map(|axis| Ok((axis.key.as_str(), Key::find(&axis.key, parts)?)));
    let keys = keys.collect::<Result<Vec<_>, KeyError>>()?;
    args.run.check(&keys)?;
    match args.on {
        Place::Local if !args.sbatch.is_empty() => return Err(SweepError::IdleSbatch),
        Place::Local => {}
        Place::Slurm => slurm::check()?,
    }
    let (mut planner, mut runs) = (Planner::new(parts), Vec::new());
    for values in combinations(&args.vary)? {
        let mut words = args.run.clone();
        keys.iter().zip(&values).try_for_each(|((_, key), value)| words.set(key, value))?;
        runs.push(planner.point(words, values));
    }
    if let Some(refusals) = runs.iter().map(|run| run.refusal.as_ref()).collect::<Option<Vec<_>>>()
    {
        return Err(SweepError::NothingRuns(refusals[0].clone()));
    }
    planner.notices.iter().for_each(say);
    Ok(Plan {
        simulator: simulator()?,
        directory: std::env::current_dir()?,
        title: command_line(&args.run.to_args()),
        keys: args.vary.iter().map(|axis| axis.key.clone()).collect(),
        runs,
    })
}

fn run_all(args: &SweepArgs, folder: &Folder, watch: &Watch) -> Result<(), SweepError> {
    let interrupt = watch.catch_signals();
    let (mut left, all) = (folder.unfinished()?, folder.plan.runs.len());
    // Were the sweep killed, an earlier one's table would pass for its own.
    folder.publish()?;
    let mut lines = Lines { folder, ended: all - left.len(), of: all };
    say(format_args!("{}, of which {} finished earlier", plural(all, "run"), lines.ended));
    if let strangers @ 1.. = folder.strangers() {
        let runs = plural(strangers, "run");
        say(format_args!("leaving out {runs} in the folder with another program, model or option"));
    }
    for point in left.extract_if(.., |point| point.refusal.is_some()) {
        folder.fail(point, status::BAD_INPUT, point.refusal.clone().unwrap_or_default())?;
        lines.ended(point);
    }
    let jobs = args.jobs.map(usize::from);
    match args.on {
        Place::Local => {
            let limits = Limits { cores: local::host_cores(), jobs: jobs.unwrap_or(usize::MAX) };
            local::run(folder, left, limits, interrupt, &mut lines)?;
        }
        Place::Slurm => {
            Slurm { folder, options: &args.sbatch, jobs, interrupt }.run(left, &mut lines)?;
        }
    }
    Ok(())
}

/// Writes the table and the report, says what is amiss in them, and returns the exit status.
fn conclude(folder: &Folder, shown: &Path) -> u8 {
    let results = match folder.publish() {
        Ok(results) => results,
        Err(error) => return complain(error.into(), status::FAILED),
    };
    let (ended, failed, differing) =
        (results.rows.len(), results.failed(), results.disagreements());
    for group in &differing {
        let names: Vec<_> = group.iter().map(|row| label(results.keys, row.values)).collect();
        say(format_args!(
            "warning: trace hashes differ that should be equal: {}",
            names.join("; ")
        ));
    }
    let (planned, shown) = (plural(results.planned, "run"), shown.display());
    say(format_args!(
        "{ended} of {planned} ended, and {failed} failed; see results.csv and report.html in {shown}"
    ));
    if failed == 0 && differing.is_empty() { 0 } else { FLAWED }
}

/// Progress as a line for each run, which suits a log as well as a terminal.
struct Lines<'a> {
    folder: &'a Folder,
    ended: usize,
    of: usize,
}

impl Progress for Lines<'_> {
    fn ended(&mut self, point: &Point) {
        self.ended += 1;
        let Some(row) = self.folder.row(point) else { return };
        let what = match row.figures {
            Some(run) if row.exit_status == 0 => {
                let speed = rate(run.cycles, run.seconds.simulate);
                format!("{} cycles at {speed}/s", grouped(run.cycles))
            }
            _ => format!("failed: {}", row.error),
        };
        let name = label(&self.folder.plan.keys, &point.values);
        say(format_args!("[{}/{}] {name}: {what}", self.ended, self.of));
    }

    fn note(&mut self, text: &str) {
        say(text);
    }
}
