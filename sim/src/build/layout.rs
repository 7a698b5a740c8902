//! Places components and signals in memory, so that neighbouring lanes have neighbouring signals.

use std::collections::BTreeMap;

use super::lookahead::distances;
use super::netlist::{Netlist, Paths, Place, Receiver};
use super::schedule::{Invocation, Schedule, schedule};
use super::spread::Spread;
use crate::handle::Kind;
use crate::port::{Direction, Strand};
use crate::run::{
    Agenda, Checker, Context, Group, Machinery, Plan, Route, Run, Seat, SignalRules, Step, Target,
    Wiring,
};
use crate::storage::Block;
use crate::{Connection, Error, Options, Simulator};

/// With fewer lanes than this in a level, a vector loop would not pay for its set-up.
const VECTOR_LANES: usize = 16;

pub fn lay_out(
    mut netlist: Netlist,
    mut groups: Vec<Box<dyn Group>>,
    outlets: Vec<Block>,
    options: Options,
) -> Result<Simulator, Error> {
    let connections = netlist.connections()?;
    let paths = netlist.paths(&connections)?;
    let mut schedule = schedule(&netlist, &paths)?;
    let spread = Spread::choose(&netlist, &paths, &schedule, options);
    spread.regroup(&mut netlist, &mut groups);

    let members = order_lanes(&netlist, &schedule, &mut groups);
    let mut seats = vec![Seat::default(); netlist.instances.len()];
    for (group, members) in members.iter().enumerate() {
        for (lane, &instance) in members.iter().enumerate() {
            seats[instance] = Seat { group, lane };
        }
    }
    schedule.invocations.sort_by_key(|call| (call.level, seats[call.instance]));

    let (wiring, wire_numbers, connections) =
        connect(&netlist, &connections, &members, &seats, outlets);
    let may_vectorize = options.vectorize && !options.check && spread.keeps_lanes();
    let plan = plan(&netlist, &schedule, &members, &seats, &wiring, may_vectorize);
    let checker =
        options.check.then(|| checker(&netlist, &paths, &schedule, &seats, &wire_numbers));
    let sizes: Vec<usize> = members.iter().map(Vec::len).collect();
    let mut agenda = Agenda::new(&sizes, distances(&netlist, groups.len()));
    plan.dense_groups().for_each(|group| agenda.keep_awake(group));
    let names = members
        .iter()
        .map(|members| members.iter().map(|&at| netlist.instances[at].name.clone()).collect())
        .collect();
    let context = Context::new(agenda, checker, options.naive, options.sample);
    let mut machinery = Machinery { groups, wiring, context, vectorize: options.vectorize };
    let engine = spread.engine(&netlist, &mut machinery, plan, &seats, options);
    Ok(Simulator { engine, machinery, seats, connections, names })
}

/// Orders each group's lanes as the schedule first calls them, and returns their instances.
fn order_lanes(
    netlist: &Netlist,
    schedule: &Schedule,
    groups: &mut [Box<dyn Group>],
) -> Vec<Vec<usize>> {
    let mut first_level = vec![0; netlist.instances.len()];
    for call in schedule.invocations.iter().rev() {
        first_level[call.instance] = call.level;
    }
    let mut members = vec![Vec::new(); groups.len()];
    for (index, instance) in netlist.instances.iter().enumerate() {
        members[instance.group].push(index);
    }
    for (group, members) in groups.iter_mut().zip(&mut members) {
        let levels: Vec<u32> = members.iter().map(|&instance| first_level[instance]).collect();
        group.sort_by(&levels);
        members.sort_by_key(|&instance| first_level[instance]);
    }
    members
}

