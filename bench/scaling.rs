//! What an instruction costs on a large machine against a small one.

use crate::measure::{Bench, Sample};
use crate::rig::simulate;
use crate::table::{Figure, Goal, Table};

pub fn measure(bench: &Bench) -> Table {
    let mut table = Table::default();
    for (name, size) in bench.bundled() {
        let run = |cores, options: &[&str]| {
            simulate(name)
                .args(["--threads", "1", "--cores", cores])
                .args(options)
                .args(["--", &size])
        };
        let [few, many, perf] = bench.race(Sample::simulate_seconds, || {
            [run("4", &[]), run("64", &[]), run("64", &["--model", "perf"])]
        });
        let scalar = Sample::take(run("64", &["--vectorize", "off"]));
        scalar.must_equal(&many);
        perf.must_print_as(&many);
        for (how, sample, base, goal) in [
            ("64 cores against 4", &many, &few, Goal::AtMost(2.0)),
            ("64 cores, `--vectorize off` against `on`", &scalar, &many, Goal::None),
            ("64 cores, `--model perf` against `bus`", &perf, &many, Goal::None),
        ] {
            table.row(
                format!("`{name}`, {how}: time per instruction"),
                Figure::ratio(base.speed(), sample.speed()),
                goal,
                format!("{:.1} against {:.1} M instructions/s", sample.speed(), base.speed()),
            );
        }
    }
    table
}
