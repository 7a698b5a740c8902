//! The built-in policies, prefetchers, predictors, MSHRs and banks, under whole programs.

use crate::exactness::{run, same_in_all};
use crate::rig::{Target, refuses, scratch};

const ALL: &str = "--set l1d.replacement=srrip --set l2.replacement=random --set l1d.mshrs=4 \
                   --set l1d.prefetcher=stride --set l2.prefetcher=next-line --set memory.banks=4 \
                   --set core.predictor=gshare --set l1d.size=1KiB --set l2.size=4KiB";

#[test]
fn no_way_to_run_changes_a_cycle_with_any_of_them() {
    let ways = ["", "--threads 2", "--backend emu,cores=1-2", "--backend emu,cores=2 --lockstep"];
    for model in ["bus", "grid"] {
        let machine = format!("--model {model} --cores 3 {ALL}");
        let output = same_in_all(&ways, "fft", &format!("{machine} -- 6"), 0);
        for counter in ["l1d.prefetches_useful", "l2.prefetches_useful", "memory.row_conflicts"] {
            assert!(output.counter(counter) > 0, "{counter}");
        }
        same_in_all(&ways, "radix", &format!("{machine} --isa mips --set ooo.cores=1 -- 300"), 0);
    }
}

#[test]
fn a_board_keeps_its_caches_unless_a_part_needs_them_here() {
    let ways = ["--backend emu --l1 board"];
    let behind = "--set l2.replacement=plru --set memory.banks=2 --set core.predictor=gshare";
    same_in_all(&ways, "fft", &format!("--cores 2 {behind} -- 4"), 0);
    run("fft", "--backend emu", "--set l1d.replacement=plru -- 4")
        .exits(0)
        .says(&["l1d.replacement"]);
    refuses(
        scratch().path(),
        &[
            ("--backend emu --l1 board --set l1d.prefetcher=stride", "l1d.prefetcher"),
            ("--backend emu --l1 board --set l2.prefetcher=stride", "L2's prefetcher"),
            ("--set l1d.replacement=fifo", "srrip"),
            ("--set l1d.mshrs=17", "16"),
            ("--core multicycle", "inorder"),
        ],
    );
}

#[test]
fn a_key_of_a_part_that_is_not_there_gives_a_notice() {
    for key in ["l1d.mshrs", "replacement.seed", "prefetcher.degree", "memory.activate"] {
        run("fft", &format!("--set {key}=7"), "-- 4").exits(0).says(&[key, "no effect"]);
    }
}

#[test]
fn each_predictor_guesses_differently_on_both_kinds_of_core() {
    for (core, key) in [("inorder", "core.predictor"), ("ooo", "ooo.predictor")] {
        let [fixed, bimodal, gshare] = ["static", "bimodal", "gshare"].map(|predictor| {
            let machine = format!("--isa mips --core {core} --set {key}={predictor}");
            run("radix", &machine, "-- 500").exits(0).counter("mispredictions")
        });
        assert!(fixed != bimodal && bimodal != gshare && gshare != fixed, "{core}");
    }
}

fn streaming_cycles(target: Target, options: &str) -> u64 {
    same_in_all(&[""], target.build_bare("bare/stream.c"), &format!("--bare {options}"), 0)
        .timing()
        .0
}

#[test]
#[ignore = "needs zig"]
fn eight_mshrs_make_independent_misses_three_times_as_fast() {
    for model in ["bus", "grid"] {
        let [one, eight] = [1, 8].map(|mshrs| {
            let options = format!("--model {model} --core ooo --set l1d.mshrs={mshrs}");
            streaming_cycles(Target::Mips, &options)
        });
        assert!(one >= 3 * eight, "{model}: {one} and {eight} cycles");
    }
}

#[test]
#[ignore = "needs zig"]
fn the_stride_prefetcher_halves_a_streaming_loop() {
    for target in [Target::Ppc405, Target::Rv32] {
        let without = streaming_cycles(target, "");
        for prefetching in ["l1d.prefetcher=stride --set l1d.mshrs=8", "l2.prefetcher=stride"] {
            let with = streaming_cycles(target, &format!("--set {prefetching}"));
            assert!(2 * with <= without, "{prefetching}: {with} of {without} cycles");
        }
    }
}

#[test]
#[ignore = "needs zig"]
fn no_prefetch_keeps_evicting_a_reserved_line() {
    let machine = "--model grid --cores 25 --set l1d.size=1KiB --set l1d.ways=1 --set l1d.mshrs=4";
    let rest = "--bare --set l1d.prefetcher=next-line --max-cycles 2000000";
    run(Target::Mips.build_bare("bare/reserved_victim.c"), machine, rest).exits(0);
}

#[test]
#[ignore = "needs zig"]
fn a_store_that_loses_its_line_during_an_early_upgrade_is_exact() {
    let machine = "--bare --cores 2 --core ooo --set l1d.size=1KiB --set l1d.ways=1 \
                   --set l1d.mshrs=8 --set l1d.prefetcher=next-line --set link.latency=50";
    same_in_all(&[""], Target::Mips.build_bare("bare/upgrade_victim.c"), machine, 0);
}
