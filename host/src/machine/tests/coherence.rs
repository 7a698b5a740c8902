//! The random tester on every family, with `--check` watching too.

use super::tester::{Tester, check_against_flat_memory};
use super::{FAST, PLAIN, THREADED, run};

const TINY: &str = "l1d.size=128 l1i.size=64 l1i.ways=1 l2.size=256 l2.ways=2";
const QUICK: &str =
    "link.latency=1 bus.latency=1 l2.latency=1 memory.latency=1 memory.interval=1 bus.width=32";
/// Cores, and the lines that they fight over.
const CROWDS: [(u64, u64); 6] = [(1, 40), (2, 1), (3, 2), (3, 6), (8, 12), (70, 30)];

fn is_coherent_in_every_way(family: &str, settings: &str, (cores, lines): (u64, u64), seed: u64) {
    let [plain, fast, threaded] = [PLAIN, FAST, THREADED].map(|way| {
        let tester = |core| {
            let mut tester = Tester::new(1000 * seed + core, lines, 4000 / cores as u32);
            tester.asks_early = settings.contains("mshrs");
            tester
        };
        let finished = run(family, settings, way, (0..cores).map(tester).collect(), 1 << 26);
        check_against_flat_memory(&finished.scripts);
        (finished.trace_hash, finished.counters)
    });
    assert_eq!(plain, fast, "{family} {settings}, {cores} cores");
    assert_eq!(threaded, fast, "{family} {settings}, {cores} cores");
    assert!(fast.1.get("os.requests") > Some(100));
    assert!(fast.1.get("l1d.failed_conditionals") > Some(100));
    let shared = family != "perf" && cores > 1;
    assert!(!shared || fast.1.get("l1d.invalidations") > Some(100));
}

#[test]
fn random_traffic_is_coherent_and_the_same_in_every_way() {
    let models = [
        ("bus", String::new()),
        ("bus", TINY.to_owned()),
        ("bus", format!("{TINY} {QUICK}")),
        ("bus", format!("{TINY} link.latency=23 line.size=64 l1d.ways=1 os.latency=1")),
        ("bus", format!("{QUICK} os.latency=1")),
        ("perf", String::new()),
        ("grid", String::new()),
        ("grid", format!("{TINY} mesh.buffer=1 mesh.width=4")),
        ("grid", format!("{TINY} {QUICK} mesh.latency=1 mesh.buffer=2 l1d.ways=1")),
    ];
    for (family, settings) in &models {
        for (seed, crowd) in (0..).zip(CROWDS) {
            is_coherent_in_every_way(family, settings, crowd, seed);
        }
    }
}

#[test]
fn random_traffic_is_coherent_with_any_parts() {
    let mut dice = 0_u64;
    let mut pick = |choices: &[&'static str]| {
        dice = dice.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        choices[(dice >> 33) as usize % choices.len()]
    };
    for (seed, crowd) in (0..90).zip(CROWDS.into_iter().cycle()) {
        let mut settings = [pick(&["", TINY, TINY]), pick(&["", QUICK])].join(" ");
        for cache in ["l1d", "l2"] {
            let policy = pick(&["lru", "plru", "random", "srrip"]);
            let prefetcher = pick(&["none", "next-line", "stride"]);
            settings += &format!(" {cache}.replacement={policy} {cache}.prefetcher={prefetcher}");
        }
        settings += pick(&["", " l1d.mshrs=2", " l1d.mshrs=5", " l1d.mshrs=16"]);
        settings += pick(&["", " l1d.ways=1", " l1d.ways=4"]);
        settings += pick(&["", " memory.banks=1", " memory.banks=3 memory.row_size=256"]);
        settings += pick(&["", " mesh.buffer=1 mesh.width=4"]);
        is_coherent_in_every_way(pick(&["bus", "grid"]), &settings, crowd, seed);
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
        let testers = (0..cores).map(|_| Tester::adding(20, length)).collect();
        let finished = run(family, "", FAST, testers, u64::from(cores) * 20 * (100 + 5 * length));
        assert_eq!(finished.space.load(0), cores * 20, "{family}, {cores} cores");
        assert!(finished.scripts.iter().all(|tester| tester.additions == 20));
    }
}
