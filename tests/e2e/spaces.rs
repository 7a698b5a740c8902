//! Address spaces: several programs side by side, and a private memory for each core.

use crate::exactness::{run, same_in_all};
use crate::rig::{Output, Target, simulate};

const PRIVATE: &str = "--bare --set memory.private_below=0x80000000";

fn sorted_lines(text: &str) -> Vec<&str> {
    let mut lines: Vec<_> = text.lines().collect();
    lines.sort_unstable();
    lines
}

#[test]
fn programs_side_by_side_print_what_they_print_alone_on_every_backend() {
    let alone = [("radix", "200"), ("radix", "300"), ("lu", "6")];
    let alone = alone.map(|(name, size)| run(name, "--", size).exits(0).stdout).concat();
    for machine in ["--model bus", "--model perf", "--model grid", "--isa mips --set ooo.cores=1"] {
        let together = |way: &str| {
            let options = machine.split(' ').chain(way.split_whitespace());
            let also = ["--also", "radix -- 300", "--also", "lu '6'"];
            simulate("radix").args(options).args(also).args(["--", "200"]).finish().exits(0)
        };
        let plain = together("--vectorize off --check");
        assert_eq!(sorted_lines(&plain.stdout), sorted_lines(&alone));
        for way in [
            "",
            "--threads 2",
            "--backend emu,cores=1-2",
            "--backend emu,cores=1-2 --l1 host",
            "--backend emu,cores=2 --lockstep",
        ] {
            together(way).equals(&plain, &format!("{machine} {way}"));
        }
    }
}

#[test]
fn they_share_the_l2_but_no_line() {
    let figures = |also: &[&str], size| {
        let run = simulate("radix").args(["--set", size]).args(also).args(["--", "6000"]);
        let counters = run.finish().exits(0).stats["counters"].take();
        ["l2.misses", "l1d.invalidations"].map(|name| counters[name].as_u64().unwrap())
    };
    let twin = ["--also", "radix 6000"];
    let [alone, _] = figures(&[], "l2.size=1MiB");
    assert_eq!(figures(&twin, "l2.size=1MiB"), [2 * alone, 0]);
    assert!(figures(&twin, "l2.size=64KiB")[0] > 3 * figures(&[], "l2.size=64KiB")[0]);
}

#[test]
fn the_first_program_gets_the_spare_cores() {
    let output = simulate("lu").args(["--cores", "4", "--also", "fft 2", "--", "4"]).finish();
    let Output { stdout, stats, .. } = output.exits(0);
    assert!(stdout.contains("8 x 8, 3 threads") && stdout.contains("2 x 2, 1 thread"), "{stdout}");
    let ends = ["program0.cycles", "program1.cycles"].map(|name| stats["counters"][name].as_u64());
    assert!(ends[0] != ends[1] && ends[0].max(ends[1]) == stats["cycles"].as_u64(), "{ends:?}");
}

#[test]
fn bad_combinations_are_refused() {
    let mips = concat!(env!("CARGO_MANIFEST_DIR"), "/programs/mips/lu");
    for (options, phrase) in [
        (&["--also", "lu", "--cores", "1"][..], "2 programs need a core each"),
        (&["--also", ""], "PROGRAM ARGS"),
        (&["--also", "lu '4"], "quote is left open"),
        (&["--also", "missing 4"], "cannot read the program missing"),
        (&["--also", &format!("'{mips}'")], "one instruction set"),
        (&["--set", "memory.private_below=0x80000000"], "needs --bare"),
        (&["--set", "memory.private_below=100"], "a multiple of 0x1000"),
        (&["--set", "memory.private_below=4GiB"], "to 0xf0000000"),
    ] {
        simulate("fft").args(options).finish().exits(2).says(&[phrase]);
    }
    let on_board = run("fft", PRIVATE, "--isa mips --backend emu --l1 board");
    on_board.exits(2).says(&["memory.private_below"]);
}

#[test]
#[ignore = "needs zig"]
fn the_status_is_the_first_that_is_not_zero() {
    // `start` exits with its number of arguments.
    let [copy, start, faults] = ["copy", "start", "faults"]
        .map(|name| Target::Mipsel.build(format!("linux/{name}.c")).display().to_string());
    let together = |others: &[String]| {
        let also = others.iter().flat_map(|other| ["--also", other]);
        simulate(&copy).args(also).stdin("input\n").finish()
    };
    let (null, three) = (format!("'{faults}' null"), format!("'{start}' 'a b' \"\""));
    let output = together(&[format!("'{copy}'"), three.clone(), null.clone()]).exits(3);
    assert_eq!(sorted_lines(&output.stdout), ["arg []", "arg [a b]", "arg [start]", "input"]);
    output.says(&["program 2 (start): exited with status 3", "program 3 (faults): ", "core 3"]);
    assert!(together(&[null, three]).exits(139).stdout.contains("arg [a b]"));
    together(&[format!("'{faults}' deadlock")]).exits(125).says(&["program 1 (faults): deadlock"]);
}

#[test]
#[ignore = "needs zig"]
fn private_memory_is_each_cores_own() {
    let ways = ["", "--backend emu,cores=1-2", "--backend emu --lockstep"];
    for (target, model) in [(Target::Mips, "bus"), (Target::Ppc405, "perf"), (Target::Rv32, "grid")]
    {
        let (program, rest) =
            (target.build_bare("bare/private.c"), format!("--cores 3 --model {model}"));
        assert_eq!(run(&program, "--bare", &rest).exits(0).stdout, "106 6 6\n");
        let output = same_in_all(&ways, &program, &format!("{PRIVATE} {rest}"), 0);
        assert_eq!(output.stdout, "101 1 6\n");
    }
}

#[test]
fn only_shared_data_crosses_the_bus() {
    let rest = "--isa mips --core ooo --cores 2 -- 16";
    let private = same_in_all(&[""], "lu", &format!("{PRIVATE} {rest}"), 0);
    let shared = run("lu", "--bare", rest).exits(0);
    assert_eq!(private.stdout, shared.stdout);
    let count = |output: &Output, name: &str| output.stats["counters"][name].as_u64().unwrap();
    // Only the firmware is fetched through the cache.
    assert!(count(&private, "l1i.misses") < 60 && count(&shared, "l1i.misses") > 200);
    assert!(
        count(&private, "local.accesses") > 0
            && shared.stats["counters"]["local.accesses"].is_null()
    );
    assert!(count(&private, "l1d.misses") < count(&shared, "l1d.misses"));
}
