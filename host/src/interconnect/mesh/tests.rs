//! The mesh alone, under traffic that no cache would make.

use coreswap_sim::{
    Builder, Commit, Component, Counters, Cycle, Error, Inbox, Options, Outbox, Port, Wake,
};

use super::class::Packet;
use super::shape::{EAST, NORTH, Offset, SOUTH, Shape, WEST, row_first};
use super::{Class, Mesh};
use crate::model::Model;

/// Packets as they are. If `RING`, they go clockwise round a 2×2 mesh, which can deadlock.
struct Raw<const RING: bool>;

impl<const RING: bool> Class for Raw<RING> {
    const NAME: &str = "raw";
    type In = Packet<usize>;
    type Out = usize;

    fn pack(_: &Shape, packet: Packet<usize>, mut send: impl FnMut(Packet<usize>)) {
        send(packet);
    }

    fn route(offset: Offset) -> usize {
        match offset {
            [1, 1] if RING => EAST,
            [-1, 1] if RING => SOUTH,
            [-1, -1] if RING => WEST,
            [1, -1] if RING => NORTH,
            _ => row_first(offset),
        }
    }
}

/// When a packet is sent, from where to where, and its length.
type Send = (Cycle, u16, u16, u16);

struct Tiles {
    sends: Vec<Send>,
    arrivals: Vec<Cycle>,
}

const SEND: Outbox<Packet<usize>> = Outbox::new(0, "send");
const RECEIVE: Inbox<usize> = Inbox::new(1, "receive");

impl Component for Tiles {
    const PORTS: &[Port] = &[SEND.port(), RECEIVE.port()];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        for (message, (cycle, from, to, flits)) in self.sends.drain(..).enumerate() {
            io.send_at(SEND, cycle, Packet { from, to, flits, message });
        }
        while let Some(packet) = io.receive(RECEIVE) {
            self.arrivals[packet] = io.now();
        }
        Wake::OnInput
    }
}

fn carry<const RING: bool>(
    settings: &str,
    whole: bool,
    sends: &[Send],
) -> Result<(Vec<Cycle>, Counters), Error> {
    let settings: Vec<String> = settings.split(' ').map(str::to_owned).collect();
    let model = Model::load("grid".as_ref(), &settings).unwrap();
    let mut builder = Builder::new();
    let tiles = builder.add("tiles", Tiles { sends: sends.into(), arrivals: vec![0; sends.len()] });
    let mesh = Mesh::<Raw<RING>>::add(&mut builder, &model, whole, 100_000);
    let (to, by, delay) = mesh.entry(1);
    builder.link(tiles, SEND, to, by, delay);
    for (from, by, delay) in (0..model.cores).map(|tile| mesh.exit(tile, 1)) {
        builder.link(from, by, tiles, RECEIVE, delay);
    }
    let mut simulator = builder.build(Options::default().check(true))?;
    simulator.run(1 << 20)?;
    Ok((simulator.get(tiles).arrivals.clone(), simulator.counters()))
}

fn in_both_ways(settings: &str, sends: &[Send]) -> (Vec<Cycle>, Counters) {
    let [plain, fast] = [false, true].map(|whole| carry::<false>(settings, whole, sends).unwrap());
    assert_eq!(plain, fast, "{settings}");
    fast
}

#[test]
fn an_unloaded_mesh_has_the_closed_form_latency() {
    for (tiles, columns, hop) in [(1u16, 1, 2), (2, 2, 1), (7, 3, 3), (16, 4, 2), (19, 5, 15)] {
        let pairs = (0..tiles).flat_map(|from| (0..tiles).map(move |to| (from, to)));
        let sends: Vec<Send> =
            pairs.zip(0..).map(|((from, to), at)| (200 * at, from, to, 1 + to % 5)).collect();
        let settings = format!("cores={tiles} mesh.latency={hop} mesh.buffer={}", hop + 1);
        let (arrivals, counters) = in_both_ways(&settings, &sends);
        let (mut all_hops, mut link_flits) = (0, 0);
        for (&(sent, from, to, flits), arrival) in sends.iter().zip(arrivals) {
            let across = (from % columns).abs_diff(to % columns);
            let hops = u64::from(across + (from / columns).abs_diff(to / columns));
            // The link in, packing, each router, the flits after the head, and the link out.
            assert_eq!(arrival - sent, 1 + 1 + (hops + 1) * hop + u64::from(flits - 1) + 1);
            all_hops += hops;
            link_flits += hops * u64::from(flits);
        }
        assert_eq!(counters.get("mesh.hops"), Some(all_hops));
        assert_eq!(counters.get("mesh.link_flits"), Some(link_flits));
    }
}

#[test]
fn a_short_buffer_holds_a_packet_back() {
    // A slot is free again 3 cycles after it was taken, so each flit after the head takes 3.
    let time =
        |buffer| in_both_ways(&format!("cores=4 mesh.buffer={buffer}"), &[(0, 0, 3, 9)]).0[0];
    assert_eq!(time(1) - time(3), 8 * (3 - 1));
}

#[test]
fn under_any_load_all_packets_arrive_in_order() {
    let mut random = 1u64;
    let mut below = |bound: u16| {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (random >> 40) as u16 % bound
    };
    for (tiles, hop, buffer, targets) in
        [(4, 1, 1, 4), (6, 2, 2, 6), (13, 3, 1, 2), (30, 1, 4, 30), (64, 2, 4, 1), (256, 2, 3, 256)]
    {
        let sends: Vec<Send> =
            (0..3000).map(|at| (at / 4, below(tiles), below(targets), 1 + below(5))).collect();
        let settings = format!("cores={tiles} mesh.latency={hop} mesh.buffer={buffer}");
        let (arrivals, counters) = in_both_ways(&settings, &sends);
        assert_eq!(counters.get("mesh.packets"), Some(3000));
        let mut latest = std::collections::HashMap::new();
        for (&(_, from, to, _), arrival) in sends.iter().zip(arrivals) {
            assert!(latest.insert((from, to), arrival) < Some(arrival), "{settings}: overtaken");
        }
    }
}

#[test]
fn packets_under_way_outlast_the_fast_way_s_clock() {
    // That clock starts over after 2^19 busy cycles.
    let sends: Vec<Send> = (0..2700).map(|at| (0, at % 4, 3, 200)).collect();
    let (arrivals, _) = in_both_ways("cores=4", &sends);
    assert!(arrivals.iter().all(|&at| at > 0) && arrivals.iter().any(|&at| at > 1 << 19));
}

#[test]
fn the_watchdog_names_the_routers_of_a_deadlock() {
    let sends = [(0, 0, 3, 20), (0, 1, 2, 20), (0, 3, 0, 20), (0, 2, 1, 20)];
    let error = |whole| carry::<true>("cores=4", whole, &sends).unwrap_err().to_string();
    assert!(error(true).contains("stuck in tile0.raw, tile1.raw, tile2.raw, tile3.raw;"));
    assert!(error(false).contains("stuck in tile0.raw;"));
    in_both_ways("cores=4", &sends);
}
