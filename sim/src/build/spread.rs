//! Chooses how a model is spread over threads, and so which loop runs it.

use super::lookahead::link_order;
use super::netlist::{Netlist, Paths, Receiver};
use super::schedule::Schedule;
use super::tasks;
use crate::run::{Alone, Group, Machinery, Plan, Seat};
use crate::tasks::{Graph, Slot};
use crate::threads::{Cycles, Engine, HAND_OFF, Islands, LEAST_GAIN, Threading, Windows};
use crate::{Cycle, Options, Scheduler, Threads};

/// Islands meet at least this often, so that a run can be interrupted.
const LONGEST_WINDOW: Cycle = 1024;

pub enum Spread {
    /// One thread, cycle by cycle.
    None,
    /// There are no wires, so the schedule can be made and changed while the model runs.
    Windows,
    /// Only delayed links cross threads. It has each instance's thread, and the window.
    Islands(Vec<usize>, Cycle, Threading),
    /// Wires cross threads. It has each task's level and slot.
    Cycles(Graph, Vec<u32>, Vec<Slot>, Threading),
}

impl Spread {
    pub fn choose(netlist: &Netlist, paths: &Paths, schedule: &Schedule, options: Options) -> Self {
        let sleepers = netlist.instances.iter().filter(|instance| instance.sleeps).count();
        if netlist.wires.is_empty() && sleepers == netlist.instances.len() && options.vectorize {
            return Self::Windows;
        }
        // The cost model cannot know how much a component sleeps.
        let auto = options.threads == Threads::Auto;
        let threads = if auto && sleepers > 0 { 1 } else { options.threads.count(options) };
        if threads == 1 {
            return Self::None;
        }
        let (graph, levels) = tasks::all(netlist, paths, schedule, options.vectorize);
        let schedulers = options.scheduler.map_or(Scheduler::ALL.to_vec(), |given| vec![given]);
        let candidates = schedulers.into_iter().map(|scheduler| {
            let slots = scheduler.schedule(&graph, threads);
            let islands = islands(netlist, &graph, &slots);
            let time = match &islands {
                Some((of, window)) => {
                    let mut loads = vec![0; threads];
                    graph.tasks.iter().for_each(|task| loads[of[task.instance]] += task.cost);
                    loads.into_iter().max().unwrap_or(0) + HAND_OFF / window
                }
                None => {
                    Cycles::predict(&graph, &slots, threads, options.vectorize && sleepers == 0)
                }
            };
            (time, scheduler, slots, islands)
        });
        let (time, scheduler, slots, islands) =
            candidates.min_by_key(|(time, ..)| *time).expect("there is a scheduler");
        let speed_up = graph.work() as f64 / time.max(1) as f64;
        let used = slots.iter().map(|slot| slot.thread + 1).max().unwrap_or(1);
        let threading = Threading::new(used, scheduler, speed_up);
        match islands {
            _ if used == 1 || (auto && speed_up < LEAST_GAIN) => Self::None,
            Some((of, window)) => Self::Islands(of, window, threading),
            None => Self::Cycles(graph, levels, slots, threading),
        }
    }

    /// Whether like components can still run as one vector loop.
    pub fn keeps_lanes(&self) -> bool {
        !matches!(self, Self::Cycles(..))
    }

    /// Gives each island groups of its own, so that its lanes and signals lie together.
    pub fn regroup(&self, netlist: &mut Netlist, groups: &mut Vec<Box<dyn Group>>) {
        let Self::Islands(island_of, ..) = self else { return };
        let mut group = 0;
        while group < groups.len() {
            let members = netlist.instances.iter_mut().zip(island_of);
            let members: Vec<_> = members.filter(|(instance, _)| instance.group == group).collect();
            let leaving: Vec<bool> = members.iter().map(|(_, at)| *at != members[0].1).collect();
            if leaving.contains(&true) {
                let moved = members.into_iter().zip(&leaving).filter(|(_, leaving)| **leaving);
                moved.for_each(|((instance, _), _)| instance.group = groups.len());
                let rest = groups[group].split_off(&leaving);
                groups.push(rest);
            }
            group += 1;
        }
    }

    pub fn engine(
        self,
        netlist: &Netlist,
        machinery: &mut Machinery,
        plan: Plan,
        seats: &[Seat],
        options: Options,
    ) -> Engine {
        match self {
            Self::None => Engine::Plain(plan),
            Self::Windows => {
                let order = link_order(netlist, machinery.groups.len());
                if options.threads.count(options) == 1 || seats.len() < 2 {
                    return Engine::Alone(order, Alone::default());
                }
                let graph = tasks::ending(netlist, true);
                Engine::Windows(Box::new(Windows::new(machinery, graph, seats, order, options)))
            }
            Self::Islands(island_of, window, threading) => {
                let mut by_group = vec![0; machinery.groups.len()];
                seats
                    .iter()
                    .zip(island_of)
                    .for_each(|(seat, island)| by_group[seat.group] = island);
                let islands = Islands::new(machinery, &plan, by_group, window, threading, options);
                Engine::Islands(Box::new(islands))
            }
            Self::Cycles(graph, levels, slots, threading) => {
                let cycles =
                    Cycles::new(machinery, &graph, &levels, &slots, seats, threading, options);
                Engine::Cycles(Box::new(cycles))
            }
        }
    }
}

/// If only delayed links cross threads: each instance's thread, and the shortest such link or outlet.
fn islands(netlist: &Netlist, graph: &Graph, slots: &[Slot]) -> Option<(Vec<usize>, Cycle)> {
    let of: Vec<usize> = slots[..netlist.instances.len()].iter().map(|slot| slot.thread).collect();
    let whole = graph.tasks.iter().zip(slots).all(|(task, slot)| slot.thread == of[task.instance]);
    let wired = netlist.wires.iter().map(|[from, to]| (from.instance, to.instance));
    let uncut = wired.chain(netlist.conflicts.iter().copied()).all(|(a, b)| of[a] == of[b]);
    let crossing = netlist.links.iter().filter(|link| match &link.to {
        Receiver::Inbox(to) => of[to.instance] != of[link.from.instance],
        Receiver::Outlet(_) => true,
    });
    let window = crossing.map(|link| link.latency).fold(LONGEST_WINDOW, Cycle::min);
    (whole && uncut).then_some((of, window))
}
