//! Host threads and their schedulers never change a result.

use std::ffi::OsStr;

use crate::exactness::run;
use crate::rig::Target;

const SCHEDULERS: [&str; 6] = ["list", "lockavoid", "instcluster", "idsc", "guided", "auto"];
const MODELS: [&str; 3] = ["bus", "grid", "perf"];
/// On bare metal, every core works from the first cycle.
const ALL_BUSY: &str = "--bare --isa mips";

/// Runs every scheduler on each count of threads. Returns the fewest hand-offs of any such run.
fn same_on(threads: &[u32], program: impl AsRef<OsStr>, rest: &str, status: i32) -> u64 {
    let one = run(&program, "--threads 1", rest).exits(status);
    let ways = threads.iter().flat_map(|&threads| SCHEDULERS.map(|scheduler| (threads, scheduler)));
    let hand_offs = ways.map(|(threads, scheduler)| {
        let way = format!("--threads {threads} --scheduler {scheduler}");
        let other = run(&program, &way, rest).equals(&one, &format!("{way} {rest}"));
        other.stats["host"]["hand_offs"].as_u64().unwrap()
    });
    hand_offs.min().unwrap()
}

#[test]
fn windows_on_every_model() {
    for model in MODELS {
        let hand_offs =
            same_on(&[2, 3, 8], "radix", &format!("--model {model} --cores 9 -- 200"), 0);
        assert_eq!(hand_offs > 100, model != "perf", "{model}");
    }
}

#[test]
fn the_plain_way_on_every_model() {
    for (model, threads) in MODELS.into_iter().zip([2, 3, 8]) {
        let rest = format!(
            "--model {model} --cores 3 --vectorize off --check --max-cycles 15013 {ALL_BUSY}"
        );
        assert!(same_on(&[threads], "radix", &rest, 124) > 100, "{model}");
    }
}

#[test]
fn a_run_that_ends_inside_a_window() {
    for limit in [40_001, 40_008] {
        let rest = format!("--model grid --cores 6 --check --max-cycles {limit} {ALL_BUSY}");
        assert!(same_on(&[3], "radix", &rest, 124) > 100);
    }
}

#[test]
fn boards_beside_soft_cores() {
    for l1 in ["host", "board"] {
        let rest = format!("--model grid --cores 5 --backend emu,cores=1-2 --l1 {l1} --check -- 4");
        assert!(same_on(&[2], "fft", &rest, 0) > 100);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn contended_atomics_and_futexes() {
    let [atomics, futexes] =
        ["linux/contend.c", "linux/threads.c"].map(|source| Target::Mips.build(source));
    for model in MODELS {
        same_on(&[2, 3, 8], &atomics, &format!("--model {model} --cores 8 -- 8"), 0);
        same_on(&[3], &futexes, &format!("--model {model} --cores 4 --check"), 0);
    }
}

#[test]
fn auto_uses_one_thread_for_one_core_and_says_when_threads_lack_work() {
    let host = run("fft", "--kernel-share", "-- 10").exits(0).stats["host"].take();
    assert_eq!((&host["threads"], &host["hand_offs"]), (&1.into(), &0.into()));
    assert!(host["kernel_share"].as_f64().is_some_and(|share| share < 1.0));
    run("fft", "--model perf --threads 4", "-- 2")
        .exits(0)
        .says(&["work for only 1 of the 4 threads"]);
    for bad in ["0", "257", "many"] {
        let refused = crate::rig::coreswap().args(["run", "fft", "--threads", bad]).finish();
        refused.exits(2).says(&["auto, or a number from 1 to 256"]);
    }
}
