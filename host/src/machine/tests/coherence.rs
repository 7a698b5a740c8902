//! The random tester on every family, with `--check` watching too.

use super::tester::{Tester, check_against_flat_memory};
use super::{FAST, PLAIN, THREADED, run};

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
        ("bus", format!("{quick} os.latency=1")),
        ("perf", String::new()),
        ("grid", String::new()),
        ("grid", format!("{tiny} mesh.buffer=1 mesh.width=4")),
        ("grid", format!("{tiny} {quick} mesh.latency=1 mesh.buffer=2 l1d.ways=1")),
    ];
    for (family, settings) in &models {
        for (seed, (cores, lines)) in
            [(1, 40), (2, 1), (3, 2), (3, 6), (8, 12), (70, 30)].into_iter().enumerate()
        {
            let [plain, fast, threaded] = [PLAIN, FAST, THREADED].map(|way| {
                let tester =
                    |core| Tester::new(1000 * seed as u64 + core, lines, 4000 / cores as u32);
                let finished =
                    run(family, settings, way, (0..cores).map(tester).collect(), 1 << 26);
                check_against_flat_memory(&finished.scripts);
                (finished.trace_hash, finished.counters)
            });
            assert_eq!(plain, fast, "{family} {settings}, {cores} cores");
            assert_eq!(threaded, fast, "{family} {settings}, {cores} cores");
            assert!(fast.1.get("os.requests") > Some(100));
            assert!(fast.1.get("l1d.failed_conditionals") > Some(100));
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
        let testers = (0..cores).map(|_| Tester::adding(20, length)).collect();
        let finished = run(family, "", FAST, testers, u64::from(cores) * 20 * (100 + 5 * length));
        assert_eq!(finished.space.load(0), cores * 20, "{family}, {cores} cores");
        assert!(finished.scripts.iter().all(|tester| tester.additions == 20));
    }
}
