//! Pipelined Wishbone, AHB-Lite and AXI4, driven by the masters in `tests/rtl/buses`.

use std::fs;

use crate::rig::{Output, Run, Target, scratch, simulate};
use crate::rtl::{BUILD_TIME, from_root};

/// `master` is a description's name, with any plusargs after it.
fn run(master: &str, options: &str) -> Run {
    let (name, plusargs) = master.split_at(master.find(',').unwrap_or(master.len()));
    let path = from_root(&format!("tests/rtl/buses/{name}.toml"));
    on(&format!("verilator:{}{plusargs}", path.display()), options)
}

fn on(backend: &str, options: &str) -> Run {
    let run = simulate("radix").timeout(BUILD_TIME).args(["--backend", backend]);
    let common = "--bare --isa rv32 --max-cycles 1000000";
    run.args(format!("{common} {options} -- -n20 -r4").split_whitespace())
}

/// Returns the run with the first seed.
fn runs_programs(bridge: &str) -> Output {
    let soft = on("soft", "").finish().exits(0);
    let [first, second] = ["1", "77"].map(|seed| {
        let checked = run(&format!("{bridge},+seed={seed}"), "--lockstep").finish().exits(0);
        assert_eq!(checked.stdout, soft.stdout);
        assert!(checked.stats["lockstep"]["matched"].as_u64() > Some(1000), "{}", checked.stats);
        checked
    });
    assert_ne!(first.timing(), second.timing());
    for way in ["--l1 host", "--l1 board", "--clocking cycle"] {
        run(bridge, way).finish().equals(&first, way);
    }
    first
}

fn is_refused(master: &str, options: &str, phrase: &str) {
    let refused = run(master, &format!("--l1 host {options}")).finish();
    refused.exits(125).says(&["broke the bus protocol", phrase]);
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn a_core_runs_over_ahb_lite() {
    runs_programs("ahb");
    is_refused("ahb,+wide", "", "size, alignment");
    is_refused("ahb,+unsteady", "", "changed before");
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn a_core_runs_over_pipelined_wishbone() {
    runs_programs("wishbone");
    is_refused("wishbone,+stray", "", "STB is high without CYC");
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn a_core_runs_over_axi4_of_either_width() {
    let wide = runs_programs("axi64");
    run("axi32", "--l1 host").finish().equals(&wide, "32 bits");
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn a_core_may_read_64_bits_for_any_load_but_not_two_locks() {
    let backend = format!("verilator:{},+whole", from_root("tests/rtl/buses/axi64.toml").display());
    let hello = simulate(Target::Rv32.build_bare("bare/hello.c")).timeout(BUILD_TIME);
    let hello = hello.args(["--bare", "--lockstep", "--backend", &backend]).finish().exits(42);
    assert_eq!(hello.stdout, "hello from bare metal\n");
    is_refused("axi64,+whole", "", "two of the device page's locks");
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn axi4_needs_no_pin_that_axi4_lite_lacks() {
    let lite = fs::read_to_string(from_root("hdl/tests/samples/picorv32-axi.toml")).unwrap();
    let folder = scratch();
    let with = |keys: &str| {
        let path = folder.path().join("core.toml");
        fs::write(&path, lite.replace("\"axi4-lite\"", keys)).unwrap();
        on(&format!("verilator:{}", path.display()), "--lockstep").finish()
    };
    assert_eq!(with("'axi4'").exits(0).stdout, on("soft", "").finish().stdout);
    with("'axi4'\ndata_width = 64").exits(125).says(&[
        "not as wide",
        "mem_axi_rdata",
        "data_width",
    ]);
}

#[test]
#[ignore = "needs verilator"]
fn axi4_moves_the_bytes_that_its_specification_says() {
    for master in ["bursts32", "bursts64"] {
        run(master, "--l1 host --check").finish().exits(7);
    }
    for (misdeed, phrase) in [
        (1, "beyond the machine's 32 bits"),
        (2, "beyond the machine's 32 bits"),
        (3, "burst"),
        (4, "WLAST"),
        (5, "an atomic access"),
        (6, "changed before"),
        (7, "VALID fell"),
    ] {
        is_refused(&format!("bursts64,+misdeed={misdeed}"), "", phrase);
    }
}

#[test]
#[ignore = "needs verilator"]
fn contended_atomics_lose_no_update_or_end_the_run() {
    let [host, board] = ["host", "board"].map(|l1| {
        run("bursts64,+count=2", &format!("--cores 2 --check --l1 {l1}")).finish().exits(7)
    });
    board.equals(&host, "the L1s");
    // Here no reservation holds other cores off, so some have to start again.
    let retried = run("bursts64,+count=2", "--cores 2 --model perf").finish().exits(7);
    assert!(retried.counter("l1d.failed_conditionals") > 0);
    is_refused("bursts64,+count=3", "--cores 2", "another core took its line");

    let exclusive = run("counter", "--cores 2 --l1 host").finish().exits(7);
    assert!(exclusive.counter("core0.l1d.failed_conditionals") > 0);
    run("counter,+locked", "--l1 host").finish().exits(7);
    is_refused("counter,+locked", "--cores 2", "another core took its line");
}
