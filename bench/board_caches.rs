//! L1 caches on the board beside the two ways without them, over a fast link and a slow one.

use crate::measure::{Bench, Sample};
use crate::rig::{Run, simulate};
use crate::table::{Figure, Goal, Table};

const MODES: [&str; 3] = ["--l1 host --clocking cycle", "--l1 host", "--l1 board"];

fn run(program: &str, options: &str) -> Run {
    simulate(program).args(options.split(' '))
}

pub fn measure(bench: &Bench) -> Table {
    let mut table = Table::default();
    cycles_per_trip(bench, &mut table);
    for (latency, micros) in [("1 µs", 1), ("100 µs", 100), ("250 µs", 250)] {
        speeds(bench, &mut table, latency, micros);
    }
    table
}

/// Counts repeat exactly, so one run of each is enough.
fn cycles_per_trip(bench: &Bench, table: &mut Table) {
    for (program, size) in [("fft", bench.size(10, 4)), ("lu", bench.size(64, 8))] {
        for (name, cores, boards, least) in [
            ("1 core", 1, "emu", 100.0),
            ("8 cores on one board", 8, "emu", 20.0),
            ("8 cores on two boards", 8, "emu,cores=0-3 --backend emu,cores=4-7", 6.0),
        ] {
            let [cached, soft] = [boards, "soft"].map(|boards| {
                let options = format!("--cores {cores} --backend {boards} --l1 board -- {size}");
                Sample::take(run(program, &options))
            });
            cached.must_equal(&soft);
            let [cycles, trips] = ["/cycles", "/round_trips"].map(|key| cached.stat(key));
            table.row(
                format!("`{program}`, {name}, `--l1 board`: cycles per round trip"),
                Figure(cycles / trips, ""),
                Goal::AtLeast(least),
                format!("{trips} round trips in all for {cycles} cycles"),
            );
        }
    }
}

/// The slow modes would take hours over a whole program, and their speed hardly varies within one.
/// So they run its start, and the board's caches run both that and the whole.
fn speeds(bench: &Bench, table: &mut Table, latency: &str, micros: u32) {
    let (start, size) = (bench.size(1_000_000 / micros, 200), bench.size(10, 4));
    let board = format!("--backend emu,latency={micros}us");
    let fastest = |status, options: String| {
        let samples = (0..bench.repeats).map(|_| Sample::ending_with(status, run("fft", &options)));
        samples.min_by(|a, b| a.simulate_seconds().total_cmp(&b.simulate_seconds())).expect("one")
    };
    let [cycle, ahead, cached] =
        MODES.map(|mode| fastest(124, format!("{board} {mode} --max-cycles {start} -- {size}")));
    ahead.must_equal(&cycle);
    cached.must_equal(&cycle);
    let whole = fastest(0, format!("{board} {} -- {size}", MODES[2]));
    let speed = |sample: &Sample| sample.stat("/cycles") / sample.simulate_seconds() / 1e3;
    for (mode, sample) in
        MODES.into_iter().zip([&cycle, &ahead, &cached]).chain([(MODES[2], &whole)])
    {
        let [cycles, trips] = ["/cycles", "/round_trips"].map(|key| sample.stat(key));
        table.row(
            format!("`fft`, 1 core, {latency}, `{mode}`, {cycles} cycles: speed"),
            Figure(speed(sample), " k cycles/s"),
            Goal::None,
            format!("{:.1} cycles per round trip", cycles / trips),
        );
    }
    table.row(
        format!("`fft`, 1 core, {latency}: `{}` against `{}`", MODES[2], MODES[0]),
        Figure::ratio(speed(&whole), speed(&cycle)),
        if micros == 100 { Goal::AtLeast(50.0) } else { Goal::None },
        format!("{:.0} against {:.1} k cycles/s", speed(&whole), speed(&cycle)),
    );
}
