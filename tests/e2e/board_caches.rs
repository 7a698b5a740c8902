//! L1 caches on emulated boards: the host's results in far fewer round trips.

use std::ffi::OsStr;

use tempfile::tempdir;

use crate::rig::{Output, Target, coreswap, simulate};
use crate::server::Server;

const TINY: &str = "--set l1d.size=128 --set l1i.size=256 --set l2.size=1024";

fn run(program: impl AsRef<OsStr>, options: &str) -> Output {
    simulate(program).args(options.split_whitespace()).finish()
}

/// Compares `--l1 board` on each of `placements` with soft cores.
fn agree(placements: &[&str], program: impl AsRef<OsStr>, rest: &str, status: i32) {
    let soft = run(&program, rest).exits(status);
    for boards in placements {
        let options = format!("--l1 board --check {boards} {rest}");
        run(&program, &options).equals(&soft, &options);
    }
}

/// One board, several, and some beside soft cores on one thread and two, for at least four cores.
const PLACEMENTS: [&str; 4] = [
    "--backend emu",
    "--backend emu,cores=0-1 --backend emu,cores=2 --backend emu,cores=3",
    "--backend emu,cores=1-2",
    "--backend emu,cores=1-2 --threads 2",
];

fn cycles_per_trip(run: &Output) -> u64 {
    run.timing().0 / run.stats["round_trips"].as_u64().unwrap()
}

#[test]
fn every_instruction_set_and_family_gives_the_soft_result() {
    for model in ["bus", "grid"] {
        for (isa, cores, program, size) in
            [("ppc405", 4, "fft", 4), ("mips", 16, "radix", 200), ("rv32", 7, "lu", 8)]
        {
            let rest = format!("--model {model} --isa {isa}");
            agree(&PLACEMENTS, program, &format!("{rest} --cores {cores} -- {size}"), 0);
            agree(&PLACEMENTS[..1], program, &format!("{rest} {TINY} -- {size}"), 0);
        }
    }
}

#[test]
fn any_shape_gives_the_soft_result() {
    for shape in [
        TINY,
        "--model grid --set line.size=16 --set l1d.size=48 --set l1d.ways=3 --set l1i.ways=1",
        "--set line.size=256 --set l1d.size=1KiB --set l1d.ways=4 --set link.latency=1",
        // The run is then nearly all windows that are longer than a command can be.
        "--set link.latency=70000 --set os.latency=1000000",
    ] {
        agree(&PLACEMENTS, "radix", &format!("--cores 4 {shape} -- 50"), 0);
    }
    agree(&["--backend emu"], "lu", "--cores 200 --set line.size=64 --max-cycles 9000", 124);
    agree(&["--backend emu --clocking cycle"], "lu", "--cores 2 --max-cycles 30000", 124);
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn the_system_sees_and_changes_lines_on_a_board() {
    for (target, source, rest) in [
        (Target::Ppc405, "linux/memory.c", ""),
        (Target::Rv32, "linux/rewrite.c", ""),
        (Target::Mips, "linux/spill.c", "--set l1d.size=128KiB"),
        (Target::Mipsel, "linux/signals.c", ""),
        (Target::Rv32, "linux/threads.c", "--model grid"),
        (Target::Ppc405, "linux/contend.c", "--model grid --cores 16 -- 16"),
        (Target::Rv32, "linux/contend.c", &format!("{TINY} --cores 9 -- 9")),
    ] {
        agree(&PLACEMENTS, target.build(source), &format!("--cores 4 {rest}"), 0);
    }
}

#[test]
fn programs_in_their_own_spaces_keep_apart_on_one_board() {
    let options =
        ["--cores", "4", "--also", "radix 300", "--also", "lu 6", "--max-cycles", "400000"];
    let [soft, cached] = [&[][..], &["--backend", "emu,cores=1-3", "--l1", "board", "--check"]]
        .map(|boards| simulate("fft").args(options).args(boards).args(["--", "4"]).finish());
    cached.equals(&soft, "on a board");
}

#[test]
fn a_round_trip_runs_many_cycles() {
    let two = "--cores 8 --backend emu,cores=0-3 --backend emu,cores=4-7";
    for (program, size) in [("fft", 8), ("lu", 32)] {
        for (boards, least) in [("--backend emu", 100), ("--cores 8 --backend emu", 20), (two, 6)] {
            let found = cycles_per_trip(&run(program, &format!("{boards} -- {size}")).exits(0));
            assert!(found >= least, "{program} {boards}: {found} cycles a trip");
        }
    }
}

#[test]
fn other_caches_are_explained_once_or_refused() {
    let folder = tempdir().unwrap();
    let serve = |name: &str, options: &[&str]| {
        let board = [&["emu"], options].concat();
        Server::holding(&board, "socket", &folder.path().join(name), "ppc405", 1)
    };
    let [small, none] = [serve("a", &["--set", "l1d.size=1KiB"]), serve("b", &["--model", "perf"])];
    let rest = "--cores 2 --max-cycles 50000";
    let soft = run("fft", rest).exits(124);
    for (server, why) in
        [(&small, "has l1d.size=1024, and the model l1d.size=16384"), (&none, "has no caches")]
    {
        let boards = format!("{rest} --backend emu,cores=0 --backend {},cores=1", server.spec);
        let mixed = run("fft", &boards).exits(124).says(&[&server.spec, why]);
        assert_eq!(mixed.stderr.matches("stay on the host").count(), 1, "{}", mixed.stderr);
        mixed.equals(&soft, &boards);
        run("fft", &format!("{boards} --l1 board")).exits(125).says(&[why, "--l1 auto"]);
        let quiet = run("fft", &format!("{boards} --l1 host")).exits(124);
        assert!(!quiet.stderr.contains("caches"), "{}", quiet.stderr);
    }
    agree(&[&format!("--backend {}", small.spec)], "fft", "--set l1d.size=1KiB -- 4", 0);
}

#[test]
fn what_rules_board_caches_out_is_named() {
    let crowded = "--cores 256 --set line.size=256";
    for (options, why) in [
        ("--model perf", "perf"),
        ("--lockstep", "--lockstep"),
        (crowded, "no room"),
        ("--bare --isa rv32 --set memory.private_below=64KiB", "no room"),
    ] {
        let options = format!("--backend emu --max-cycles 100 {options}");
        run("fft", &format!("--l1 board {options}")).exits(2).says(&["--l1 board", why]);
        let said = run("fft", &options).exits(124).stderr;
        assert_eq!(said.contains("stay on the host"), why == "no room", "{said}");
    }
    run("fft", "--l1 board --max-cycles 100").exits(124).says(&["every core is soft"]);
    for (options, why) in [(crowded, "no room"), ("--set l1d.sise=1", "l1d.size")] {
        let serve = coreswap().args(["board", "serve", "emu", "--on", "socket:/nonexistent/board"]);
        serve.args(options.split(' ')).finish().exits(2).says(&[why]);
    }
}
