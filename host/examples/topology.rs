//! The `coreswap` command with one more interconnect: tiles on a ring that runs one way.
//!
//! `cargo run --release --example topology -- run radix --model ring --cores 8 --set ring.width=32`

use std::collections::VecDeque;

use coreswap::parts::{Connected, Counters, Cycle, Fabric, Interconnect, Packet, Parts};
use coreswap::sim::{Commit, Component, Inbox, NEVER, Outbox, Port, Wake};

const FROM_TILES: Inbox<Packet> = Inbox::new(0, "from_tiles");
const TO_TILES: Outbox<Packet> = Outbox::new(1, "to_tiles");

/// From one tile to the next. It carries one packet at a time, and the others queue.
#[derive(Clone, Default)]
struct Link {
    free_at: Cycle,
    /// Each with the cycle in which it reaches the next tile.
    packets: VecDeque<(Cycle, Packet)>,
}

struct Ring {
    latency: Cycle,
    width: u32,
    links: Vec<Link>,
    hops: u64,
}

impl Ring {
    /// Delivers a packet that is at this tile, or else sends it on.
    fn route(&mut self, tile: usize, packet: Packet, io: &mut impl Commit) {
        if packet.to() == tile {
            return io.send(TO_TILES, packet);
        }
        let link = &mut self.links[tile];
        link.free_at =
            link.free_at.max(io.now()) + Cycle::from(packet.bytes().div_ceil(self.width));
        link.packets.push_back((link.free_at + self.latency, packet));
        self.hops += 1;
    }
}

impl Component for Ring {
    const PORTS: &[Port] = &[FROM_TILES.port(), TO_TILES.port()];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let (now, tiles) = (io.now(), self.links.len());
        for tile in 0..tiles {
            if let Some((_, packet)) = self.links[tile].packets.pop_front_if(|(at, _)| *at <= now) {
                self.route((tile + 1) % tiles, packet, io);
            }
        }
        while let Some(packet) = io.receive(FROM_TILES) {
            self.route(packet.from(), packet, io);
        }
        let arrivals = self.links.iter().filter_map(|link| link.packets.front());
        Wake::At(arrivals.map(|&(at, _)| at).min().unwrap_or(NEVER))
    }

    fn report(&self, counters: &mut Counters) {
        counters.add("ring.hops", self.hops);
    }
}

struct TilesOnARing;

impl Interconnect for TilesOnARing {
    fn connect(&self, mut fabric: Fabric<'_>) -> Connected {
        let model = fabric.model();
        let (latency, width) = (model.get("ring.latency"), model.get("ring.width") as u32);
        let links = vec![Link::default(); model.cores()];
        let ring = fabric.builder().add("ring", Ring { latency, width, links, hops: 0 });
        fabric.carry_packets(ring, FROM_TILES, TO_TILES)
    }
}

fn parts() -> Parts {
    Parts::default()
        .key(
            "ring.latency",
            1,
            0..=1000,
            "Cycles from a packet's leaving a tile to its reaching the next",
        )
        .key("ring.width", 16, 1..=512, "Bytes that a link of the ring carries in a cycle")
        .interconnect("ring", TilesOnARing)
}

fn main() -> std::process::ExitCode {
    coreswap::main_with(parts())
}

#[test]
fn keeps_the_contract() {
    coreswap::contract::interconnect(&parts(), "ring").unwrap();
}
