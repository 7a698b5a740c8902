//! How a model is run never changes what it computes.

use std::ffi::OsStr;

use crate::rig::{Output, Target, guest_path, simulate};

/// Separate components, one cycle at a time, with every check on.
const PLAIN: &str = "--vectorize off --check";

/// Other ways to run three or more cores.
const WAYS: [&str; 12] = [
    "",
    "--check",
    "--backend emu --clocking cycle",
    "--backend emu --time-split off --l1 host",
    "--backend emu --vectorize off --check --l1 host",
    "--backend emu,cores=1 --backend soft,cores=0 --l1 host",
    "--backend emu,cores=2 --backend emu,cores=0-1 --l1 host",
    "--backend emu,cores=0 --backend emu,cores=2 --clocking cycle",
    "--backend emu,cores=0 --backend emu,cores=2 --vectorize off --l1 host",
    "--backend emu --threads 2 --check",
    "--backend emu",
    "--backend emu,cores=0 --backend emu,cores=2 --vectorize off",
];

pub fn run(program: impl AsRef<OsStr>, way: &str, rest: &str) -> Output {
    simulate(program).args(way.split_whitespace()).args(rest.split_whitespace()).finish()
}

/// Returns the plain run.
pub fn same_in_all(ways: &[&str], program: impl AsRef<OsStr>, rest: &str, status: i32) -> Output {
    let plain = run(&program, PLAIN, rest).exits(status);
    for way in ways {
        run(&program, way, rest).equals(&plain, &format!("{way} {rest}"));
    }
    plain
}

#[test]
fn bundled_programs_on_the_bus() {
    same_in_all(&WAYS, "fft", "--cores 4 -- 4", 0);
    same_in_all(&WAYS, "radix", "--cores 3 --isa mips --set core.predictor=bimodal -- 300", 0);
}

#[test]
fn bundled_programs_on_the_grid() {
    same_in_all(&WAYS, "fft", "--model grid --cores 5 -- 4", 0);
    let tiny = "--set l1d.size=128 --set l2.size=256 --set mesh.buffer=1 --set mesh.width=4";
    same_in_all(&WAYS, "radix", &format!("--model grid --cores 3 --isa rv32 {tiny} -- 50"), 0);
    same_in_all(&WAYS[..1], "lu", "--model grid --cores 256 --max-cycles 30000 -- 4", 124);
}

#[test]
fn bundled_programs_with_perfect_caches() {
    same_in_all(&WAYS, "lu", "--model perf --cores 3 --set core.divide_cycles=9 -- 8", 0);
    same_in_all(&WAYS[..5], "fft", "--model perf --isa mips -- 4", 0);
    same_in_all(&WAYS, "fft", "--model perf --isa rv64 --cores 3 -- 4", 0);
}

#[test]
fn tiny_caches_and_extreme_latencies() {
    let tiny = "--cores 5 --set l1d.size=128 --set l1i.size=256 --set l2.size=1024";
    let quick =
        "--set link.latency=1 --set bus.latency=1 --set l2.latency=1 --set memory.latency=1";
    same_in_all(&WAYS, "radix", &format!("{tiny} {quick} -- 50"), 0);
    same_in_all(&WAYS, "lu", &format!("{tiny} --set link.latency=30 --set os.latency=1 -- 4"), 0);
}

#[test]
fn a_run_that_is_cut_short_stops_in_the_same_state() {
    for limit in [0, 1, 137, 30_011] {
        let plain = same_in_all(&WAYS, "fft", &format!("--cores 3 --max-cycles {limit} -- 6"), 124);
        assert_eq!(plain.stats["cycles"], limit);
    }
}

#[test]
fn a_slow_link_costs_only_time() {
    let rest = "--max-cycles 2000";
    same_in_all(&["--backend emu,latency=20us"], "fft", rest, 124);
    let broken = run("fft", "--backend emu,latency=2s,timeout=1ms", rest);
    broken.exits(125).says(&["emu,latency=2s", "no answer within 1ms"]);
}

#[test]
fn the_model_does_change_the_result() {
    let results =
        ["", "--set memory.latency=101", "--set l1i.size=1KiB", "--model perf", "--cores 2"]
            .map(|model| run("fft", model, "-- 4").exits(0));
    for other in &results[1..] {
        assert_ne!(other.timing().0, results[0].timing().0);
        assert_ne!(other.timing().1, results[0].timing().1);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn system_calls_sleeps_and_faults() {
    for (target, source, rest, status) in [
        (Target::Ppc405, "linux/threads.c", "--cores 3", 0),
        (Target::Mipsel, "linux/clocks.c", "--cores 3 --set clock.mhz=1", 0),
        (Target::Mips, "linux/contend.c", "--cores 6 -- 6", 0),
        (Target::Ppc405, "linux/contend.c", "--cores 6 --model perf -- 6", 0),
        (Target::Ppc405, "linux/faults.c", "--cores 3 -- null", 139),
    ] {
        same_in_all(&WAYS, target.build(source), rest, status);
    }
    same_in_all(&WAYS, Target::Mips.build_bare("bare/cores.c"), "--bare --cores 3", 3);
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn atomics_make_progress_on_many_cores() {
    for target in Target::ALL {
        let program = target.build("linux/contend.c");
        for (model, cores) in [("bus", 16), ("bus", 64), ("grid", 64), ("perf", 16), ("perf", 64)] {
            let rest = format!("--model {model} --cores {cores} --max-cycles 20000000 -- {cores}");
            assert_eq!(run(&program, "--check", &rest).exits(0).stdout, "40 5\n");
        }
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn a_pointer_chase_pays_for_each_miss_once_and_needs_few_round_trips() {
    const HOPS: u64 = 20_000;
    let program = Target::Ppc405.build(guest_path("../../bench/guests/chase.c"));
    // The difference between two lengths leaves out the set-up.
    let cost = |options: &str, key: &str| {
        let [short, long] = [HOPS, 2 * HOPS].map(|hops| {
            let stats = run(&program, options, &format!("-- {hops}")).exits(0).stats;
            stats.pointer(key).and_then(|figure| figure.as_u64()).unwrap() as f64
        });
        long - short
    };
    let small = "--set l2.size=32KiB";
    let misses = cost(small, "/counters/l2.misses");
    assert!((0.98..1.01).contains(&(misses / HOPS as f64)), "{misses} misses");
    let extra =
        cost(&format!("{small} --set memory.latency=300"), "/cycles") - cost(small, "/cycles");
    assert!((extra / misses - 200.0).abs() < 0.1, "{extra} cycles for {misses} misses");

    let trips = |clocking| {
        cost(&format!("{small} --backend emu --l1 host --clocking {clocking}"), "/round_trips")
    };
    assert_eq!(trips("cycle"), cost(small, "/cycles"));
    assert!(5.0 * trips("ahead") < trips("cycle"));
}
