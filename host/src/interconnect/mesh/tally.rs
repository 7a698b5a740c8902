//! What a mesh counts, and how it reports being stuck.

use coreswap_sim::{Counters, Cycle};

/// Of the packets that have arrived.
#[derive(Default)]
pub struct Tally {
    packets: u64,
    hops: u64,
    cycles: u64,
}

impl Tally {
    #[inline]
    pub fn arrived(&mut self, hops: u64, cycles: Cycle) {
        self.packets += 1;
        self.hops += hops;
        self.cycles += cycles;
    }

    pub fn report(&self, counters: &mut Counters) {
        counters.add("mesh.packets", self.packets);
        counters.add("mesh.hops", self.hops);
        counters.add("mesh.packet_cycles", self.cycles);
    }
}

/// `flits` is how many have left a router in each way.
pub fn report_links(counters: &mut Counters, router: usize, flits: [u64; 4]) {
    for (way, flits) in ["east", "west", "south", "north"].into_iter().zip(flits) {
        counters.add_for(&format!("tile{router}"), &format!("mesh.{way}_flits"), flits);
        counters.add("mesh.link_flits", flits);
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "cycle {cycle}: the mesh is deadlocked, with flits stuck in {}; this is a bug in coreswap, please \
     report it",
    .routers.join(", ")
)]
pub struct Deadlock {
    pub cycle: Cycle,
    pub routers: Vec<String>,
}
