//! A random tester, with the monitor watching every line.

use coreswap_emu::ports::AccessKind::{Load, LoadReserved, Store, StoreConditional};
use coreswap_emu::ports::{Access, AccessKind};
use coreswap_sim::Cycle;

use super::traffic::{Script, Step};
use super::{FAST, PLAIN, THREADED, run};

/// Makes random accesses to a few lines. The first word of each is a counter for atomic additions.
struct Tester {
    random: u64,
    lines: u64,
    left: u32,
    /// Only additions, with this many cycles between load and store.
    only_add: Option<Cycle>,
    follow_up: Option<Step>,
    log: Vec<(Cycle, AccessKind, u32, u32)>,
    additions: u32,
}

impl Tester {
    fn new(seed: u64, lines: u64, left: u32, only_add: Option<Cycle>) -> Self {
        Self { random: seed, lines, left, only_add, follow_up: None, log: Vec::new(), additions: 0 }
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.random >> 33) % bound
    }
}

impl Script for Tester {
    fn next(&mut self) -> Option<Step> {
        if let Some(step) = self.follow_up.take() {
            return Some(step);
        }
        self.left = self.left.checked_sub(1)?;
        let line = 32 * self.below(self.lines) as u32;
        if self.only_add.is_some() {
            return Some(Step::new(LoadReserved, line, 0));
        }
        let word = line + 4 + 4 * self.below(2) as u32;
        let mut step = match self.below(8) {
            0 => Step::new(LoadReserved, line, 0),
            1..4 => Step::new(Store, word, self.below(1 << 30) as u32),
            _ => Step::new(Load, word, 0),
        };
        step.requests.fetch = (self.below(4) == 0).then(|| 32 * self.below(self.lines) as u32);
        Some(step.after(self.below(3) * self.below(12)))
    }

    fn answered(&mut self, now: Cycle, access: &Access, answer: u32) {
        let Access { kind, addr, data, .. } = *access;
        match (kind, answer) {
            (LoadReserved, _) => {
                let pause = self.only_add.unwrap_or_else(|| self.below(24));
                self.follow_up = Some(Step::new(StoreConditional, addr, answer + 1).after(pause));
            }
            (StoreConditional, 0) => {
                self.follow_up = Some(Step::new(LoadReserved, addr, 0));
                return;
            }
            (StoreConditional, _) => self.additions += 1,
            _ => {}
        }
        self.log.push((now, kind, addr, if kind.writes() { data } else { answer }));
    }
}

/// Replays all cores' accesses in order of time and core on a flat memory, which must agree.
fn check_against_flat_memory(testers: &[Tester]) {
    let mut log: Vec<_> = testers.iter().flat_map(|tester| &tester.log).collect();
    log.sort_by_key(|entry| entry.0);
    let mut memory = [0; 1024];
    for &&(cycle, kind, addr, value) in &log {
        let word = &mut memory[addr as usize / 4];
        match kind {
            Store => *word = value,
            StoreConditional => {
                assert_eq!(
                    value,
                    *word + 1,
                    "cycle {cycle}: an addition at {addr:#x} was not atomic"
                );
                *word = value;
            }
            _ => assert_eq!(value, *word, "cycle {cycle}: a stale load from {addr:#x}"),
        }
    }
}

#[test]
fn random_traffic_is_coherent_and_the_same_in_every_way() {
    let tiny = "l1d.size=128 l1i.size=64 l1i.ways=1 l2.size=256 l2.ways=2";
    let quick =
        "link.latency=1 bus.latency=1 l2.latency=1 memory.latency=1 memory.interval=1 bus.width=32";
    let models = [
        ("bus", String::new()),
        ("bus", tiny.to_owned()),
        ("bus", format!("{tiny} {quick}")),
        ("bus", format!("{tiny} link.latency=23 line.size=64 l1d.ways=1 os.latency=1")),
        ("perf", String::new()),
        ("grid", String::new()),
        ("grid", format!("{tiny} mesh.buffer=1 mesh.width=4")),
        ("grid", format!("{tiny} {quick} mesh.latency=1 mesh.buffer=2 l1d.ways=1")),
    ];
    for (family, settings) in &models {
        for (seed, (cores, lines)) in
            [(1, 40), (2, 1), (3, 6), (8, 12), (70, 30)].into_iter().enumerate()
        {
            let [plain, fast, threaded] = [PLAIN, FAST, THREADED].map(|way| {
                let tester =
                    |core| Tester::new(1000 * seed as u64 + core, lines, 8000 / cores as u32, None);
                let finished =
                    run(family, settings, way, (0..cores).map(tester).collect(), 1 << 24);
                check_against_flat_memory(&finished.scripts);
                (finished.trace_hash, finished.counters)
            });
            assert_eq!(plain, fast, "{family} {settings}, {cores} cores");
            assert_eq!(threaded, fast, "{family} {settings}, {cores} cores");
            let shared = *family != "perf" && cores > 1;
            assert!(!shared || fast.1.get("l1d.invalidations") > Some(100));
        }
    }
}

#[test]
fn atomics_on_one_word_make_progress() {
    // The longer sequence outlasts the first hold of a reserved line.
    for (family, cores, length) in [
        ("bus", 16, 2),
        ("bus", 64, 2),
        ("bus", 64, 300),
        ("grid", 16, 2),
        ("perf", 16, 2),
        ("perf", 64, 2),
    ] {
        let testers = (0..cores).map(|_| Tester::new(0, 1, 20, Some(length))).collect();
        let finished = run(family, "", FAST, testers, u64::from(cores) * 20 * (100 + 5 * length));
        assert_eq!(finished.space.load(0), cores * 20, "{family}, {cores} cores");
        assert!(finished.scripts.iter().all(|tester| tester.additions == 20));
    }
}
