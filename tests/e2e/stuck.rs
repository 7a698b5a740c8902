//! A run that is cut short says where its cores are, and one that can never go on ends by itself.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Child;
use std::time::Duration;

use crate::rig::{Output, Run, Target, scratch, signal, simulate};
use crate::server::Server;

const WAYS: [&str; 7] = [
    "--vectorize off",
    "--threads 2",
    "--vectorize off --threads 2 --scheduler instcluster",
    "--backend emu",
    "--backend emu --l1 host",
    "--backend emu --l1 host --clocking cycle --vectorize off",
    "--backend emu,cores=0 --check",
];

/// `options` are split at spaces.
pub fn run(program: impl AsRef<OsStr>, options: &str) -> Run {
    simulate(program).timeout(Duration::from_secs(900)).args(options.split_whitespace())
}

fn bare(target: Target) -> PathBuf {
    target.build_bare_with(&["bare/stuck.c", "bare/start.c"], &[])
}

pub fn case(name: &str) -> PathBuf {
    Target::Rv32.build_bare_with(&[&format!("cases/{name}")], &[])
}

/// All that was said before the summary.
pub fn message(output: &Output) -> &str {
    output.stderr.split("coreswap: exit status").next().unwrap_or_default()
}

fn ends_alike(program: &Path, options: &str, ways: &[&str], status: i32) -> Output {
    let first = run(program, options).finish().exits(status);
    for way in ways {
        let other = run(program, &format!("{way} {options}")).finish().equals(&first, way);
        // A notice about the threads may come first.
        assert!(message(&other).ends_with(message(&first)), "{way}: {}", other.stderr);
    }
    first
}

/// Sends the signal once the run has printed a notice, which it returns.
fn after_notice(child: &mut Child, name: &str) -> String {
    let (mut errors, mut line) =
        (BufReader::with_capacity(1, child.stderr.take().unwrap()), String::new());
    errors.read_line(&mut line).unwrap();
    child.stderr = Some(errors.into_inner());
    signal(child, name);
    line
}

#[test]
#[ignore = "needs zig"]
fn a_jump_to_itself_ends_the_run_in_the_same_cycle_whichever_way_it_runs() {
    for target in [Target::Ppc405, Target::Mips, Target::Rv32] {
        ends_alike(&bare(target), "--bare", &WAYS, 125).says(&[
            "are stuck",
            "core 0: PC 0x",
            "(park)",
        ]);
        let polling = ends_alike(&bare(target), "--bare --cores 2", &WAYS, 125);
        polling.says(&["nothing can end the wait", "polling", "(flag)", "core 1: PC"]);
    }
    for model in ["perf", "grid"] {
        ends_alike(
            &bare(Target::Mipsel),
            &format!("--bare --cores 2 --model {model}"),
            &WAYS[..6],
            125,
        );
        let out_of_order = format!("--bare --cores 2 --core ooo --model {model}");
        ends_alike(&bare(Target::Mipsel), &out_of_order, &WAYS[..3], 125)
            .says(&["(park)", "(flag)"]);
    }
}

#[test]
#[ignore = "needs zig"]
fn a_served_board_is_stuck_when_a_soft_core_is() {
    let (folder, program) = (scratch(), case("park.S"));
    let server = Server::start("socket", &folder.path().join("board"), "rv32", 2);
    let way = format!("--backend {} --l1 board", server.spec);
    let two_boards = "--backend emu,cores=0 --backend emu,cores=1 --l1 host";
    ends_alike(&program, "--bare --cores 2", &[&way, two_boards], 125).says(&[
        "cores 0-1: PC",
        "(_start+",
        "0xf0000004",
    ]);
}

#[test]
#[ignore = "needs zig"]
fn the_advice_fits_the_loop() {
    let waiting = run(case("timer.S"), "--bare").finish().exits(125);
    waiting.says(&["nothing can end the wait", "--platform virt"]);
    for target in Target::ALL {
        ends_alike(&bare(target), "--bare --cores 5", &WAYS[3..5], 125)
            .says(&["trapping to itself"]);
    }
}

#[test]
#[ignore = "needs zig"]
fn cores_that_another_will_free_are_not_stuck() {
    for (target, ways) in [
        (Target::Ppc405, &["", "--backend emu", "--timing loose --threads 2"][..]),
        (Target::Mips, &["--core ooo", "--fast-forward 9000000"]),
        (Target::Rv32, &["--model perf", "--backend emu --l1 host", "--timing loose --threads 1"]),
    ] {
        for way in ways {
            run(bare(target), &format!("--bare --cores 3 {way}")).finish().exits(7);
            run(bare(target), &format!("--bare --cores 4 {way}")).finish().exits(7);
            let sleeper = target.build_with("linux/stuck.c", &["-g"]);
            run(sleeper, &format!("--cores 2 {way} -- sleep")).finish().exits(7);
        }
    }
}

