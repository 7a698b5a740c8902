//! The static HSR schedule: an order of `phase` calls after which every signal is known.

use std::collections::{HashMap, VecDeque};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::netlist::{Netlist, Paths};
use crate::Error;

/// One call of an instance's `phase`. Calls of one level need nothing from each other.
#[derive(Clone, Copy, Debug)]
pub struct Invocation {
    pub level: u32,
    pub instance: usize,
}

pub struct Schedule {
    pub invocations: Vec<Invocation>,
    /// The level at which each signal becomes known. PHASE_START is level 0.
    pub known_at: Vec<u32>,
}

const UNKNOWN: u32 = u32::MAX;

/// An instance is called once, unless it is in a cycle of instances that depend on each other.
pub fn schedule(netlist: &Netlist, paths: &Paths) -> Result<Schedule, Error> {
    let driver = |signal: usize| netlist.ends(signal)[0].instance;
    let mut unknown = vec![Vec::new(); netlist.instances.len()];
    let mut graph = DiGraph::<(), ()>::new();
    for _ in &netlist.instances {
        graph.add_node(());
    }
    for (signal, causes) in paths.iter().enumerate() {
        let Some(causes) = causes else { continue };
        unknown[driver(signal)].push(signal);
        for &cause in causes.iter().filter(|&&cause| paths[cause].is_some()) {
            graph.add_edge(NodeIndex::new(driver(signal)), NodeIndex::new(driver(cause)), ());
        }
    }

    let known_at = paths.iter().map(|causes| if causes.is_some() { UNKNOWN } else { 0 }).collect();
    let mut schedule = Schedule { invocations: Vec::new(), known_at };
    let mut last_level = vec![0; netlist.instances.len()];
    // Edges point at what is needed, so each cycle comes after all that it needs.
    for cycle in kosaraju_scc(&graph) {
        let mut waiting: VecDeque<usize> = cycle.iter().map(|node| node.index()).collect();
        waiting.retain(|&instance| !unknown[instance].is_empty());
        while !waiting.is_empty() {
            let level_of = |signal: usize| {
                let causes = paths[signal].iter().flatten();
                causes.map(|&cause| schedule.known_at[cause]).max().unwrap_or(0)
            };
            let ready = |instance: usize| {
                unknown[instance].iter().filter(|&&signal| level_of(signal) != UNKNOWN).count()
            };
            // One that can finish needs no repeat. Failing that, take the one that learns most.
            let finishing = waiting.iter().position(|&next| ready(next) == unknown[next].len());
            let best =
                finishing.or_else(|| (0..waiting.len()).max_by_key(|&at| ready(waiting[at])));
            let instance = best.and_then(|at| waiting.remove(at)).expect("some instance waits");

            let (resolved, rest): (Vec<usize>, Vec<usize>) =
                unknown[instance].iter().partition(|&&signal| level_of(signal) != UNKNOWN);
            let Some(needs) = resolved.iter().map(|&signal| level_of(signal)).max() else {
                return Err(name_loop(netlist, paths, &schedule.known_at, rest[0]));
            };
            let level = needs.max(last_level[instance]) + 1;
            last_level[instance] = level;
            resolved.iter().for_each(|&signal| schedule.known_at[signal] = level);
            schedule.invocations.push(Invocation { level, instance });
            if !rest.is_empty() {
                waiting.push_back(instance);
            }
            unknown[instance] = rest;
        }
    }
    Ok(schedule)
}

/// Walks back from a signal that cannot be known until the walk meets itself.
fn name_loop(netlist: &Netlist, paths: &Paths, known_at: &[u32], mut signal: usize) -> Error {
    let mut walk = Vec::new();
    let mut seen = HashMap::new();
    while !seen.contains_key(&signal) {
        seen.insert(signal, walk.len());
        walk.push(signal);
        let mut causes = paths[signal].iter().flatten();
        signal = *causes.find(|&&cause| known_at[cause] == UNKNOWN).expect("it waits on a signal");
    }
    let signals = walk[seen[&signal]..].iter().rev();
    Error::Loop { signals: signals.map(|&signal| netlist.signal_name(signal)).collect() }
}
