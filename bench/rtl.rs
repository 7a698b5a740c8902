//! A Verilated core in the model against the same core in a bare harness.

use std::process::Command;
use std::time::Duration;

use coreswap_hdl::Block;

use crate::measure::{Bench, Sample, source};
use crate::rig::{Run, scratch, simulate};
use crate::table::{Figure, Goal, Table};

/// The backend's own optimisation, and the parameters of `verilator:picorv32`.
const OPTIONS: &str = "--cc --exe --build -O3 --x-assign 0 --x-initial 0 --no-timing -Wno-fatal \
                       -MAKEFLAGS OPT_FAST=-O2 -MAKEFLAGS OPT_GLOBAL=-O2 --top-module picorv32 \
                       -GPROGADDR_RESET=32'hffff0000 -GENABLE_MUL=1 -GENABLE_DIV=1 \
                       -GENABLE_COUNTERS=0";

/// The bare harness has no statistics, and tells its time last.
fn seconds(sample: &Sample) -> f64 {
    let told = sample.output.stderr.split_whitespace().last().and_then(|last| last.parse().ok());
    told.unwrap_or_else(|| sample.simulate_seconds())
}

pub fn measure(bench: &Bench) -> Table {
    let sources = Block::load("picorv32".as_ref()).and_then(|core| core.sources());
    let (folder, mut verilator) = (scratch(), Command::new("verilator"));
    verilator.args(OPTIONS.split(' ')).arg("--Mdir").arg(folder.path());
    verilator.args(sources.unwrap_or_else(|error| panic!("{error}")).paths);
    verilator.arg(source("picorv32.cpp"));
    Run::new(verilator).timeout(Duration::from_secs(900)).finish().exits(0);

    let program = source("../host/programs/rv32-bare/lu");
    let [bare, model] = bench.race(seconds, || {
        let harness = Run::new(Command::new(folder.path().join("Vpicorv32")));
        let options = ["--bare", "--model", "perf", "--backend", "verilator:picorv32"];
        [harness.arg(&program), simulate(&program).args(options)]
    });
    model.must_print_as(&bare);
    let (cycles, [bare, model]) = (model.stat("/cycles") / 1e6, [&bare, &model].map(seconds));
    let mut table = Table::default();
    table.row(
        "Bare `lu`, PERF, one `verilator:picorv32`: time against a bare harness".into(),
        Figure::ratio(model, bare),
        Goal::AtMost(4.0),
        format!("{model:.2} against {bare:.2} s, for {cycles:.1} M cycles"),
    );
    let [host, board] = bench.race(Sample::simulate_seconds, || {
        ["host", "board"].map(|l1| {
            simulate(&program).args(["--bare", "--backend", "verilator:picorv32", "--l1", l1])
        })
    });
    board.must_equal(&host);
    let [host, board] = [&host, &board].map(Sample::simulate_seconds);
    table.row(
        "The same on BUS: time with `--l1 board` against `--l1 host`".into(),
        Figure::ratio(board, host),
        Goal::None,
        format!("{board:.2} against {host:.2} s"),
    );
    table
}
