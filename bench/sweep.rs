//! What a sweep adds to its runs, and what the host's cores gain.

use std::path::Path;

use crate::measure::{Bench, Sample};
use crate::rig::{coreswap, scratch, simulate};
use crate::table::{Figure, Goal, Table};

const RUNS: u32 = 8;

pub fn measure(bench: &Bench) -> Table {
    let (folder, size) = (scratch(), bench.size(1 << 18, 256));
    // The variable changes no work, so every run is as long as the one alone.
    let values: Vec<_> = (0..RUNS).map(|run| format!("RUN={run}")).collect();
    let sweep = |out: &Path, options: &[&str]| {
        let run =
            coreswap().args(["sweep", "radix", "--vary", &format!("env={}", values.join(","))]);
        run.arg("--out").arg(out).args(options).args(["--", &size])
    };
    let [alone, serial, parallel, resumed] = bench.race(Sample::wall_seconds, || {
        let fresh = || tempfile::tempdir_in(&folder).expect("the folder is writable").keep();
        let (first, second) = (fresh(), fresh());
        let alone = simulate("radix").args(["--threads", "1", "--env", "RUN=0", "--", &size]);
        [alone, sweep(&first, &["--jobs", "1"]), sweep(&second, &[]), sweep(&second, &[])]
    });
    let all = f64::from(RUNS) * alone.wall_seconds();
    let mut table = Table::default();
    for (how, sample) in
        [("with `--jobs 1`", serial), ("on all cores", parallel), ("that has finished", resumed)]
    {
        table.row(
            format!("A sweep of {RUNS} runs {how}: time against one `coreswap run` after another"),
            Figure::ratio(sample.wall_seconds(), all),
            Goal::None,
            format!("{:.2} against {all:.2} s", sample.wall_seconds()),
        );
    }
    table
}
