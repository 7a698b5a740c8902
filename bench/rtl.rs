//! Verilated cores in the model, against the same cores in bare harnesses and on two threads.

use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use coreswap_hdl::{Block, Verilator};
use tempfile::TempDir;

use crate::measure::{Bench, Sample, source};
use crate::rig::{Run, scratch, simulate};
use crate::table::{Figure, Goal, Table};

/// The backend's own optimisation.
const OPTIONS: &str = "--cc --exe --build -O3 --x-assign 0 --x-initial 0 --prefix Vcore --Mdir . \
                       -MAKEFLAGS OPT_FAST=-O2 -MAKEFLAGS OPT_GLOBAL=-O2";
const PICORV32: &str = "--top-module picorv32 -GPROGADDR_RESET=32'hffff0000 -GENABLE_MUL=1 \
                        -GENABLE_DIV=1 -GENABLE_COUNTERS=0";

/// A bare harness has no statistics, and tells its time last.
fn seconds(sample: &Sample) -> f64 {
    let told = sample.output.stderr.split_whitespace().last().and_then(|last| last.parse().ok());
    told.unwrap_or_else(|| sample.simulate_seconds())
}

fn program() -> PathBuf {
    source("../host/programs/rv32-bare/lu")
}

fn on(core: &str, options: &str) -> Run {
    let run =
        simulate("lu").args(["--bare", "--isa", "rv32", "--backend", &format!("verilator:{core}")]);
    run.args(options.split_whitespace())
}

/// Builds `Vcore` from a built-in core's sources. It has no use for RVFI.
fn harness(core: &str, options: &str) -> TempDir {
    let description = std::fs::read_to_string(source(&format!("../hdl/cores/{core}.toml")));
    let description = description.expect("a built-in core").replace("RVFI = 1", "");
    let sources = Block::parse(&description, core.as_ref()).and_then(|core| core.sources());
    let (folder, mut verilator) = (scratch(), Command::new("verilator"));
    let files = Verilator::stage_sources(&sources.expect("its sources"), folder.path());
    verilator
        .args([OPTIONS, Verilator::OPTIONS, options].iter().flat_map(|it| it.split_whitespace()));
    verilator.args(files.expect("a writable folder")).arg(source(&format!("harnesses/{core}.cpp")));
    verilator.current_dir(folder.path());
    Run::new(verilator).timeout(Duration::from_secs(900)).finish().exits(0);
    folder
}

pub fn measure(bench: &Bench) -> Table {
    let mut table = Table::default();
    for (core, top, model, most) in [
        ("picorv32", PICORV32, "perf", 4.0),
        ("vexriscv", "--top-module VexRiscv", "bus", 1.5),
        ("ibex", "--top-module ibex_top", "bus", 1.5),
    ] {
        let folder = harness(core, top);
        let [bare, ours] = bench.race(seconds, || {
            let harness = Run::new(Command::new(folder.path().join("Vcore")));
            [harness.arg(program()), on(core, &format!("--model {model}"))]
        });
        ours.must_print_as(&bare);
        let (cycles, [bare, ours]) = (ours.stat("/cycles") / 1e6, [&bare, &ours].map(seconds));
        table.row(
            format!("Bare `lu`, `{model}`, one `verilator:{core}`: time against a bare harness"),
            Figure::ratio(ours, bare),
            Goal::AtMost(most),
            format!("{ours:.2} against {bare:.2} s, for {cycles:.1} M cycles"),
        );
    }
    let [host, board] = bench.race(Sample::simulate_seconds, || {
        ["host", "board"].map(|l1| on("vexriscv", &format!("--l1 {l1}")))
    });
    board.must_equal(&host);
    let [host, board] = [&host, &board].map(Sample::simulate_seconds);
    table.row(
        "The same on `verilator:vexriscv`: time with `--l1 board` against `--l1 host`".into(),
        Figure::ratio(board, host),
        Goal::None,
        format!("{board:.2} against {host:.2} s"),
    );
    for core in ["vexriscv", "ibex"] {
        let options = |threads| format!("--cores 4 {threads} -- {}", bench.size(48, 8));
        let ([one, auto], pair) = bench.race_with_pair(Sample::simulate_seconds, || {
            ["--threads 1", ""].map(|threads| on(core, &options(threads)))
        });
        auto.must_equal(&one);
        let what = format!("Bare `lu`, `bus`, four `verilator:{core}` with no option");
        table.gain(&what, [one.simulate_seconds(), auto.simulate_seconds(), pair], 75.0);
    }
    table
}
