//! The waits and locks that a schedule needs, and no more.

use super::{Graph, Slot};

/// A task in its thread's order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Synchronised {
    pub task: usize,
    /// Other threads, and how many of their tasks must be done first.
    pub waits: Vec<(usize, usize)>,
    /// Instances whose locks it holds, in rising order.
    pub locks: Vec<usize>,
    /// Whether another thread waits for it.
    pub awaited: bool,
}

/// Returns the tasks by section and thread.
pub fn synchronise(graph: &Graph, slots: &[Slot], threads: usize) -> Vec<Vec<Vec<Synchronised>>> {
    let mut scripts = vec![vec![Vec::<Synchronised>::new(); threads]; graph.sections()];
    // For each task, how many tasks of every thread are sure to be done once it is.
    let mut known = vec![Vec::new(); slots.len()];
    let position = |known: &[Vec<usize>], task: usize| known[task][slots[task].thread];
    let mut order: Vec<usize> = (0..slots.len()).collect();
    order.sort_by_key(|&task| slots[task].start);

    for &task in &order {
        let (scripts, thread) = (&mut scripts[graph.tasks[task].section], slots[task].thread);
        let before = scripts[thread].last();
        let mut done = before.map_or_else(|| vec![0; threads], |before| known[before.task].clone());
        let mut needs = graph.tasks[task].needs.clone();
        // The latest first, since a wait for it may imply the others.
        needs.sort_by_key(|&need| std::cmp::Reverse(slots[need].start));
        let mut waits = Vec::new();
        for need in needs {
            let (other, count) = (slots[need].thread, position(&known, need));
            if done[other] < count {
                waits.push((other, count));
                scripts[other][count - 1].awaited = true;
                done.iter_mut().zip(&known[need]).for_each(|(done, &more)| *done = more.max(*done));
            }
        }
        done[thread] += 1;
        known[task] = done;
        scripts[thread].push(Synchronised { task, waits, ..Synchronised::default() });
    }

    let precedes = |a: usize, b: usize| known[b][slots[a].thread] >= position(&known, a);
    // A pair shares the lock of the task with more conflicts, so that a hub needs only its own.
    let rank = |task: usize| (graph.tasks[task].conflicts.len(), graph.tasks[task].instance);
    for Synchronised { task, locks, .. } in scripts.iter_mut().flatten().flatten() {
        let conflicts = graph.tasks[*task].conflicts.iter();
        let unordered =
            conflicts.filter(|&&other| !precedes(*task, other) && !precedes(other, *task));
        locks.extend(unordered.map(|&other| rank(*task).max(rank(other)).1));
        locks.sort_unstable();
        locks.dedup();
    }
    scripts
}
