//! Handing the backlog to `sbatch`, as far as the site's limits allow.

use std::fs;
use std::sync::atomic::Ordering::SeqCst;

use super::backlog::{Need, Task};
use super::commands::{self, Job, Refusal};
use super::script::script;
use super::{CLUSTERS, PATIENCE, Slurm, SlurmError, State, Submitted};
use crate::numbers::plural;
use crate::output::replace;
use crate::sweep::{FolderError, digest, folder};

impl Slurm<'_> {
    pub(super) fn submit_what_fits(&self, state: &mut State) -> Result<(), SlurmError> {
        while let Some((need, tasks)) = state.backlog.offer()
            && !self.interrupt.load(SeqCst)
        {
            let (has_arrays, is_lone) = (state.backlog.has_arrays(), tasks.len() == 1);
            let said = match self.submit(need, tasks, has_arrays, state.submitted.last()) {
                Ok(job) => {
                    self.accepted(Submitted { job, need, points: state.backlog.take() }, state)?;
                    continue;
                }
                Err(SlurmError::Failed { said, .. }) => said,
                Err(error) => return Err(error),
            };
            match Refusal::of(&said) {
                Refusal::ArrayTooLarge if has_arrays => state.backlog.array_was_too_large(),
                Refusal::QueueFull => {
                    state.backlog.queue_was_full();
                    if is_lone || !state.submitted.is_empty() {
                        return self.await_room(&said, state);
                    }
                }
                _ => self.give_up(&state.backlog.take(), &said)?,
            }
        }
        Ok(())
    }

    /// A limit that the user's own jobs do not explain may be 0, so it is not waited for long.
    fn await_room(&self, said: &str, state: &mut State) -> Result<(), SlurmError> {
        let has_jobs =
            |cluster| !commands::queue(cluster, "--me").is_ok_and(|jobs| jobs.is_empty());
        if !state.submitted.is_empty() || state.clusters.iter().chain([&None]).any(has_jobs) {
            state.shut_out = 0;
        } else if state.shut_out < PATIENCE {
            state.shut_out += 1;
        } else {
            while state.backlog.offer().is_some() {
                self.give_up(&state.backlog.take(), said)?;
            }
            return Ok(());
        }
        let reason = said.lines().next().unwrap_or_default();
        let text = format!(
            "Slurm takes no more jobs for now ({reason}); the other runs follow as jobs end"
        );
        state.note_once("full", &text);
        Ok(())
    }

    fn accepted<'a>(
        &self,
        new: Submitted<'a>,
        state: &mut State<'a, '_>,
    ) -> Result<(), FolderError> {
        let kind = if state.backlog.has_arrays() { "job array" } else { "job" };
        let (Job { cluster, id }, runs) = (new.job.clone(), plural(new.points.len(), "run"));
        let place = cluster.as_ref().map(|name| format!(" on cluster {name}")).unwrap_or_default();
        state.progress.note(&format!("submitted {kind} {id}{place} for {runs}"));
        state.submitted.push(new);
        state.shut_out = 0;
        if state.clusters.insert(cluster) && !place.is_empty() {
            let lines = state.clusters.iter().flatten().map(|name| name.clone() + "\n");
            let path = self.logs().join(CLUSTERS);
            replace(&path, String::from_iter(lines)).map_err(FolderError::writing(&path))?;
        }
        Ok(())
    }

    fn submit(
        &self,
        need: Need,
        tasks: &[Task],
        as_array: bool,
        previous: Option<&Submitted>,
    ) -> Result<Job, SlurmError> {
        let (logs, mut points) = (self.logs(), tasks.iter().flatten());
        let path = logs.join(format!("{}.sh", digest(points.clone().map(|point| &point.id))));
        fs::create_dir_all(&logs)
            .and_then(|()| script(&std::env::current_exe()?, &self.folder.path, tasks))
            .and_then(|text| replace(&path, &text))
            .map_err(FolderError::writing(&path))?;

        let cores = points.try_fold(1, |most, point| Some(point.host_cores?.max(most)));
        // Slurm reads `%` in a log's name as a pattern, and has no way to write a backslash.
        let log = match logs.to_string_lossy() {
            logs if logs.contains('\\') => "/dev/null".into(),
            logs => logs.replace('%', "%%") + if as_array { "/%A_%a.log" } else { "/%j.log" },
        };
        let mut args = vec!["--threads-per-core=1".to_owned(), format!("--output={log}")];
        args.push(cores.map_or("--exclusive".into(), |cores| format!("--cpus-per-task={cores}")));
        // A throttle holds for one array only, and a dependency within one cluster only.
        let previous =
            previous.filter(|previous| self.jobs.is_some() || previous.need == Need::Boards);
        args.extend(previous.map(|previous| format!("--dependency=afterany:{}", previous.job.id)));
        args.extend_from_slice(self.options);
        args.extend(previous.and_then(|previous| commands::option_for(&previous.job.cluster)));
        let at_once = if need == Need::Boards { Some(1) } else { self.jobs };
        let throttle = at_once.map(|jobs| format!("%{jobs}")).unwrap_or_default();
        args.extend(as_array.then(|| format!("--array=0-{}{throttle}", tasks.len() - 1)));
        args.extend([format!("--job-name={}", self.name()), path.to_string_lossy().into()]);
        let job = commands::submit(&args);
        if job.is_err() {
            // A long wait for room would litter the folder with scripts.
            folder::remove(&path)?;
        }
        job
    }
}
