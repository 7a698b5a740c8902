//! The crate as a library: simulations, parts of one's own, and the seams' contracts.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use coreswap::contract::{self, Breach};
use coreswap::emu::cache::replacement::Lru;
use coreswap::parts::{
    Branch, BranchPredictor, Connected, Context, Cycle, Demand, Device, Fabric, Interconnect,
    MainMemory, MemoryRequest, Packet, Prefetcher, Register, Replacement,
};
use coreswap::sim::{Commit, Component, Inbox, Outbox, Port, Wake};
use coreswap::{Flags, Parts, Program, Simulation};

use crate::rig::{Target, scratch, simulate};

fn fft(parts: &Parts, settings: &str) -> Simulation {
    let model = parts.model("bus", settings.split_whitespace()).unwrap();
    Simulation::new(model, Program::new("fft").args(["6"])).parts(parts.clone())
}

#[test]
fn a_simulation_gives_what_the_command_does() {
    let run = fft(&Parts::default(), "cores=3").run().unwrap();
    let command = simulate("fft").args(["--cores", "3", "--", "6"]).finish().exits(0);
    assert_eq!((run.stats.cycles, &*run.stats.trace_hash), command.timing());
    assert_eq!(serde_json::json!(run.stats.counters), command.stats["counters"]);
    assert_eq!(run.stdout, command.stdout.as_bytes());
    assert_eq!((run.message, run.notices), (None, Vec::new()));
}

#[test]
fn what_goes_wrong_is_a_value() {
    let parts = Parts::default();
    let cut_short = fft(&parts, "l1d.mshrs=2").max_cycles(100).run().unwrap();
    assert_eq!((cut_short.stats.exit_status, cut_short.stats.cycles), (124, 100));
    assert!(cut_short.message.is_some() && cut_short.notices[0].contains("l1d.mshrs"));

    let own = parts.clone().replacement("own", |cache, _| Lru::new(cache));
    let model = parts.model("bus", ["cores=1"]).unwrap();
    let folder = scratch();
    let file = folder.path().join("program");
    std::fs::write(&file, "").unwrap();
    for (simulation, phrase) in [
        (fft(&own, "l2.replacement=own").parts(parts.clone()), "not among its parts"),
        (fft(&parts, "").threads(0), "0 threads"),
        (fft(&parts, "").options(|it| (it.bare, it.env) = (true, vec!["A=1".into()])), "--env"),
        (
            Simulation::new(model.clone(), Program::new(&file))
                .options(|it| it.record = Some(file.clone())),
            "would overwrite",
        ),
        (Simulation::new(model, Program::new("no/such/file")), "cannot read"),
    ] {
        let error = simulation.run().unwrap_err();
        assert!(error.to_string().contains(phrase) && !error.is_failure(), "{error}");
    }
}

#[test]
fn an_interrupt_ends_every_run_that_shares_its_flags() {
    let flags = Flags::default();
    let simulation = fft(&Parts::default(), "").options(|options| options.flags = flags.clone());
    flags.interrupt(2);
    for clone in [simulation.clone(), simulation] {
        assert_eq!(clone.run().unwrap().stats.exit_status, 130);
    }
}

#[test]
#[ignore = "needs zig"]
fn a_program_reads_the_input_that_it_is_given() {
    let model = Parts::default().model("perf", ["cores=1"]).unwrap();
    let program = Program::new(Target::Rv32.build("linux/copy.c"));
    assert_eq!(Simulation::new(model, program).stdin("a\nb\n").run().unwrap().stdout, b"a\nb\n");
}

#[test]
fn lru_through_the_seam_equals_the_fast_one() {
    let parts = Parts::default().replacement("own", |cache, _| Lru::new(cache));
    for family in ["bus", "grid"] {
        let machine = format!("family={family} cores=4 l1d.size=384 l1d.ways=3 l2.size=1KiB");
        let [fast, own] = ["lru", "own"].map(|name| {
            let settings = format!("{machine} l1d.replacement={name} l2.replacement={name}");
            let stats = fft(&parts, &settings).run().unwrap().stats;
            (stats.cycles, stats.trace_hash, stats.counters)
        });
        assert_eq!(own, fast);
        assert!(fast.2["l2.writebacks"] > 100);
    }
}