#[test]
#[ignore = "needs zig"]
fn a_linux_guest_is_stuck_once_no_other_thread_can_run() {
    for target in [Target::Ppc405, Target::Mipsel, Target::Rv32] {
        let program = target.build_with("linux/stuck.c", &["-g"]);
        ends_alike(&program, "--cores 4 -- pause", &WAYS[3..5], 125).says(&[
            "core 0, thread 100 (main): PC",
            "(main+",
            "cores 1-3: idle",
            "\n  thread 101 ",
        ]);
        run(&program, "--cores 1 -- sleep").finish().exits(7);
        let unsliced = run(&program, "--cores 1 --set os.timeslice=0 -- sleep").finish();
        unsliced.exits(125).says(&["give every thread a core"]);
    }
    let program = Target::Rv32.build_with("linux/stuck.c", &["-g"]);
    run(case("park.S"), "--cores 2").finish().exits(125).says(&["core 1: idle"]);
    run(program, "--also").arg("fft 4").finish().exits(125).says(&["its program has ended"]);
}

#[test]
#[ignore = "needs zig"]
fn untimed_cores_are_found_stuck_too() {
    for way in
        ["--timing loose --threads 1", "--timing loose --threads 2", "--fast-forward 99000000000"]
    {
        let options = format!("--bare --cores 2 {way}");
        run(bare(Target::Mips), &options).finish().exits(125).says(&[
            "are stuck",
            "(flag)",
            "(park)",
        ]);
    }
    ends_alike(&case("park.S"), "--bare --fast-forward 1000", &WAYS[3..5], 125);
}

#[test]
#[ignore = "needs zig"]
fn a_limit_is_still_reached_and_says_that_the_cores_are_stuck() {
    for limit in [5000, 700_000] {
        let options = format!("--bare --max-cycles {limit}");
        let exact = ends_alike(&case("park.S"), &options, &WAYS[3..5], 124);
        let loose = run(case("park.S"), &format!("{options} --timing loose")).finish().exits(124);
        for output in [exact, loose] {
            assert_eq!(output.timing().0, limit);
            assert!(!output.says(&["are stuck", "(_start+"]).stderr.contains("raise it"));
        }
    }
}

#[test]
#[ignore = "needs zig"]
fn a_signal_says_where_the_cores_are() {
    for (name, status, way) in
        [("INT", 130, ""), ("TERM", 143, "--backend emu"), ("INT", 130, "--timing loose")]
    {
        let endless = run(case("park.S"), &format!("--bare --max-cycles 99000000000000 {way}"));
        let output = endless
            .finish_after(|child| assert!(after_notice(child, name).contains("no core can go on")));
        output.exits(status).says(&["interrupted", "core 0: PC 0x", "(_start+"]);
    }
}

#[test]
fn a_limit_says_where_the_cores_are_in_a_few_lines() {
    let early = "--cores 256 --max-cycles 20000";
    for way in
        ["", "--core ooo --isa mips", "--backend emu", "--backend emu --l1 host", "--timing loose"]
    {
        let output = run("fft", &format!("--cores 8 --max-cycles 5000 {way}")).finish().exits(124);
        output.says(&["raise it", "\n  core 0, thread 100 (main): PC 0x", "\n  cores 1-7: idle"]);
    }
    run("fft", early).finish().exits(124).says(&["cores 1-255: idle"]);
    let busy = run("lu", "--bare --isa rv32 --model perf --cores 256 --max-cycles 90000 -- 64");
    let busy = busy.finish().exits(124);
    assert!((3..=13).contains(&message(&busy).lines().count()), "{}", busy.stderr);
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn a_core_in_verilog_earns_one_notice_and_runs_on() {
    for (way, place) in [
        ("picorv32 --l1 host", "last fetch from 0x"),
        ("picorv32 --l1 board", "from the line at 0x"),
        ("vexriscv --l1 host", "last fetch from 0x"),
    ] {
        let options = format!("--bare --max-cycles 600000 --backend verilator:{way}");
        let output = run(case("park.S"), &options).finish().exits(124).says(&[place]);
        assert_eq!(
            output.stderr.matches("coreswap: the cores may be stuck").count(),
            1,
            "{}",
            output.stderr
        );
    }
}
