//! The out-of-order core in whole machines. `--check` holds each commit against in-order execution.

use std::collections::BTreeMap;
use std::ffi::OsStr;

use crate::exactness::{run, same_in_all};
use crate::glibc::Guest;
use crate::rig::{Output, Target, scratch, simulate};

const MODELS: [&str; 3] = ["perf", "bus", "grid"];
const WAYS: [&str; 3] = ["", "--check --hazards crt", "--threads 2"];

/// Returns the run on the out-of-order core.
fn as_in_order(program: impl AsRef<OsStr>, rest: &str, status: i32) -> Output {
    let [expected, found] = ["--core inorder", "--core ooo --check"].map(|core| {
        let folder = scratch();
        let run = simulate(&program).args(core.split(' ')).args(rest.split_whitespace());
        run.with(|command| command.current_dir(folder.path())).finish().exits(status)
    });
    assert_eq!(found.stdout, expected.stdout, "{rest}");
    found
}

#[test]
fn every_way_gives_the_same_cycles_in_every_family() {
    for model in MODELS {
        let machine = format!("--core ooo --isa mips --model {model}");
        same_in_all(&WAYS, "radix", &format!("{machine} --cores 3 -- 100"), 0);
        same_in_all(&WAYS, "fft", &format!("{machine} --cores 2 --bare -- 5"), 0);
    }
    let tiny = "--set l1d.size=64 --set l1d.ways=1 --set l1i.size=128 --set line.size=16";
    let wide = "--set ooo.fetch_width=8 --set ooo.ruu=64 --set ooo.predictor=static";
    same_in_all(&WAYS, "radix", &format!("--core ooo --isa mips --cores 3 {tiny} {wide} -- 20"), 0);
}

#[test]
fn a_run_that_is_cut_short_accounts_for_every_cycle() {
    for limit in [0, 1, 137, 20_011] {
        let rest = format!("--core ooo --isa mips --cores 2 --max-cycles {limit} -- 6");
        let output = same_in_all(&WAYS, "fft", &rest, 124);
        let causes = ["fetch", "mispredict", "serial", "load", "store", "execute"];
        let stalls = causes.map(|cause| output.counter(&format!("core1.ooo.stalls.{cause}")));
        assert_eq!(stalls.iter().sum::<u64>() + output.counter("core1.ooo.commit_cycles"), limit);
    }
}

#[test]
fn it_works_beside_in_order_cores_and_boards() {
    let ways = ["", "--backend emu,cores=2-3", "--backend emu,cores=3 --clocking cycle --lockstep"];
    for model in MODELS {
        let rest = format!("--isa mips --model {model} --cores 4 --set ooo.cores=2 -- 100");
        let output = same_in_all(&ways, "radix", &rest, 0);
        assert_eq!(output.counter("core1.ooo.cycles"), output.timing().0);
        assert!(output.stats["counters"]["core2.ooo.cycles"].is_null());
    }
}

#[test]
fn it_runs_the_same_instructions_in_fewer_cycles() {
    let rest = "--isa mips --model perf -- 12";
    let (ours, in_order) = (as_in_order("lu", rest, 0), run("lu", "", rest));
    // The load that rings the doorbell for `exit` is begun, and never commits.
    assert_eq!(ours.counter("instructions") + 1, in_order.counter("instructions"));
    assert_eq!(ours.counter("branches"), in_order.counter("branches"));
    assert!(2 * ours.timing().0 < in_order.timing().0);
    assert!(ours.counter("ooo.squashed") > ours.counter("mispredictions"));
    ours.says(&["per cycle", "mispredicted", "stalls", "occupancy"]);
}

#[test]
fn every_key_changes_the_cycles() {
    let cycles = |set: &str| run("fft", set, "--core ooo --isa mips -- 3").exits(0).timing().0;
    let standard = cycles("");
    let keys = "fetch_width=2 dispatch_width=2 issue_width=2 commit_width=2 fetch_queue=2 ruu=8 \
        stations=4 lsq=2 predictor=static predictor_entries=2 return_stack=1 mispredict_penalty=9";
    let others = ["alu.count=1", "alu.operate=A,B", "core.multiply_cycles=9"].map(String::from);
    for setting in keys.split(' ').map(|key| format!("ooo.{key}")).chain(others) {
        assert!(cycles(&format!("--set {setting}")) > standard, "{setting}");
    }
}

