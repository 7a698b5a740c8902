//! The tasks that Slurm has yet to take, and how many to offer it at once.
//!
//! A site's limits depend on the account, the partition and the user's other jobs, so they are
//! learnt from refusals.

use std::collections::{BTreeMap, VecDeque};

use crate::sweep::Point;

/// What Slurm allows in an array by default. Beyond it, a task does several runs.
const MOST_TASKS: usize = 1000;

/// What the runs of one array have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Cores(usize),
    Node,
    /// They go one at a time.
    Boards,
}

/// Runs that go one after another in one allocation.
pub type Task<'a> = Vec<&'a Point>;

pub struct Backlog<'a> {
    groups: VecDeque<(Need, Vec<Task<'a>>)>,
    /// The largest array that may be allowed. It is 0 where arrays are turned off.
    largest: usize,
    /// How many tasks the queue may have room for.
    room: usize,
}

impl<'a> Backlog<'a> {
    pub fn new(points: &[&'a Point]) -> Self {
        let mut groups: BTreeMap<Need, Vec<&Point>> = BTreeMap::new();
        for &point in points {
            let cores = point.host_cores.map_or(Need::Node, Need::Cores);
            let need = if point.boards.is_empty() { cores } else { Need::Boards };
            groups.entry(need).or_default().push(point);
        }
        let deal = |(need, points): (Need, Vec<&'a Point>)| {
            let task = |first| points.iter().skip(first).step_by(MOST_TASKS).copied().collect();
            (need, (0..points.len().min(MOST_TASKS)).map(task).collect())
        };
        Self {
            groups: groups.into_iter().map(deal).collect(),
            largest: MOST_TASKS,
            room: MOST_TASKS,
        }
    }

    /// The tasks to submit next, as one job.
    pub fn offer(&self) -> Option<(Need, &[Task<'a>])> {
        self.groups.front().map(|(need, tasks)| (*need, &tasks[..self.offered()]))
    }

    pub fn offered(&self) -> usize {
        let waiting = self.groups.front().map_or(0, |(_, tasks)| tasks.len());
        waiting.min(self.room.min(self.largest).max(1))
    }

    pub fn has_arrays(&self) -> bool {
        self.largest > 0
    }

    /// Removes the offer, and returns its runs.
    pub fn take(&mut self) -> Vec<&'a Point> {
        let count = self.offered();
        self.room = (2 * self.room).clamp(1, MOST_TASKS);
        let Some((_, tasks)) = self.groups.front_mut() else { return Vec::new() };
        let points = tasks.drain(..count).flatten().collect();
        self.groups.retain(|(_, tasks)| !tasks.is_empty());
        points
    }

    pub fn array_was_too_large(&mut self) {
        self.largest = self.offered() / 2;
    }

    pub fn queue_was_full(&mut self) {
        self.room = self.offered().div_ceil(2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn points(count: usize) -> Vec<Point> {
        (0..count).map(|id| Point { id: format!("{id}"), ..Point::default() }).collect()
    }

    #[test]
    fn a_task_of_a_large_sweep_gets_several_runs() {
        let points = points(2005);
        let backlog = Backlog::new(&Vec::from_iter(&points));
        let (_, tasks) = backlog.offer().unwrap();
        assert_eq!(tasks.len(), 1000);
        assert_eq!(Vec::from_iter(tasks[4].iter().map(|point| &point.id)), ["4", "1004", "2004"]);
    }

    #[test]
    fn every_run_is_taken_once_under_any_limits() {
        let points = points(1500);
        for (largest, room) in [(1000, 1000), (100, 1000), (0, 1000), (1000, 1), (7, 30), (30, 7)] {
            let (mut backlog, mut taken) = (Backlog::new(&Vec::from_iter(&points)), Vec::new());
            while let Some((_, tasks)) = backlog.offer() {
                match tasks.len() {
                    size if backlog.has_arrays() && size > largest => backlog.array_was_too_large(),
                    size if size > room => backlog.queue_was_full(),
                    _ => taken
                        .extend(backlog.take().iter().map(|run| run.id.parse::<u32>().unwrap())),
                }
            }
            taken.sort_unstable();
            assert_eq!(taken, Vec::from_iter(0..1500));
            assert_eq!(backlog.has_arrays(), largest > 0);
        }
    }
}
