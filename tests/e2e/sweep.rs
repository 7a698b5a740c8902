//! `coreswap sweep` on this machine, and its folder.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use crate::rig::{Run, Target, coreswap, scratch, signal, simulate};
use crate::server::Server;

pub type Row = BTreeMap<String, String>;

/// Prepares a sweep that starts in `folder`, and writes to `out` there. `words` are split at spaces.
pub fn sweep(folder: &Path, words: &str) -> Run {
    let run = coreswap().with(|command| command.current_dir(folder));
    run.args(["sweep", "--out", "out"]).args(words.split_whitespace())
}

/// The rows of `out/results.csv`.
pub fn rows(folder: &Path) -> Vec<Row> {
    let table = csv::Reader::from_path(folder.join("out/results.csv"));
    table.unwrap().deserialize().collect::<Result<_, _>>().unwrap()
}

pub fn column<'a>(rows: &'a [Row], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[name].as_str()).collect()
}

/// Waits for a run to reach a board that never answers.
pub fn caller(board: &UnixListener) -> UnixStream {
    board.set_nonblocking(true).unwrap();
    wait_for("a run at the board", || board.accept().ok()).0
}

pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(90);
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Waits for the run at the other end to go.
pub fn hang_up(mut run: UnixStream) {
    run.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    run.read_to_end(&mut Vec::new()).expect("the run ends with its sweep");
}

fn bundled(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("programs/ppc405").join(name)
}

#[test]
fn every_combination_gives_what_a_run_of_its_own_does() {
    let folder = scratch();
    let words = "radix --vary cores=1,2 --vary backend=soft,emu,latency=1ns \
        --vary l1d.size=1KiB,4KiB --set memory.latency=7 -- 64";
    sweep(folder.path(), words).finish().exits(0).says(&["[1/8]", "[8/8]"]);
    let rows = rows(folder.path());
    assert_eq!(column(&rows, "cores"), ["1", "1", "1", "1", "2", "2", "2", "2"]);
    assert_eq!(column(&rows, "backend")[1..3], ["soft", "emu,latency=1ns"]);
    for row in &rows {
        let size = format!("l1d.size={}", row["l1d.size"]);
        let alone = simulate("radix").args(["--cores", &row["cores"], "--set", &size]);
        let alone = alone.args(["--set", "memory.latency=7", "--", "64"]).finish().exits(0);
        assert_eq!((row["cycles"].parse().unwrap(), &*row["trace_hash"]), alone.timing());
        assert_eq!(row["l1d.misses"], alone.stats["counters"]["l1d.misses"].to_string());
        assert_eq!(row["round_trips"] == "0", row["backend"] == "soft");
        let output = folder.path().join("out/runs").join(&row["run"]).join("stdout");
        assert_eq!(fs::read_to_string(output).unwrap(), alone.stdout);
    }
}

#[test]
fn flags_programs_arguments_and_several_backends_can_vary() {
    let folder = scratch();
    let run = sweep(folder.path(), "--cores 2 --vary program=radix,lu --vary check=off,on");
    let backends = "backend=emu,cores=0 + emu,cores=1";
    run.args(["--vary", "args=-n8 -p1", "--vary", backends]).finish().exits(0);
    let rows = rows(folder.path());
    assert_eq!(column(&rows, "program"), ["radix", "radix", "lu", "lu"]);
    let lu = simulate("lu").args(["--cores", "2", "--", "-n8", "-p1"]).finish();
    assert_eq!(rows[3]["trace_hash"], lu.timing().1);
    let plan = fs::read_to_string(folder.path().join("out/sweep.json")).unwrap();
    assert_eq!(plan.matches("\"--check\"").count(), 2);
    assert_eq!(plan.matches("\"--backend=emu,cores=1\"").count(), 4);
}

