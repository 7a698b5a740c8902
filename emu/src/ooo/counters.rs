//! What the core counts.

use crate::ports::CoreCounters;

/// Why nothing commits in a cycle.
#[derive(Clone, Copy, Default)]
pub enum Stall {
    #[default]
    None,
    /// The RUU is empty, and waits for the instruction cache.
    Fetch,
    /// The RUU is empty after a wrong guess.
    Mispredict,
    /// The oldest instruction runs alone, or has just done so.
    Serial,
    /// The oldest instruction is a load.
    Load,
    Store,
    /// It is anything else, on its way through a function unit.
    Execute,
}

/// What stops dispatch short in a cycle.
#[derive(Clone, Copy, Default)]
pub enum Full {
    #[default]
    None,
    Ruu,
    Stations,
    Lsq,
}

/// How the core stands at the end of a cycle.
#[derive(Clone, Copy)]
pub struct Standing {
    pub stall: Stall,
    pub full: Full,
    /// The entries used in the fetch queue, the RUU, the stations and the load/store queue.
    pub occupancy: [u32; 4],
}

#[derive(Clone, Default)]
pub struct Counts {
    pub core: CoreCounters,
    pub wrong_targets: u64,
    pub squashed: u64,
    pub forwarded: u64,
    pub busy_units: u64,
    /// Cycles that are accounted for.
    pub cycles: u64,
    stalls: [u64; 7],
    full: [u64; 4],
    occupancy: [u64; 4],
}

impl Counts {
    #[inline(always)]
    pub fn pass(&mut self, cycles: u64, standing: Standing) {
        self.cycles += cycles;
        self.stalls[standing.stall as usize] += cycles;
        self.full[standing.full as usize] += cycles;
        for (sum, entries) in self.occupancy.iter_mut().zip(standing.occupancy) {
            *sum += cycles * u64::from(entries);
        }
    }

    pub fn named(&self) -> Vec<(&'static str, u64)> {
        let stall = |cause: Stall| self.stalls[cause as usize];
        let full = |queue: Full| self.full[queue as usize];
        vec![
            ("instructions", self.core.instructions),
            ("branches", self.core.branches),
            ("mispredictions", self.core.mispredictions),
            ("ooo.cycles", self.cycles),
            ("ooo.ipc_thousandths", 1000 * self.core.instructions / self.cycles.max(1)),
            ("ooo.wrong_targets", self.wrong_targets),
            ("ooo.squashed", self.squashed),
            ("ooo.forwarded_loads", self.forwarded),
            ("ooo.busy_units", self.busy_units),
            ("ooo.commit_cycles", stall(Stall::None)),
            ("ooo.stalls.fetch", stall(Stall::Fetch)),
            ("ooo.stalls.mispredict", stall(Stall::Mispredict)),
            ("ooo.stalls.serial", stall(Stall::Serial)),
            ("ooo.stalls.load", stall(Stall::Load)),
            ("ooo.stalls.store", stall(Stall::Store)),
            ("ooo.stalls.execute", stall(Stall::Execute)),
            ("ooo.full.ruu", full(Full::Ruu)),
            ("ooo.full.stations", full(Full::Stations)),
            ("ooo.full.lsq", full(Full::Lsq)),
            ("ooo.occupancy.fetch_queue", self.occupancy[0]),
            ("ooo.occupancy.ruu", self.occupancy[1]),
            ("ooo.occupancy.stations", self.occupancy[2]),
            ("ooo.occupancy.lsq", self.occupancy[3]),
        ]
    }
}
