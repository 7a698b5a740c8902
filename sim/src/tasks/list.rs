//! The list scheduler: LIST, LOCKAVOID, and the last step of every clustering strategy.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::{Graph, Slot};

/// How a task's thread is chosen. All but the first skew tasks away from those they conflict with.
#[derive(Clone, Copy)]
pub enum Threads<'a> {
    Earliest,
    AvoidingLocks,
    /// By task.
    Given(&'a [usize]),
}

/// When a thread is busy, in order.
#[derive(Clone, Default)]
struct Timeline(Vec<Range<u64>>);

impl Timeline {
    /// The first time from `start` with room for `cost`, in a hole if there is one.
    fn first_free(&self, mut start: u64, cost: u64, avoid: &[Range<u64>]) -> u64 {
        loop {
            let later = &self.0[self.0.partition_point(|busy| busy.end <= start)..];
            let overlaps = |span: &&Range<u64>| span.start < start + cost && start < span.end;
            match later.first().into_iter().chain(avoid).find(overlaps) {
                Some(span) => start = span.end,
                None => return start,
            }
        }
    }

    fn book(&mut self, span: Range<u64>) {
        match self.0.partition_point(|busy| busy.end <= span.start) {
            at @ 1.. if self.0[at - 1].end == span.start => self.0[at - 1].end = span.end,
            at => self.0.insert(at, span),
        }
    }
}

pub fn schedule(graph: &Graph, threads: usize, choice: Threads) -> Vec<Slot> {
    let (priorities, successors) = (graph.path_lengths(|_| 0), graph.successors());
    let mut unmet: Vec<usize> = graph.tasks.iter().map(|task| task.needs.len()).collect();
    let entry = |task: usize| (priorities[task], Reverse(task));
    let mut ready: BinaryHeap<_> =
        (0..unmet.len()).filter(|&at| unmet[at] == 0).map(entry).collect();
    let mut timelines = vec![vec![Timeline::default(); threads]; graph.sections()];
    let mut slots: Vec<Option<Slot>> = vec![None; graph.tasks.len()];

    while let Some((_, Reverse(index))) = ready.pop() {
        let task = &graph.tasks[index];
        let end =
            |other: usize| slots[other].map_or(0, |slot| slot.start + graph.tasks[other].cost);
        let earliest = task.needs.iter().map(|&need| end(need)).max().unwrap_or(0);
        let rivals = match choice {
            Threads::Earliest => Vec::new(),
            _ => rivals(graph, &slots, index),
        };
        let candidates = match choice {
            _ if graph.is_pinned(index) => 0..1,
            Threads::Given(given) => given[index]..given[index] + 1,
            _ => 0..threads,
        };
        let timelines = &mut timelines[task.section];
        let offer = |thread: usize| {
            let elsewhere = rivals.iter().filter(|(other, _)| *other != thread);
            let avoid: Vec<Range<u64>> = elsewhere.map(|(_, span)| span.clone()).collect();
            (!avoid.is_empty(), timelines[thread].first_free(earliest, task.cost, &avoid), thread)
        };
        let (_needs_lock, start, thread) = candidates.map(offer).min().expect("there is a thread");
        timelines[thread].book(start..start + task.cost);
        slots[index] = Some(Slot { thread, start });
        for &next in &successors[index] {
            unmet[next] -= 1;
            ready.extend((unmet[next] == 0).then(|| entry(next)));
        }
    }
    slots.into_iter().map(|slot| slot.expect("needs point backwards")).collect()
}

/// The scheduled tasks that `task` would have to lock out: their threads, and when not to run.
fn rivals(graph: &Graph, slots: &[Option<Slot>], task: usize) -> Vec<(usize, Range<u64>)> {
    let rival = |&other: &usize| {
        let Slot { thread, start } = slots[other].filter(|_| !graph.follows(task, other))?;
        // Costs are estimates, so keep half a task's distance.
        let cost = graph.tasks[other].cost;
        Some((thread, start.saturating_sub(cost / 2)..start + cost + cost / 2))
    };
    graph.tasks[task].conflicts.iter().filter_map(rival).collect()
}
