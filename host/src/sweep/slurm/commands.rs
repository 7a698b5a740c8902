//! Slurm's commands, and what their answers mean.

use std::collections::BTreeMap;
use std::env;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::SlurmError;

/// Any other state may lead to running. A `REVOKED` job runs elsewhere in a federation.
const OVER: [&str; 9] = [
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
];

/// `None` is the cluster that this machine belongs to.
pub type Cluster = Option<String>;

/// A job, or a whole array.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Job {
    pub cluster: Cluster,
    pub id: String,
}

/// The jobs that are not over, each with the reasons for which tasks of it wait.
pub type Queue = BTreeMap<Job, Vec<String>>;

/// Why `sbatch` did not take a job.
#[derive(Debug, PartialEq, Eq)]
pub enum Refusal {
    /// `MaxArraySize` or `max_array_tasks`.
    ArrayTooLarge,
    /// `MaxSubmitJobs`, `GrpSubmitJobs` or `MaxJobCount`, in which each task counts.
    QueueFull,
    Other,
}

impl Refusal {
    pub fn of(said: &str) -> Self {
        let full = ["MaxSubmitJob", "GrpSubmitJob", "sleeping and retrying"];
        if said.contains("Invalid job array specification") {
            Self::ArrayTooLarge
        } else if full.iter().any(|phrase| said.contains(phrase)) {
            Self::QueueFull
        } else {
            Self::Other
        }
    }
}

/// Fails unless Slurm's commands are here.
pub fn check() -> Result<(), SlurmError> {
    call("sbatch", &["--version".into()]).map(drop)
}

pub fn submit(args: &[String]) -> Result<Job, SlurmError> {
    let printed = call("sbatch", &[&["--parsable".into()], args].concat())?;
    // A site's filter may print something first.
    let mut fields = printed.lines().last().unwrap_or_default().split(';').map(String::from);
    Ok(Job { id: fields.next().unwrap_or_default(), cluster: fields.next() })
}

/// The jobs that `filter`, an option of `squeue`, selects in any partition of `cluster`.
pub fn queue(cluster: &Cluster, filter: &str) -> Result<Queue, SlurmError> {
    let mut args =
        ["--noheader", "--all", "--states=all", "--format=%F|%T|%r"].map(String::from).to_vec();
    args.extend([filter.into(), option_for(cluster).unwrap_or("--federation".into())]);
    let mut queue = Queue::new();
    for line in call("squeue", &args)?.lines() {
        if let [id, state, reason] = Vec::from_iter(line.splitn(3, '|'))[..]
            && !OVER.contains(&state)
        {
            let reasons = queue.entry(Job { cluster: cluster.clone(), id: id.into() }).or_default();
            reasons.extend((state == "PENDING" && reason != "None").then(|| reason.into()));
        }
    }
    Ok(queue)
}

pub fn cancel(job: &Job) -> Result<(), SlurmError> {
    let args = option_for(&job.cluster).into_iter().chain([job.id.clone()]);
    call("scancel", &Vec::from_iter(args)).map(drop)
}

/// The time between the scheduler's passes over the whole queue.
pub fn sched_interval(cluster: &Cluster) -> Duration {
    const DEFAULT: u16 = 60;
    let args = option_for(cluster).into_iter().chain(["show".into(), "config".into()]);
    let config = call("scontrol", &Vec::from_iter(args)).unwrap_or_default();
    let mut settings = config.split([',', ' ', '\n']);
    let seconds = settings.find_map(|text| text.strip_prefix("sched_interval=")?.parse().ok());
    Duration::from_secs(seconds.unwrap_or(DEFAULT).into())
}

pub fn option_for(cluster: &Cluster) -> Option<String> {
    cluster.as_ref().map(|name| format!("--clusters={name}"))
}

/// Whether a variable of the user's would hide jobs from `tool`, or change what it does.
fn misleads(tool: &str, variable: &str) -> bool {
    match tool {
        "sbatch" => ["SBATCH_WAIT", "SBATCH_ARRAY_INX"].contains(&variable),
        _ => ["SQUEUE_", "SCANCEL_", "SLURM_CLUSTERS"]
            .iter()
            .any(|&start| variable.starts_with(start)),
    }
}

fn call(tool: &'static str, args: &[String]) -> Result<String, SlurmError> {
    let mut command = Command::new(tool);
    for (name, _) in env::vars_os().filter(|(name, _)| misleads(tool, &name.to_string_lossy())) {
        command.env_remove(name);
    }
    // In a group of its own, Ctrl-C cannot cut a submission short.
    let output = command.args(args).stdin(Stdio::null()).process_group(0).output();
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
    fn only_a_limit_on_the_number_of_jobs_is_worth_waiting_for() {
        for (reason, refusal) in [
            ("AssocMaxSubmitJobLimit", Refusal::QueueFull),
            ("AssocGrpSubmitJobsLimit", Refusal::QueueFull),
            ("QOSMaxSubmitJobPerUserLimit", Refusal::QueueFull),
            ("MaxSubmitJobsPerAccount", Refusal::QueueFull),
            ("QOSMaxWallDurationPerJobLimit", Refusal::Other),
        ] {
            let said = format!(
                "sbatch: error: {reason}\nsbatch: error: Batch job submission failed: Job violates \
                 accounting/QOS policy (job submit limit, user's size and/or time limits)"
            );
            assert_eq!(Refusal::of(&said), refusal, "{reason}");
        }
    }
}
