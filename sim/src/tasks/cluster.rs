//! INSTCLUSTER and GUIDED, and the balancing of clusters over threads.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::Graph;

/// Clusters with fewer signals between them than one wire has stay apart.
const LEAST_BANDWIDTH: u64 = 3;

/// Tasks that go to one thread.
#[derive(Clone, Default)]
pub struct Cluster {
    pub tasks: Vec<usize>,
    /// Its thread, if that is settled.
    pub thread: Option<usize>,
}

/// Returns each task's thread. The heaviest cluster goes first: to the thread that `prefer` names, given
/// the threads so far, if that stays within its fair share, and otherwise to the least loaded.
pub fn balance(
    graph: &Graph,
    threads: usize,
    mut clusters: Vec<Cluster>,
    mut prefer: impl FnMut(&Cluster, &[Option<usize>], usize) -> Option<usize>,
) -> Vec<usize> {
    let mut fair = vec![0; graph.sections()];
    graph.tasks.iter().for_each(|task| fair[task.section] += task.cost);
    fair.iter_mut().for_each(|total| *total = total.div_ceil(threads as u64));
    for cluster in &mut clusters {
        if cluster.tasks.iter().any(|&task| graph.is_pinned(task)) {
            cluster.thread = Some(0);
        }
    }
    // Clusters of about equal weight keep their order, since neighbours share the host's cache lines.
    clusters.retain(|cluster| !cluster.tasks.is_empty());
    clusters.sort_by_cached_key(|cluster| {
        let weight: u64 = cluster.tasks.iter().map(|&task| graph.tasks[task].cost).sum();
        let section = graph.tasks[cluster.tasks[0]].section;
        (cluster.thread.is_none(), section, Reverse(4 * weight / fair[section]))
    });

    let mut loads = vec![vec![0; fair.len()]; threads];
    let (mut assigned, mut previous) = (vec![None; graph.tasks.len()], 0);
    for cluster in clusters {
        let mut costs = BTreeMap::<usize, u64>::new();
        for task in cluster.tasks.iter().map(|&task| &graph.tasks[task]) {
            *costs.entry(task.section).or_default() += task.cost;
        }
        let fits = |&thread: &usize| {
            costs.iter().all(|(&section, cost)| loads[thread][section] + cost / 2 < fair[section])
        };
        let load =
            |&thread: &usize| costs.keys().map(|&section| loads[thread][section]).sum::<u64>();
        let thread = (cluster.thread)
            .or_else(|| prefer(&cluster, &assigned, previous).filter(fits))
            .or_else(|| (0..threads).min_by_key(load))
            .expect("there is a thread");
        costs.iter().for_each(|(&section, cost)| loads[thread][section] += cost);
        cluster.tasks.iter().for_each(|&task| assigned[task] = Some(thread));
        previous = thread;
    }
    assigned.into_iter().map(|thread| thread.expect("every task is in a cluster")).collect()
}

pub fn instances(graph: &Graph) -> Vec<Cluster> {
    let mut clusters = vec![Cluster::default(); graph.instances.len()];
    for (index, task) in graph.tasks.iter().enumerate() {
        clusters[task.instance].tasks.push(index);
    }
    clusters
}

/// INSTCLUSTER.
pub fn by_instance(graph: &Graph, threads: usize) -> Vec<usize> {
    let mut clusters = instances(graph);
    let mut bandwidth = vec![BTreeMap::<usize, u64>::new(); clusters.len()];
    for &(a, b, signals) in graph.connections.iter().filter(|(a, b, _)| a != b) {
        *bandwidth[a].entry(b).or_default() += signals;
        *bandwidth[b].entry(a).or_default() += signals;
    }
    // The widest pair first, and of equal ones the smallest.
    let entry = |clusters: &[Cluster], a: usize, b: usize, signals: u64| {
        (signals, Reverse((clusters[a].tasks.len() + clusters[b].tasks.len(), a.min(b), a.max(b))))
    };
    let mut pairs = BinaryHeap::new();
    for (a, row) in bandwidth.iter().enumerate() {
        pairs.extend(row.range(a..).map(|(&b, &signals)| entry(&clusters, a, b, signals)));
    }
    let mut left = clusters.len();
    while let Some(popped @ (LEAST_BANDWIDTH.., Reverse((_, a, b)))) = pairs.pop()
        && left > threads
    {
        let Some(&signals) = bandwidth[a].get(&b) else { continue };
        if entry(&clusters, a, b, signals) != popped {
            pairs.push(entry(&clusters, a, b, signals));
            continue;
        }
        let tasks = std::mem::take(&mut clusters[b].tasks);
        clusters[a].tasks.extend(tasks);
        left -= 1;
        for (other, signals) in std::mem::take(&mut bandwidth[b]) {
            bandwidth[other].remove(&b);
            if other != a {
                let sum = signals + bandwidth[a].get(&other).unwrap_or(&0);
                bandwidth[a].insert(other, sum);
                bandwidth[other].insert(a, sum);
                pairs.push(entry(&clusters, a, other, sum));
            }
        }
    }
    balance(graph, threads, clusters, |_, _, previous| Some(previous))
}

/// GUIDED. With more threads than tiles, a tile's instances take its threads in turn.
pub fn by_tile(graph: &Graph, threads: usize) -> Vec<usize> {
    let mut tiles: Vec<usize> = graph.instances.iter().filter_map(|traits| traits.tile).collect();
    tiles.sort_unstable();
    tiles.dedup();
    let mut clusters = instances(graph);
    let mut turns = vec![0; tiles.len()];
    for (cluster, traits) in clusters.iter_mut().zip(&graph.instances) {
        cluster.thread = traits.tile.map(|tile| {
            let tile = tiles.partition_point(|&other| other < tile);
            let [first, end] = [tile, tile + 1].map(|tile| tile * threads / tiles.len());
            turns[tile] += 1;
            first + (turns[tile] - 1) % (end - first).max(1)
        });
    }
    balance(graph, threads, clusters, |_, _, previous| Some(previous))
}
