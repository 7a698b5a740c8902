//! IDSC: dominant sequence clustering, then threads that already run a cluster's instances.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::cluster::{Cluster, balance, instances};
use super::{Graph, Task};

/// Nanoseconds for one signal to reach another cluster.
const SIGNAL_COST: u64 = 10;

/// Returns each task's thread.
pub fn assign(graph: &Graph, threads: usize) -> Vec<usize> {
    let siblings = instances(graph);
    balance(graph, threads, clusters(graph), |cluster, assigned, _| {
        let mut known = vec![0; threads];
        for &task in &cluster.tasks {
            let siblings = &siblings[graph.tasks[task].instance].tasks;
            siblings.iter().filter_map(|&other| assigned[other]).for_each(|at| known[at] += 1);
        }
        (0..threads).filter(|&thread| known[thread] > 0).max_by_key(|&thread| known[thread])
    })
}

/// For a machine with a thread for each cluster. The ready task on the longest path, as that stands after
/// the choices so far, joins the cluster of a task that it needs if it can then start sooner.
pub fn clusters(graph: &Graph) -> Vec<Cluster> {
    let transfer = |task: &Task| SIGNAL_COST * task.inputs;
    let (remaining, successors) = (graph.path_lengths(transfer), graph.successors());
    let mut unmet: Vec<usize> = graph.tasks.iter().map(|task| task.needs.len()).collect();
    let roots = (0..unmet.len()).filter(|&task| unmet[task] == 0);
    let mut ready: BinaryHeap<_> = roots.map(|task| (remaining[task], Reverse(task))).collect();
    let (mut clusters, mut free_at) = (Vec::<Cluster>::new(), Vec::<u64>::new());
    // Each task's cluster, and when it ends.
    let mut placed = vec![(0, 0); graph.tasks.len()];
    let inputs_there = |placed: &[(usize, u64)], task: &Task, cluster: Option<usize>| {
        let arrival = |&need: &usize| match placed[need] {
            (from, end) if Some(from) == cluster => end,
            (_, end) => end + transfer(task),
        };
        task.needs.iter().map(arrival).max().unwrap_or(0)
    };

    while let Some((_, Reverse(index))) = ready.pop() {
        let task = &graph.tasks[index];
        let alone = inputs_there(&placed, task, None);
        let latest = task.needs.iter().map(|&need| placed[need]).max_by_key(|&(_, end)| end);
        let joined =
            latest.map(|(at, _)| (inputs_there(&placed, task, Some(at)).max(free_at[at]), at));
        let (start, cluster) = joined.filter(|&(start, _)| start < alone).unwrap_or_else(|| {
            clusters.push(Cluster::default());
            free_at.push(0);
            (alone, clusters.len() - 1)
        });
        clusters[cluster].tasks.push(index);
        free_at[cluster] = start + task.cost;
        placed[index] = (cluster, start + task.cost);
        for &next in &successors[index] {
            unmet[next] -= 1;
            if unmet[next] == 0 {
                let start = inputs_there(&placed, &graph.tasks[next], None);
                ready.push((start + remaining[next], Reverse(next)));
            }
        }
    }
    clusters
}