#[test]
fn the_built_in_parts_keep_their_contracts() {
    type Contract = fn(&Parts, &str) -> Result<(), Breach>;
    let seams: [(Contract, &[&str]); 6] = [
        (contract::replacement, &["lru", "plru", "random", "srrip"]),
        (contract::prefetcher, &["next-line", "stride"]),
        (contract::predictor, &["static", "bimodal", "gshare"]),
        (contract::memory, &["dram"]),
        (contract::interconnect, &["bus", "grid"]),
        (contract::core, &["inorder", "ooo"]),
    ];
    for (contract, names) in seams {
        for name in names {
            contract(&Parts::default(), name).unwrap_or_else(|breach| panic!("{name}: {breach}"));
        }
    }
}

/// Its instances and their clones count together, which no part may.
#[derive(Clone, Default)]
struct Shared(Arc<AtomicUsize>);

impl Shared {
    fn next(&self) -> usize {
        self.0.fetch_add(1, Relaxed)
    }
}

impl Prefetcher for Shared {
    fn observe(&mut self, _: Demand, wanted: &mut Vec<u32>) {
        wanted.push(self.next() as u32);
    }
}

impl BranchPredictor for Shared {
    fn predict(&mut self, _: Branch) -> bool {
        self.next().is_power_of_two()
    }

    fn update(&mut self, _: Branch, _: bool) {}
}

impl Device for Shared {
    fn read(&mut self, _: Register, _: &mut Context) -> u32 {
        self.next() as u32
    }

    fn write(&mut self, _: Register, _: u32, _: &mut Context) {}
}

/// Gives the same answer, whatever the question.
#[derive(Clone)]
struct Always(usize);

impl Replacement for Always {
    fn filled(&mut self, _: usize, _: usize) {}

    fn victim(&mut self, _: usize) -> usize {
        self.0
    }
}

impl MainMemory for Always {
    fn access(&mut self, _: Cycle, _: MemoryRequest) -> Cycle {
        self.0 as Cycle
    }
}

/// A network that delivers each packet so many times.
#[derive(Clone, Copy)]
struct Copies(usize);

const IN: Inbox<Packet> = Inbox::new(0, "in");
const OUT: Outbox<Packet> = Outbox::new(1, "out");

impl Component for Copies {
    const PORTS: &[Port] = &[IN.port(), OUT.port()];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        while let Some(packet) = io.receive(IN) {
            (0..self.0).for_each(|_| io.send(OUT, packet));
        }
        Wake::OnInput
    }
}

impl Interconnect for Copies {
    fn connect(&self, mut fabric: Fabric<'_>) -> Connected {
        let network = fabric.builder().add("network", *self);
        fabric.carry_packets(network, IN, OUT)
    }
}

#[test]
fn the_contracts_find_parts_that_break_them() {
    let shared = Shared::default();
    let parts = Parts::default()
        .replacement("third", |_, _| Always(2))
        .memory("early", |_| Always(0))
        .prefetcher("global", move |_, _| shared.clone())
        .predictor("shallow", |_| Shared::default())
        .device("shallow", |_| Shared::default())
        .interconnect("never", Copies(0))
        .interconnect("once", Copies(1))
        .interconnect("twice", Copies(2));
    contract::interconnect(&parts, "once").unwrap();
    let lost = fft(&parts, "family=never").run().unwrap();
    assert_eq!(lost.stats.exit_status, 125, "{:?}", lost.message);
    for (result, phrase) in [
        (contract::replacement(&parts, "third"), "chose way 2"),
        (contract::memory(&parts, "early"), "in cycle 0"),
        (contract::prefetcher(&parts, "global"), "two instances"),
        (contract::predictor(&parts, "shallow"), "a clone"),
        (contract::device(&parts, "shallow", 16), "a clone"),
        (contract::device(&parts, "absent", 16), "`absent`"),
        (contract::interconnect(&parts, "never"), "status 124"),
        (contract::interconnect(&parts, "twice"), "deliver each once"),
    ] {
        let breach = result.expect_err(phrase).to_string();
        assert!(breach.contains(phrase), "{phrase}: {breach}");
    }
}