#[test]
fn what_it_cannot_do_is_refused() {
    for (options, phrase) in [
        ("", "only MIPS and RISC-V, and this program is for PowerPC 405"),
        ("--isa mips --backend emu", "soft only, and `emu` claims core 0"),
        ("--isa mips --cores 4 --backend emu,cores=2-3", "--set ooo.cores=2"),
        ("--isa mips --set ooo.ruu=0", "a whole number from 1 to"),
        ("--isa mips --set ooo.predictor_entries=1000", "a power of two from 1 to 65536"),
    ] {
        run("fft", "--core ooo", options).exits(2).says(&[phrase]);
    }
    run("fft", "--set ooo.ruu=8", "-- 1").exits(0).says(&["ooo.ruu has no effect"]);
    let idle = run("fft", "--core ooo --set core.predictor=bimodal", "--isa mips -- 1");
    idle.exits(0).says(&["core.predictor has no effect"]);
}

#[test]
#[ignore = "needs zig"]
fn linux_programs_run_as_on_the_in_order_core() {
    for (target, source, rest) in [
        (Target::Mips, "linux/threads.c", "--cores 3"),
        (Target::Mipsel, "linux/signals.c", "--cores 2 --model grid"),
        (Target::Mips, "linux/memory.c", ""),
        (Target::Mipsel, "linux/patch.c", ""),
        (Target::Mips, "linux/contend.c", "--cores 16 --max-cycles 5000000 -- 16"),
        (Target::Mips, "linux/contend.c", "--cores 6 --model perf -- 6"),
    ] {
        as_in_order(target.build(source), rest, 0);
    }
    as_in_order(Target::Mipsel.build_with("isa/mips.c", &["-fno-pic"]), "", 0);
}

#[test]
#[ignore = "needs mipsel-linux-gnu-gcc"]
fn floating_point_flags_and_traps_are_precise() {
    let guest = Guest::build("linux/float.c", &["-frounding-math", "-pthread", "-lm"]);
    as_in_order(&guest.path, "--cores 2", 0);
    as_in_order(&guest.path, "-- trap", 136).says(&["floating-point exception", "main"]);
}

#[test]
#[ignore = "needs zig"]
fn faults_name_the_same_instruction() {
    let program = Target::Mips.build("linux/faults.c");
    for fault in ["null", "wild", "constant", "call-data", "illegal", "misaligned", "divide"] {
        for model in ["bus", "perf"] {
            let [ours, expected] = ["ooo", "inorder"].map(|core| {
                run(&program, "", &format!("--core {core} --model {model} -- {fault}"))
            });
            assert!(expected.status > 128 && expected.stderr.contains("PC 0x"), "{expected:?}");
            assert_eq!(ours.stderr.lines().next(), expected.stderr.lines().next());
            assert_eq!(ours.status, expected.status);
        }
    }
}

#[test]
#[ignore = "needs zig"]
fn wrong_paths_leave_no_mark() {
    let program = Target::Mips.build_bare("bare/wrong_path.c");
    for model in MODELS {
        let rest = format!("--bare --model {model} --set ooo.predictor=static");
        let output = as_in_order(&program, &rest, 0);
        assert_eq!(output.stdout, "clean\n");
        assert!(output.counter("mispredictions") >= 22);
        assert_eq!(output.counter("os.requests"), run(&program, "", &rest).counter("os.requests"));
    }
}

#[test]
#[ignore = "needs zig"]
fn the_memory_order_is_total_store_order() {
    // Each test's outcomes under total store order, in the guest's numbering. All of them must show.
    let every_but = |count, forbidden| (0..count).filter(|&it| it != forbidden).collect();
    let allowed: BTreeMap<&str, Vec<u32>> = BTreeMap::from([
        ("SB", vec![0, 1, 2, 3]),
        ("SB+sync", every_but(4, 0b00)),
        ("SB+own", vec![0b1010, 0b1011, 0b1110, 0b1111]),
        ("MP", every_but(4, 0b10)),
        ("LB", every_but(4, 0b11)),
        ("CoRR", every_but(4, 0b10)),
        ("2+2W", every_but(4, 0b00)),
        ("WRC", every_but(8, 0b110)),
        ("IRIW", every_but(16, 0b1010)),
    ]);
    let program = Target::Mips.build_bare("bare/litmus.c");
    let mut seen: BTreeMap<&str, Vec<u32>> = BTreeMap::new();
    for model in MODELS {
        let output = run(&program, "--core ooo --bare --cores 4 --model", model).exits(0);
        for line in output.stdout.lines() {
            let mut words = line.split(' ');
            let (&name, _) = allowed.get_key_value(words.next().unwrap()).unwrap();
            let outcomes = seen.entry(name).or_default();
            outcomes.extend(words.map(|word| word.parse::<u32>().unwrap()));
            outcomes.sort_unstable();
            outcomes.dedup();
        }
    }
    assert_eq!(seen, allowed);
}