#[test]
fn keys_that_may_change_the_trace_hash_raise_no_warning() {
    let folder = scratch();
    for words in [
        "fft --isa mips --bare --vary hazards=crt,none --vary core=inorder,ooo -- 2",
        "radix --vary model=bus,perf --vary isa=mips,rv32 --vary fast-forward=0,999 -- 8",
        "radix --cores 2 --vary timing=exact,loose --vary threads=1,2 -- 8",
    ] {
        sweep(folder.path(), words).finish().exits(0);
        let rows = rows(folder.path());
        assert!(rows.iter().any(|row| row["cycles"] != rows[0]["cycles"]), "{words}");
    }
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn an_rtl_core_is_compared_with_itself_and_not_with_ours() {
    let folder = scratch();
    let finish = |run: Run| {
        let run = run.with(|command| command.current_dir(&folder));
        run.args(["--isa", "rv32", "--bare", "--", "8"]).timeout(Duration::from_secs(900)).finish()
    };
    finish(simulate("radix").args(["--backend", "verilator:picorv32", "--record", "r"])).exits(0);
    let backends = "soft,emu,verilator:picorv32,verilator:picorv32,latency=1ns,replay:r";
    finish(sweep(folder.path(), &format!("radix --vary backend={backends}"))).exits(0);
    let rows = rows(folder.path());
    assert_ne!(rows[0]["cycles"], rows[2]["cycles"]);
    let page = fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert!(page.contains("equal in 2 groups"));

    // Nor is it compared with itself in another seat.
    let short = tempfile::tempdir().unwrap();
    let board = ["verilator:picorv32"];
    let server = Server::holding(&board, "socket", &short.path().join("board"), "rv32", 1);
    let seats = format!("radix --cores 2 --vary backend={0},cores=0,{0},cores=1", server.spec);
    finish(sweep(folder.path(), &seats)).exits(0);
    let rows = self::rows(folder.path());
    assert_ne!(rows[0]["cycles"], rows[1]["cycles"]);
}

#[test]
fn a_failed_run_is_a_row_and_only_a_boards_failure_is_tried_again() {
    let folder = scratch();
    let words = "radix --vary backend=socket:board,soft,fpga --vary max-cycles=100,99999999 -- 64";
    sweep(folder.path(), words).finish().exits(1).says(&["5 failed"]);
    let before = rows(folder.path());
    assert_eq!(column(&before, "exit_status"), ["125", "125", "124", "0", "2", "2"]);
    assert_eq!(column(&before, "status")[2..4], ["failed", "ok"]);
    for (row, cause) in [(0, "socket:board"), (2, "--max-cycles 100"), (4, "no backend `fpga`")] {
        assert!(before[row]["error"].contains(cause), "{:?}", before[row]);
    }

    let _server = Server::start("socket", &folder.path().join("board"), "ppc405", 1);
    sweep(folder.path(), words).finish().exits(1);
    let after = rows(folder.path());
    assert_eq!(column(&after, "exit_status")[..2], ["124", "0"]);
    assert_eq!(after[2..], before[2..]);
}

#[test]
#[ignore = "needs zig"]
fn a_notice_is_not_taken_for_the_cause_of_a_programs_high_status() {
    // It exits with its number of arguments, and `--l1 board` earns a notice.
    let (folder, program) = (scratch(), Target::Mipsel.build("linux/start.c"));
    let run = sweep(folder.path(), "--vary l1=board").arg(program).arg("--").args(["x"; 254]);
    run.finish().exits(1);
    assert_eq!(rows(folder.path())[0]["error"], "the program exited with status 255");
}

#[test]
fn an_interrupted_or_killed_sweep_takes_its_runs_along_and_goes_on_later() {
    for (name, status) in [("INT", 130), ("KILL", 137)] {
        let folder = scratch();
        let path = folder.path().join("board");
        let silent = UnixListener::bind(&path).unwrap();
        let words = "radix --jobs 1 --vary backend=soft,socket:board,timeout=600s,emu -- 64";
        let stopped = sweep(folder.path(), words).finish_after(|child| {
            let run = caller(&silent);
            sweep(folder.path(), words).finish().exits(2).says(&["another sweep"]);
            signal(child, name);
            hang_up(run);
        });
        stopped.exits(status);
        coreswap().arg("report").arg(folder.path().join("out")).finish().exits(0);
        let before = rows(folder.path());
        assert_eq!(column(&before, "backend"), ["soft"]);

        drop(silent);
        let _server = Server::start("socket", &path, "ppc405", 1);
        sweep(folder.path(), words).finish().exits(0).says(&["1 finished earlier"]);
        let after = rows(folder.path());
        // A second run would have taken another number of microseconds.
        assert_eq!((after.len(), &after[0]), (3, &before[0]));
    }
}

#[test]
fn results_of_another_program_model_or_build_are_never_mixed_in() {
    let folder = scratch();
    let at = |name| folder.path().join(name);
    let cycles = |finished: &str| {
        let run = sweep(folder.path(), "./guest --model m.toml --vary cores=1,2 -- 8").finish();
        run.exits(0).says(&[finished]);
        column(&rows(folder.path()), "cycles").join(" ")
    };
    fs::copy(bundled("radix"), at("guest")).unwrap();
    fs::write(at("m.toml"), "memory.latency = 10").unwrap();
    let first = cycles("0 finished");
    fs::write(at("m.toml"), "memory.latency = 20").unwrap();
    let slower = cycles("leaving out 2 runs");
    fs::copy(bundled("lu"), at("guest")).unwrap();
    let other = cycles("0 finished");
    assert!(first != slower && slower != other);

    assert_eq!(cycles("2 finished"), other);
    let outcome = at("out/runs").join(&rows(folder.path())[0]["run"]).join("outcome.json");
    fs::write(outcome, r#"{"simulator": "0", "exit_status": 0, "error": ""}"#).unwrap();
    assert_eq!(cycles("1 finished"), other);
}

#[test]
fn a_program_that_changes_during_the_sweep_fails_its_runs() {
    let folder = scratch();
    let silent = UnixListener::bind(folder.path().join("board")).unwrap();
    fs::copy(bundled("radix"), folder.path().join("guest")).unwrap();
    let words = "./guest --jobs 1 --vary backend=socket:board,timeout=60s,soft -- 8";
    let run = sweep(folder.path(), words).finish_after(|_| {
        let _run = caller(&silent);
        fs::copy(bundled("lu"), folder.path().join("guest")).unwrap();
    });
    run.exits(1);
    let row = &rows(folder.path())[1];
    assert!(row["error"].contains("guest has changed") && row["cycles"].is_empty(), "{row:?}");
}

#[test]
fn a_board_goes_to_one_run_at_a_time_under_any_name() {
    let folder = scratch();
    let _server = Server::start("socket", &folder.path().join("board"), "ppc405", 1);
    std::os::unix::fs::symlink("board", folder.path().join("alias")).unwrap();
    let words = "radix --vary backend=socket:board,socket:alias --vary l2.latency=1,2,3 -- 8";
    sweep(folder.path(), words).finish().exits(0);
    let plan = fs::read(folder.path().join("out/sweep.json")).unwrap();
    let plan: serde_json::Value = serde_json::from_slice(&plan).unwrap();
    assert!(plan["runs"][0]["boards"][0].is_string());
    assert_eq!(plan["runs"][0]["boards"], plan["runs"][5]["boards"]);
}

#[test]
fn users_text_is_no_formula_in_the_table() {
    let folder = scratch();
    let values = r#"env=@SUM(1)=x,A="b\,c",-B=2"#;
    sweep(folder.path(), "radix --vary").args([values, "--", "8"]).finish().exits(0);
    assert_eq!(column(&rows(folder.path()), "env"), ["'@SUM(1)=x", "A=\"b,c\"", "'-B=2"]);
}

#[test]
fn bad_sweeps_run_nothing_and_write_nothing() {
    let folder = scratch();
    let hundred = (1..=101).map(|n| n.to_string()).collect::<Vec<_>>().join(",");
    for (words, phrase) in [
        ("fft", "--vary"),
        ("fft --vary cores", "KEY=A,B"),
        ("fft --vary cores=1,", "empty"),
        ("fft --vary cores=1,1", "twice"),
        ("fft --vary l1d.sise=1", "did you mean `l1d.size`"),
        ("fft --vary cores=1,2 --cores 4", "set twice"),
        ("fft --vary cores=1 --vary cores=2", "set twice"),
        ("fft --vary l2.ways=1,2 --set l2.ways=4", "set twice"),
        ("fft --vary check=maybe", "on or off"),
        ("fft --vary cores=0,999", "1..=256"),
        ("fft --vary cores=1 --stats s.json", "single run"),
        ("fft --vary cores=1 --sbatch=--time=1", "--on slurm"),
        ("fft --vary cores=1 --model missing.toml", "missing.toml"),
        ("./missing --vary cores=1", "cannot read the program"),
        ("--vary cores=1", "name a program"),
        (&format!("fft --vary cores={hundred} --vary l2.latency={hundred}"), "limit"),
    ] {
        sweep(folder.path(), words).finish().exits(2).says(&[phrase]);
    }
    let no_slurm = sweep(folder.path(), "fft --vary cores=1 --on slurm");
    no_slurm.with(|command| command.env("PATH", "/nowhere")).finish().exits(2).says(&["sbatch"]);
    assert!(!folder.path().join("out").exists());

    fs::create_dir(folder.path().join("out")).unwrap();
    for (file, text, phrase) in [
        ("results.csv", "mine", "would overwrite"),
        ("sweep.json", "{\"format\": 2}", "format 2"),
        ("sweep.json", "{\"form", "cannot read"),
    ] {
        let file = folder.path().join("out").join(file);
        fs::write(&file, text).unwrap();
        sweep(folder.path(), "fft --vary cores=1").finish().exits(2).says(&[phrase]);
        assert_eq!(fs::read_to_string(file).unwrap(), text);
    }
}

#[test]
fn a_folder_of_format_1_gives_the_table_that_it_gave_then() {
    let (folder, root) = (scratch(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let (sample, out) = (root.join("../tests/samples/sweep-format-1"), folder.path().join("out"));
    Run::new(Command::new("cp")).arg("-r").args([&sample, &out]).finish().exits(0);
    let then = rows(folder.path());
    fs::remove_file(out.join("results.csv")).unwrap();
    coreswap().arg("report").arg(&out).finish().exits(1).says(&["3 of 3 runs ended, and 1 failed"]);
    assert_eq!(rows(folder.path()), then);
}
