//! The `coreswap` command with one more branch predictor, which has a model key of its own.
//!
//! `cargo run --release --example predictor -- run lu --set core.predictor=local --set local.bits=8`

use coreswap::parts::{Branch, BranchPredictor, Model, Parts};

/// Two levels: each branch's own last outcomes pick a two-bit counter.
#[derive(Clone)]
struct Local {
    histories: [usize; 1024],
    counters: Vec<u8>,
}

impl Local {
    fn new(model: &Model) -> Self {
        Self { histories: [0; 1024], counters: vec![1; 1 << model.get("local.bits")] }
    }
}

impl BranchPredictor for Local {
    fn predict(&mut self, branch: Branch) -> bool {
        self.counters[self.histories[branch.pc as usize / 4 % 1024]] >= 2
    }

    fn update(&mut self, branch: Branch, taken: bool) {
        let history = &mut self.histories[branch.pc as usize / 4 % 1024];
        let counter = &mut self.counters[*history];
        *counter = if taken { (*counter + 1).min(3) } else { counter.saturating_sub(1) };
        *history = (2 * *history + usize::from(taken)) % self.counters.len();
    }
}

fn parts() -> Parts {
    Parts::default()
        .key("local.bits", 10, 1..=20, "Outcomes that the local predictor keeps for a branch")
        .predictor("local", Local::new)
}

fn main() -> std::process::ExitCode {
    coreswap::main_with(parts())
}

#[test]
fn keeps_the_contract() {
    coreswap::contract::predictor(&parts(), "local").unwrap();
}
