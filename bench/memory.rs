//! Peak resident memory at 64 cores, and whether it grows with the length of a run.

use std::ffi::OsStr;
use std::process::Command;

use crate::measure::{Bench, Sample, guest};
use crate::rig::{Run, Target};
use crate::table::{Figure, Goal, Table};

pub fn measure(bench: &Bench) -> Table {
    let mut table = Table::default();
    for (name, size) in bench.bundled() {
        table.row(
            format!("`{name}`, 64 cores: peak memory"),
            Figure(peak_megabytes(name.as_ref(), &size), " MB"),
            Goal::Under(150.0),
            "`ru_maxrss`, the guest's memory included".into(),
        );
    }
    let program = guest("steady", Target::Ppc405);
    let [short, long] =
        [1, 10].map(|times| peak_megabytes(program.as_os_str(), &bench.size(20 * times, times)));
    table.row(
        "A fixed footprint, 64 cores: growth over a run ten times as long".into(),
        Figure::excess(long, short),
        Goal::Under(5.0),
        format!("{long:.1} against {short:.1} MB"),
    );
    table
}

/// GNU time reads `ru_maxrss` for one child, which the standard library cannot.
fn peak_megabytes(program: &OsStr, size: &str) -> f64 {
    let time = Run::new(Command::new("time")).args(["-f", "%M", env!("CARGO_BIN_EXE_coreswap")]);
    let sample = Sample::take(time.arg("run").arg(program).args(["--cores", "64", "--", size]));
    let kibibytes = sample.output.stderr.lines().last().and_then(|line| line.parse::<f64>().ok());
    kibibytes.expect("GNU time prints a number last") * 1024.0 / 1e6
}
