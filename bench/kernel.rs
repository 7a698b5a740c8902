//! The kernel's `lanes` example against the same model in SystemC and as a plain loop.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::measure::{Bench, Sample, example, source};
use crate::rig::{Run, scratch};
use crate::table::{Figure, Goal, Table};

/// A source, twelve stages and a sink.
const COMPONENTS_PER_LANE: f64 = 14.0;

pub fn measure(bench: &Bench) -> Table {
    let folder = scratch();
    let (ours, peer) = (example("lanes"), build_peer(folder.path()));
    let mut table = Table::default();
    for (lanes, goal) in [(1, Goal::AtLeast(6.0)), (16, Goal::None), (64, Goal::AtLeast(60.0))] {
        let cycles = bench.size(2_000_000 / lanes, 1000);
        let size = [lanes.to_string(), cycles.clone()];
        let run = |program| Run::new(Command::new(program));
        let [systemc, vectorized, scalar, plain_loop] = bench.race(seconds, || {
            [
                run(&peer).arg("systemc").args(&size),
                run(&ours).args(&size),
                run(&ours).args(&size).arg("off"),
                run(&peer).arg("loop").args(&size),
            ]
        });
        let steps = COMPONENTS_PER_LANE * f64::from(lanes) * cycles.parse::<f64>().expect("a size");
        let nanoseconds = |sample| seconds(sample) * 1e9 / steps;
        for (name, sample, goal) in [
            ("`lanes`", &vectorized, goal),
            ("`lanes`, not vectorised", &scalar, Goal::None),
            ("A plain C++ loop", &plain_loop, Goal::None),
        ] {
            assert_eq!(report(sample).0, report(&systemc).0, "{name} differs from SystemC in hash");
            let (own, theirs) = (nanoseconds(sample), nanoseconds(&systemc));
            table.row(
                format!("{name}, {lanes} wide: speed against SystemC"),
                Figure::ratio(theirs, own),
                goal,
                format!("{own:.2} against {theirs:.1} ns per component and cycle"),
            );
        }
    }
    table
}

/// The `HASH SECONDS` that ends each program's output.
fn report(sample: &Sample) -> (&str, f64) {
    let stdout = &sample.output.stdout;
    let fields = stdout.lines().last().and_then(|line| line.split_once(' '));
    let parsed = fields.and_then(|(hash, seconds)| Some((hash, seconds.parse().ok()?)));
    parsed.unwrap_or_else(|| panic!("expected `HASH SECONDS`, not {stdout:?}"))
}

fn seconds(sample: &Sample) -> f64 {
    report(sample).1
}

fn build_peer(folder: &Path) -> PathBuf {
    let peer = folder.join("lanes");
    let compiler = Run::new(Command::new("g++")).args(["-std=c++17", "-O3", "-march=native"]);
    Sample::take(compiler.arg(source("lanes.cpp")).args(["-lsystemc", "-o"]).arg(&peer));
    peer
}
