//! From a netlist and its static schedule to tasks, with costs from a model.

use std::collections::{BTreeSet, HashMap};

use super::netlist::{Netlist, Paths};
use super::schedule::Schedule;
use crate::port::Direction;
use crate::tasks::{Graph, Task};
use crate::threads::{DRIVING, ENDING};

/// Nanoseconds for a call and for each wire or link of its component, from the `lanes` example.
const CALL_COST: u64 = 8;
const PORT_COST: u64 = 5;
/// The same for a call in a vector loop.
const DENSE_COST: u64 = 1;

/// The END tasks alone, task `i` for instance `i`.
pub fn ending(netlist: &Netlist, vectorize: bool) -> Graph {
    let task = |(instance, found): (usize, &super::netlist::Instance)| {
        let ports = found.widths.iter().sum::<usize>() as u64;
        let cost =
            if vectorize && !found.sleeps { DENSE_COST } else { CALL_COST + PORT_COST * ports };
        Task { instance, section: ENDING, cost, ..Task::default() }
    };
    let mut tasks: Vec<Task> = netlist.instances.iter().enumerate().map(task).collect();
    for &(a, b) in netlist.conflicts.iter().filter(|(a, b)| a != b) {
        tasks[a].conflicts.push(b);
        tasks[b].conflicts.push(a);
    }
    let wires = netlist.wires.iter().map(|[from, to]| (from.instance, to.instance, 3));
    Graph {
        tasks,
        instances: netlist.instances.iter().map(|instance| instance.traits).collect(),
        connections: wires
            .chain(netlist.inner_links().map(|(from, to, _)| (from, to, 1)))
            .collect(),
    }
}

/// The END tasks and then those of PHASE_START and PHASE; and each task's level in the schedule.
pub fn all(
    netlist: &Netlist,
    paths: &Paths,
    schedule: &Schedule,
    vectorize: bool,
) -> (Graph, Vec<u32>) {
    let mut graph = ending(netlist, vectorize);
    let count = netlist.instances.len();
    let wires = |instance: usize| {
        let found = &netlist.instances[instance];
        let ports = found.ports.iter().zip(&found.widths);
        let wired =
            ports.filter(|(port, _)| matches!(port.direction, Direction::In | Direction::Out));
        wired.map(|(_, &width)| width as u64).sum::<u64>()
    };
    let starts = (0..count).filter(|&instance| wires(instance) > 0).map(|instance| (instance, 0));
    let phases = schedule.invocations.iter().map(|call| (call.instance, call.level));
    let (mut levels, mut calls) = (vec![0; count], vec![Vec::<usize>::new(); count]);
    let mut task_at = HashMap::new();
    for (instance, level) in starts.chain(phases) {
        let needs = calls[instance].last().copied().into_iter().collect();
        let cost = graph.tasks[instance].cost;
        task_at.insert((instance, level), graph.tasks.len());
        calls[instance].push(graph.tasks.len());
        levels.push(level);
        graph.tasks.push(Task { instance, section: DRIVING, cost, needs, ..Task::default() });
    }

    let settles =
        |signal: usize| task_at[&(netlist.ends(signal)[0].instance, schedule.known_at[signal])];
    for (signal, causes) in paths.iter().enumerate() {
        let needs = causes.iter().flatten().map(|&cause| settles(cause));
        graph.tasks[settles(signal)].needs.extend(needs);
    }
    let read: BTreeSet<(usize, usize)> = (paths.iter().enumerate())
        .flat_map(|(signal, causes)| causes.iter().flatten().map(move |&cause| (signal, cause)))
        .map(|(signal, cause)| (settles(signal), cause))
        .collect();
    read.iter().for_each(|&(task, _)| graph.tasks[task].inputs += 1);

    // No input may change during a call. Any call can touch any of its component's signals, if only by
    // mistake, so all calls at the two ends of a wire conflict.
    let wired = netlist.wires.iter().map(|[from, to]| (from.instance, to.instance));
    let pairs = wired.chain(netlist.conflicts.iter().copied()).filter(|(a, b)| a != b);
    for (a, b) in pairs.flat_map(|(a, b)| [(a, b), (b, a)]).collect::<BTreeSet<_>>() {
        calls[a].iter().for_each(|&task| graph.tasks[task].conflicts.extend(&calls[b]));
    }
    for task in &mut graph.tasks {
        task.needs.sort_unstable();
        task.needs.dedup();
    }
    (graph, levels)
}
