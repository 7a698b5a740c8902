//! Loose timing and fast-forward give up cycles, and never the program's result.

use std::ffi::OsStr;
use std::time::Duration;

use crate::exactness::run;
use crate::rig::{Output, Target, refuses, scratch, signal, simulate};

const ISAS: [&str; 3] = ["ppc405", "mips", "rv32"];
const TARGETS: [Target; 3] = [Target::Ppc405, Target::Mips, Target::Rv32];

/// Returns the exact run.
fn same_output(ways: &[String], program: impl AsRef<OsStr>, rest: &str) -> Output {
    let exact = run(&program, "", rest);
    for way in ways {
        let other = run(&program, way, rest);
        assert_eq!(
            (other.status, &other.stdout),
            (exact.status, &exact.stdout),
            "{way} {rest}: {}",
            other.stderr
        );
    }
    exact
}

fn loose(quanta: &[u32]) -> Vec<String> {
    let ways = |quantum| {
        [1, 2].map(|threads| format!("--timing loose --quantum {quantum} --threads {threads}"))
    };
    quanta.iter().flat_map(ways).collect()
}

fn forwarded(counts: impl IntoIterator<Item = u64>, rest: &str) -> Vec<String> {
    counts.into_iter().map(|count| format!("--fast-forward {count} {rest}")).collect()
}

fn skipped(output: &Output) -> u64 {
    output.stats["fast_forward"]["instructions"].as_u64().unwrap()
}

#[test]
fn bundled_programs_run_loosely() {
    for isa in ISAS {
        same_output(&loose(&[0, 700]), "fft", &format!("--isa {isa} --cores 3 -- 2")).exits(0);
    }
    let bare = "--bare --isa mips --cores 3 --set memory.private_below=0x80000000";
    same_output(&loose(&[5000]), "radix", bare).exits(0);
    let both =
        simulate("fft").args(["--timing", "loose", "--also", "lu 4", "--", "4"]).finish().exits(0);
    assert!(both.stdout.contains("fft") && both.stdout.contains("lu"));
}

#[test]
fn one_loose_thread_is_repeatable_and_says_that_it_is_approximate() {
    let [first, second] =
        [(); 2].map(|()| run("radix", "--timing loose --threads 1", "--cores 5 -- 3000").exits(0));
    assert_eq!(
        (first.timing(), &first.stats["counters"]),
        (second.timing(), &second.stats["counters"])
    );
    assert_eq!(
        (&first.stats["timing"], &first.stats["approximate"]),
        (&"loose".into(), &true.into())
    );
    first.says(&["approximate"]);
    let cut = run("fft", "--timing loose --cores 4", "--max-cycles 54321").exits(124);
    assert_eq!(cut.stats["cycles"], 54321);
}

#[test]
fn what_needs_exact_timing_is_refused() {
    let cases = [
        ("--timing loose --backend emu", "a board needs exact timing"),
        ("--timing loose --isa mips --core ooo", "out-of-order core needs exact"),
        ("--timing loose --check", "--check needs exact"),
        ("--timing loose --fast-forward 5", "--fast-forward needs exact"),
        ("--quantum 5", "add `--timing loose`"),
    ];
    refuses(scratch().path(), &cases);
}

#[test]
fn ctrl_c_ends_an_untimed_run() {
    for way in ["--timing loose --cores 2", "--fast-forward 99000000000"] {
        let ended =
            simulate("lu").args(way.split(' ')).args(["--", "1024"]).finish_after(|process| {
                std::thread::sleep(Duration::from_millis(500));
                signal(process, "INT");
            });
        assert_eq!(ended.exits(130).stats["exit_status"], 130);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn locks_and_atomics_hold_at_every_quantum() {
    for target in TARGETS {
        let ways = loose(&[0, 1, 7, 1000, 1_000_000]);
        same_output(&ways, target.build("linux/contend.c"), "--cores 4 -- 4").exits(0);
        same_output(&ways[4..], target.build("linux/threads.c"), "--cores 4").exits(0);
        same_output(&ways[..8], target.build_bare("bare/cores.c"), "--bare --cores 3").exits(3);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn loose_cores_keep_racing_bytes_barriers_rewritten_code_clocks_and_faults() {
    same_output(&loose(&[100]), Target::Rv32.build("linux/rewrite.c"), "--cores 2").exits(0);
    same_output(&loose(&[100]), Target::Mipsel.build("linux/patch.c"), "").exits(0);
    for target in TARGETS {
        let raced = run(target.build("linux/race.c"), "--timing loose --threads 2", "--cores 4");
        assert_eq!(raced.exits(0).stdout, "0 lost, 0 reordered\n");
        for (source, rest, status) in
            [("clocks", "--cores 2 --set clock.mhz=1", 0), ("faults", "-- null", 139)]
        {
            same_output(&loose(&[100]), target.build(format!("linux/{source}.c")), rest)
                .exits(status);
        }
    }
}

#[test]
fn after_a_fast_forward_every_backend_agrees() {
    for isa in ISAS {
        let rest = format!("--isa {isa} --cores 3 --fast-forward 60000 -- 6");
        let plain = run("fft", "--vectorize off --check", &rest).exits(0);
        assert!((60_000..61_000).contains(&skipped(&plain)));
        for way in ["", "--threads 2", "--backend emu", "--backend emu,cores=1 --lockstep"] {
            run("fft", way, &rest).equals(&plain, &format!("{isa} {way}"));
        }
    }
    let whole = run("fft", "--fast-forward 99000000", "-- 4").exits(0).says(&["nothing was timed"]);
    assert_eq!(whole.stats["cycles"], 0);
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn a_fast_forward_may_stop_anywhere() {
    for target in TARGETS {
        // Runs of consecutive counts meet the firmware, delay slots and reservations.
        let (atomics, rest) = (target.build("linux/contend.c"), "--cores 3 -- 3");
        let total = skipped(&run(&atomics, "--fast-forward 9999999", rest));
        let counts =
            (1..4).chain((0..total).step_by(total as usize / 23)).chain(total / 2..total / 2 + 12);
        same_output(&forwarded(counts, ""), &atomics, rest).exits(0);
        same_output(&forwarded(900..925, ""), target.build_bare("bare/moved.c"), "--bare").exits(0);
        same_output(
            &forwarded([5000, 9000], ""),
            target.build("linux/clocks.c"),
            "--cores 2 --set clock.mhz=1",
        )
        .exits(0);
    }
    same_output(
        &forwarded(900..905, "--core ooo"),
        Target::Mips.build_bare("bare/moved.c"),
        "--bare",
    )
    .exits(0);
}

#[test]
#[ignore = "needs Verilator and the RTL cores"]
fn verilog_cores_take_over_from_a_fast_forward() {
    for (core, rest) in [("picorv32", "--isa rv32 --bare"), ("vexriscv", "--isa rv32 -- 500")] {
        let total = skipped(&run("radix", "--fast-forward 999000000", rest).exits(0));
        let ways = forwarded(
            total - 20_000..total - 19_997,
            &format!("--backend verilator:{core} --l1 host"),
        );
        same_output(&ways, "radix", rest).exits(0);
    }
}