/// Allocates signals and queues by group, port and lane. Also returns each wire's new number, and
/// where to find each connection.
fn connect(
    netlist: &Netlist,
    connections: &BTreeMap<Place, usize>,
    members: &[Vec<usize>],
    seats: &[Seat],
    outlets: Vec<Block>,
) -> (Wiring, Vec<usize>, Vec<Connection>) {
    let mut wiring = Wiring::new(netlist.wires.len(), outlets);
    let mut wire_numbers = vec![0; netlist.wires.len()];
    let mut next_wire = 0;
    let mut homes = BTreeMap::new();
    for members in members {
        for port in netlist.instances[members[0]].ports {
            if !matches!(port.direction, Direction::Out | Direction::Inbox) {
                continue;
            }
            let places = members.iter().flat_map(|&instance| netlist.places(instance));
            let places: Vec<Place> = places.filter(|place| place.1 == port.index).collect();
            let block = wiring.add_block((port.allocate)(places.len()));
            for (offset, place) in places.into_iter().enumerate() {
                homes.insert(place, (block, offset));
                if port.direction == Direction::Out {
                    wire_numbers[connections[&place]] = next_wire;
                    next_wire += 1;
                }
            }
        }
    }

    let target = |place: Place| {
        let connection = || connections[&place];
        match netlist.instances[place.0].ports[place.1].direction {
            direction @ (Direction::In | Direction::Out) => {
                let [from, to] = &netlist.wires[connection()];
                let peer = if direction == Direction::In { from } else { to };
                let (home, wire) = (homes[&from.place()], wire_numbers[connection()]);
                Target::Wire { home, wire, peer: seats[peer.instance] }
            }
            Direction::Inbox => Target::Inbox { home: homes[&place] },
            Direction::Outbox => {
                let link = &netlist.links[connection()];
                let (home, to) = match &link.to {
                    Receiver::Inbox(to) => (homes[&to.place()], Some(seats[to.instance])),
                    Receiver::Outlet(outlet) => ((*outlet, 0), None),
                };
                Target::Outbox {
                    home,
                    route: Route { rank: connection() as u32, latency: link.latency, to },
                }
            }
        }
    };
    for members in members {
        let lanes = members.iter().map(|&instance| {
            let widths = netlist.instances[instance].widths.iter().enumerate();
            widths
                .map(|(port, &width)| (0..width).map(|at| target((instance, port, at))).collect())
                .collect()
        });
        wiring.add_group(netlist.instances[members[0]].ports, lanes.collect());
    }
    let wires = netlist.wires.iter().zip(&wire_numbers);
    let wires = wires.map(|([from, _], &wire)| (from, from, Kind::Wire(wire)));
    let links = netlist.links.iter().enumerate().filter_map(|(rank, link)| match &link.to {
        Receiver::Inbox(to) => Some((&link.from, to, Kind::Link(rank as u32))),
        Receiver::Outlet(_) => None,
    });
    let found = wires.chain(links).map(|(from, holder, kind)| Connection {
        name: netlist.port_name(from.place()),
        home: homes[&holder.place()],
        kind,
    });
    let found = found.collect();
    (wiring, wire_numbers, found)
}

/// Turns the schedule into calls on groups.
fn plan(
    netlist: &Netlist,
    schedule: &Schedule,
    members: &[Vec<usize>],
    seats: &[Seat],
    wiring: &Wiring,
    may_vectorize: bool,
) -> Plan {
    // The vector loops neither skip sleepers nor wake them.
    let sleeps = |instance: usize| netlist.instances[instance].sleeps;
    let mut dense: Vec<bool> = members.iter().map(|all| may_vectorize && !sleeps(all[0])).collect();
    let mut wired = vec![false; members.len()];
    for ends in &netlist.wires {
        for end in ends {
            let group = seats[end.instance].group;
            dense[group] &= !ends.iter().any(|end| sleeps(end.instance));
            wired[group] = true;
        }
    }

    let steps = |calls: &[Invocation]| {
        let mut steps: Vec<Step> = Vec::new();
        let alike = |a: &Invocation, b: &Invocation| {
            (a.level, seats[a.instance].group) == (b.level, seats[b.instance].group)
        };
        for batch in calls.chunk_by(alike) {
            let Invocation { level, instance } = batch[0];
            let group = seats[instance].group;
            let vector = batch.len() >= VECTOR_LANES;
            // Only the vector loops can run several levels in one call: they look at no agenda.
            if !steps.last().is_some_and(|step| step.group == group && step.dense) {
                steps.push(Step { group, level, dense: dense[group], runs: Vec::new() });
            }
            let runs = &mut steps.last_mut().expect("just pushed").runs;
            for (at, call) in batch.iter().enumerate() {
                let seat = seats[call.instance];
                match runs.last_mut() {
                    Some(run)
                        if run.lanes.end == seat.lane
                            && (at > 0 || !(vector || run.vector))
                            && (!dense[group] || wiring.continues(seat)) =>
                    {
                        run.lanes.end += 1;
                    }
                    _ => runs.push(Run { lanes: seat.lane..seat.lane + 1, vector }),
                }
            }
        }
        for run in steps.iter_mut().flat_map(|step| &mut step.runs) {
            run.vector &= run.lanes.len() >= VECTOR_LANES;
        }
        steps
    };
    let all: Vec<Invocation> =
        members.iter().flatten().map(|&instance| Invocation { level: 0, instance }).collect();
    let end = steps(&all);
    let start = end.iter().filter(|step| wired[step.group]).cloned().collect();
    Plan { start, phase: steps(&schedule.invocations), end }
}

fn checker(
    netlist: &Netlist,
    paths: &Paths,
    schedule: &Schedule,
    seats: &[Seat],
    wire_numbers: &[usize],
) -> Checker {
    let mut declared = vec![false; paths.len()];
    paths.iter().flatten().flatten().for_each(|&cause| declared[cause] = true);
    let mut rules: Vec<(usize, SignalRules)> = (0..paths.len())
        .map(|signal| {
            let rules = SignalRules {
                name: netlist.signal_name(signal),
                driver: seats[netlist.ends(signal)[0].instance],
                known_at: schedule.known_at[signal],
                read_in_phase: declared[signal],
            };
            (Strand::ALL[signal % 3].of(wire_numbers[signal / 3]), rules)
        })
        .collect();
    rules.sort_by_key(|(number, _)| *number);
    Checker::new(rules.into_iter().map(|(_, rules)| rules).collect())
}
