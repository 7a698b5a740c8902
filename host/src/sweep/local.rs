//! Runs on this machine: as many at once as have cores and boards to themselves.

use std::collections::BTreeSet;
use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use super::attempt::{Attempt, Start};
use super::{Folder, FolderError, Point, Progress};

#[derive(Clone, Copy)]
pub struct Limits {
    pub cores: usize,
    pub jobs: usize,
}

impl Limits {
    /// A run that wants more cores than there are gets the machine to itself.
    fn admit<'a>(self, point: &Point, running: impl Iterator<Item = &'a Point>) -> bool {
        let cores = |point: &Point| point.host_cores.unwrap_or(self.cores).min(self.cores);
        let (mut jobs, mut busy) = (1, cores(point));
        for other in running {
            if other.boards.iter().any(|board| point.boards.contains(board)) {
                return false;
            }
            (jobs, busy) = (jobs + 1, busy + cores(other));
        }
        jobs <= self.jobs && busy <= self.cores
    }
}

/// The cores that this process may use. Two hardware threads of one core count once.
pub fn host_cores() -> usize {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let siblings = |cpu| {
        fs::read(format!("/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")).ok()
    };
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    allowed_cores(&status, siblings).map_or(threads, |cores| cores.min(threads))
}

/// Counts among the CPUs that a process's `status` allows, since a container or a job may have both
/// threads of only a few cores.
fn allowed_cores<T: Ord>(status: &str, core_of: impl Fn(u32) -> Option<T>) -> Option<usize> {
    let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?;
    let mut cores = BTreeSet::new();
    for range in list.trim().split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        cores.extend((first.parse().ok()?..=last.parse().ok()?).filter_map(&core_of));
    }
    Some(cores.len()).filter(|&count| count > 0)
}

/// Returns when every run has ended, or soon after `interrupt` is raised.
pub fn run(
    folder: &Folder,
    mut waiting: Vec<&Point>,
    limits: Limits,
    interrupt: &AtomicBool,
    progress: &mut dyn Progress,
) -> Result<(), FolderError> {
    let mut running: Vec<Attempt> = Vec::new();
    let (mut last_end, mut may_start) = (Instant::now(), true);
    while !(interrupt.load(SeqCst) || waiting.is_empty() && running.is_empty()) {
        if std::mem::take(&mut may_start) {
            for point in std::mem::take(&mut waiting) {
                if !limits.admit(point, running.iter().map(|attempt| attempt.point)) {
                    waiting.push(point);
                    continue;
                }
                match Attempt::start(folder, point)? {
                    Start::Running(attempt) => running.push(attempt),
                    Start::Ended => progress.ended(point),
                    Start::Elsewhere => {
                        waiting.push(point);
                        may_start = true;
                    }
                }
            }
        }
        // Short runs are noticed soon, and long ones are seldom disturbed.
        let pause = last_end.elapsed() / 32;
        std::thread::sleep(pause.clamp(Duration::from_millis(1), Duration::from_millis(100)));
        for index in (0..running.len()).rev() {
            // The signal may have reached the runs too, which is no failure of theirs.
            if !interrupt.load(SeqCst) && running[index].poll()? {
                progress.ended(running.remove(index).point);
                (last_end, may_start) = (Instant::now(), true);
            }
        }
    }
    running.into_iter().try_for_each(Attempt::give_up)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_threads_of_an_allowed_core_count_once() {
        let cores = |list| {
            let status = format!("Cpus_allowed:\tff\nCpus_allowed_list:\t{list}\n");
            allowed_cores(&status, |cpu| (cpu < 64).then_some(cpu % 32))
        };
        let counts = ["0-127", "2-3,34-35", "5", "99", ""].map(cores);
        assert_eq!(counts, [Some(32), Some(2), Some(1), None, None]);
    }

    #[test]
    fn runs_share_neither_cores_nor_boards() {
        let point = |host_cores, boards: &[&str]| Point {
            host_cores,
            boards: boards.iter().map(|&board| board.into()).collect(),
            ..Point::default()
        };
        let [one, three, many, all] = [Some(1), Some(3), Some(9), None].map(|n| point(n, &[]));
        let [a, b, both] = [&["a"][..], &["b"], &["b", "a"]].map(|boards| point(Some(1), boards));
        let limits = Limits { cores: 4, jobs: 3 };
        for (next, running, admitted) in [
            (&one, &[&three][..], true),
            (&one, &[&three, &one], false),
            (&one, &[&one, &one, &one], false),
            (&many, &[], true),
            (&all, &[&one], false),
            (&one, &[&all], false),
            (&a, &[&b], true),
            (&a, &[&one, &both], false),
        ] {
            assert_eq!(limits.admit(next, running.iter().copied()), admitted);
        }
    }
}
