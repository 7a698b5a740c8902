//! Cores that make a given list of accesses, on a machine whose latencies are all different.

use std::collections::VecDeque;

use coreswap_emu::ports::Access;
use coreswap_emu::ports::AccessKind::Load;
use coreswap_sim::Cycle;

use super::traffic::{Script, Step};
use super::{FAST, Finished, PLAIN, run};

/// Distinct values, so that a term that is missing or doubled shows.
const SETTINGS: &str =
    "link.latency=3 bus.latency=5 l2.latency=11 memory.latency=170 memory.interval=7";
/// Up the link, over the bus, through the L2 and down the link.
pub const ROUND: Cycle = 3 + 5 + 11 + 3;
/// What an L2 hit adds to an access: a round, and a cycle to fill.
pub const L2_HIT: Cycle = ROUND + 1;
pub const L2_MISS: Cycle = L2_HIT + 1 + 170;

pub struct List {
    steps: VecDeque<Step>,
    answered: Vec<Cycle>,
}

impl Script for List {
    type System = ();

    fn next(&mut self) -> Option<Step> {
        self.steps.pop_front()
    }

    fn answered(&mut self, now: Cycle, _access: &Access, _answer: u64) {
        self.answered.push(now);
    }
}

/// The cycle of each core's answers, which is the same in both ways.
pub fn answers(
    family: &str,
    more_settings: &str,
    cores: &[Vec<Step>],
) -> (Vec<Vec<Cycle>>, Finished<List>) {
    let [(plain, _), fast] = [PLAIN, FAST].map(|way| {
        let lists =
            cores.iter().map(|steps| List { steps: steps.clone().into(), answered: Vec::new() });
        let finished =
            run(family, &format!("{SETTINGS} {more_settings}"), way, lists.collect(), 1 << 24);
        (finished.scripts.iter().map(|list| list.answered.clone()).collect::<Vec<_>>(), finished)
    });
    assert_eq!(fast.0, plain);
    fast
}

pub fn load(addr: u32) -> Step {
    Step::new(Load, addr, 0)
}
