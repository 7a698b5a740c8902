//! The `coreswap` command with one more replacement policy: first in, first out.
//!
//! `cargo run --release --example replacement -- run lu --set l1d.replacement=fifo`

use coreswap::parts::{Counters, Geometry, Model, Parts, Replacement};

/// Evicts the line that was filled longest ago.
#[derive(Clone)]
struct Fifo {
    /// For each set, its ways in the order in which they were filled.
    queues: Vec<Vec<usize>>,
    evictions: u64,
}

impl Fifo {
    fn new(cache: Geometry, _: &Model) -> Self {
        Self { queues: vec![Vec::new(); cache.sets], evictions: 0 }
    }
}

impl Replacement for Fifo {
    fn filled(&mut self, set: usize, way: usize) {
        self.queues[set].retain(|&other| other != way);
        self.queues[set].push(way);
    }

    fn victim(&mut self, set: usize) -> usize {
        self.evictions += 1;
        self.queues[set][0]
    }

    fn report(&self, counters: &mut Counters) {
        counters.add("evictions", self.evictions);
    }
}

fn parts() -> Parts {
    Parts::default().replacement("fifo", Fifo::new)
}

fn main() -> std::process::ExitCode {
    coreswap::main_with(parts())
}

#[test]
fn keeps_the_contract() {
    coreswap::contract::replacement(&parts(), "fifo").unwrap();
}
