//! Cores with a data cache of their own: found if undeclared, and held to their rule if declared.

use std::fs;

use crate::rig::{Target, coreswap, scratch};
use crate::rtl::{BUILD_TIME, from_root};
use crate::server::Server;
use crate::stuck::{message, run};

const FULL: &str = "--backend verilator:vexriscv-full";
const DECLARATION: &str = "[data_cache]\nwrite = \"through\"\ninvalidate = [0x0000500f]\n\
                           uncached = [0x80000000, 0xffffffff]\n";

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn an_undeclared_cache_is_refused_with_the_lines_that_declare_it() {
    let (folder, program) = (scratch(), Target::Rv32.build("cases/stale_read.c"));
    let (given, path) =
        (from_root("tests/rtl/undeclared-cache.toml"), folder.path().join("c.toml"));
    let spec = format!("verilator:{}", given.display());
    let refused = run(&program, &format!("--backend {spec}")).stdin("new").finish().exits(125);
    assert_eq!(refused.says(&["has a data cache", DECLARATION]).stdout, "");
    let check = coreswap().timeout(BUILD_TIME).args(["board", "check", &spec]).finish();
    check.exits(125).says(&[DECLARATION]);

    let with = |lines: &str| {
        fs::write(&path, fs::read_to_string(&given).unwrap() + lines).unwrap();
        run(&program, &format!("--backend verilator:{}", path.display())).stdin("new").finish()
    };
    assert_eq!(with(DECLARATION).exits(0).stdout, "o n\n");
    let fence = DECLARATION.replace("0x0000500f", "0x0000100f");
    with(&fence).exits(125).says(&["not emptied", "write `invalidate = [0x0000500f]`"]);
    let wider = DECLARATION.replace("0x80000000", "0x40000000");
    with(&wider).exits(125).says(&["covers 0x40000000", "`data_cache.uncached`"]);
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn an_undeclared_cache_is_found_at_the_end_of_a_link() {
    let folder = scratch();
    let spec = format!("verilator:{}", from_root("tests/rtl/undeclared-cache.toml").display());
    let server = Server::serving(&[&spec, "--model", "perf"], "pty", &folder.path().join("board"));
    let options = format!("--bare --isa rv32 --backend {},timeout=60s", server.spec);
    run("radix", &options).finish().exits(125).says(&[DECLARATION]);
}

#[test]
#[ignore = "needs zig, qemu-user, verilator and the RTL cores"]
fn one_core_runs_threads_and_sees_what_the_host_writes() {
    let threads = Target::Rv32.build("linux/threads.c");
    let expected = Target::Rv32.qemu(&threads).finish().exits(0).stdout;
    let shadowed = run(&threads, &format!("{FULL} --lockstep")).finish().exits(0);
    assert_eq!(shadowed.stdout, expected);

    let (folder, program) = (scratch(), Target::Rv32.build("cases/stale_read.c"));
    let server = Server::serving(&["verilator:vexriscv-full"], "socket", &folder.path().join("s"));
    let first = run(&program, FULL).stdin("new").finish().exits(0);
    assert_eq!(first.stdout, "o n\n");
    let ways = ["--l1 board", "--clocking cycle", "--lockstep"].map(|way| format!("{FULL} {way}"));
    for way in ways.into_iter().chain([format!("--backend {}", server.spec)]) {
        run(&program, &way).stdin("new").finish().equals(&first, &way);
    }
    let skipped = run(&program, &format!("{FULL} --fast-forward 300")).stdin("new").finish();
    assert_eq!(skipped.exits(0).stdout, "o n\n");
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn a_word_that_changes_behind_the_cache_stops_the_run() {
    let sources = ["bare/shared_flag.c", "bare/start.c"];
    let cached = Target::Rv32.build_bare_with(&sources, &[]);
    let both = format!("--bare --cores 2 --max-cycles 100000 {FULL}");
    let first = run(&cached, &both).finish().exits(125);
    let first =
        first.says(&["core 1 changed 0x", "(flag), which core 0 may hold", "0x80000000 to"]);
    for way in ["--threads 2", "--clocking cycle", "--vectorize off --check"] {
        let other = run(&cached, &format!("{both} {way}")).finish().exits(125);
        assert_eq!(message(&other), message(&first), "{way}");
    }
    for writer in ["", "--model perf", "--backend emu,cores=1"] {
        let mixed = run(&cached, &format!("{both},cores=0 {writer}")).finish().exits(125);
        mixed.says(&["core 1 changed", "(flag)"]);
    }
    run(&cached, &format!("{both} --l1 board")).finish().exits(2).says(&["data cache of its own"]);
    // A cache does no harm to its core's own stores, nor where it does not reach.
    assert_eq!(run(&cached, &format!("{both},cores=1")).finish().exits(0).stdout, "seen\n");
    let uncached = Target::Rv32.build_bare_with(&sources, &["-DUNCACHED=0x90000000"]);
    assert_eq!(run(&uncached, &both).finish().exits(0).stdout, "seen\n");
}
