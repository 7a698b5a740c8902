//! The `coreswap` command with one more core, which has no pipeline: it fetches, calculates and
//! accesses memory one after the other. It runs every instruction set.
//!
//! `cargo run --release --example core -- run fft --core multicycle --set multicycle.cycles=4`

use std::convert::Infallible;

use coreswap::parts::{
    Access, Arch, CoreCounters, Cores, Counters, Cycle, Hart, Memory, Model, Parts, Pins, Progress,
    Requests, Work,
};

struct MultiCycle {
    /// Cycles from a simple instruction's fetch to its data access, or to the next fetch.
    cycles: Cycle,
    hart: Hart,
    /// The first cycle in which it asks for anything.
    ready_at: Cycle,
    /// The access that the last instruction has yet to make, and that instruction's address.
    access: Option<Access>,
    pc: u32,
    counts: CoreCounters,
    calculating: u64,
}

impl MultiCycle {
    fn new(arch: Arch, model: &Model) -> Self {
        let (cycles, hart) = (model.get("multicycle.cycles"), Hart::new(arch));
        let (ready_at, access, pc, counts, calculating) = Default::default();
        Self { cycles, hart, ready_at, access, pc, counts, calculating }
    }

    /// Simulates one cycle. Returns `None` if its request has no answer.
    fn cycle(&mut self, memory: &mut impl Memory, now: Cycle) -> Option<()> {
        let Requests { fetch, access, pc } = self.requests(0, now);
        if let Some(access) = access {
            self.access = self.hart.resume(self.hart.ask(memory, 0, now, &access, pc)?);
        } else if let Some(addr) = fetch {
            let pc = self.hart.pc();
            let executed = self.hart.execute(memory.fetch(0, now, addr)?, now);
            let more = match executed.work {
                Work::Multiply | Work::Float(_) => 8,
                Work::Divide => 32,
                Work::Nothing => return Some(()),
                _ => 0,
            };
            (self.access, self.pc, self.ready_at) = (executed.access, pc, now + self.cycles + more);
            self.counts.instructions += 1;
            self.counts.branches += u64::from(executed.taken.is_some());
            self.calculating += more;
        }
        Some(())
    }
}

impl Cores for MultiCycle {
    type Error = Infallible;

    fn count(&self) -> usize {
        1
    }

    fn requests(&self, _core: usize, now: Cycle) -> Requests {
        let access = self.access.filter(|_| now >= self.ready_at);
        let fetches = now >= self.ready_at && access.is_none();
        Requests { fetch: fetches.then(|| self.hart.fetch_address()), access, pc: self.pc }
    }

    fn upper_data(&self, _core: usize) -> u32 {
        self.hart.upper_data()
    }

    fn set_pins(&mut self, _core: usize, pins: Pins) -> Result<bool, Infallible> {
        self.hart.set_pins(pins);
        Ok(true)
    }

    fn is_asleep(&self, _core: usize) -> bool {
        self.hart.is_asleep()
    }

    fn run(&mut self, memory: &mut impl Memory, mut now: Cycle) -> Result<Progress, Infallible> {
        loop {
            let blocked = self.cycle(memory, now).is_none();
            now += 1;
            if blocked || now >= memory.limit() {
                return Ok(Progress { reached: now, blocked });
            }
        }
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, Infallible> {
        Ok(vec![self.counts])
    }

    fn own_counters(&self, _core: usize, counters: &mut Counters) {
        counters.add("multicycle.calculating", self.calculating);
    }

    fn pc(&self, _core: usize) -> Option<u32> {
        Some(if self.access.is_some() { self.pc } else { self.hart.pc() })
    }
}

fn parts() -> Parts {
    Parts::default()
        .key(
            "multicycle.cycles",
            3,
            1..=100,
            "Cycles that the multicycle core takes for a simple instruction",
        )
        .core("multicycle", MultiCycle::new)
}

fn main() -> std::process::ExitCode {
    coreswap::main_with(parts())
}

#[test]
fn keeps_the_contract() {
    coreswap::contract::core(&parts(), "multicycle").unwrap();
}
