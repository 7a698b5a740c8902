//! What GRID costs on one thread, and how much of that is the kernel's.

use crate::measure::{Bench, Sample};
use crate::rig::simulate;
use crate::table::{Figure, Goal, Table};

pub fn measure(bench: &Bench) -> Table {
    let mut table = Table::default();
    for (name, size) in bench.bundled() {
        let run = |options: &str| {
            simulate(name).args(["--threads", "1"]).args(options.split(' ')).args(["--", &size])
        };
        let [bus, grid, large] = bench.race(Sample::simulate_seconds, || {
            ["--cores 16", "--model grid --cores 16", "--model grid --cores 256"].map(run)
        });
        grid.must_print_as(&bus);
        for (how, sample, base) in [
            ("`grid` against `bus` at 16 cores", &grid, &bus),
            ("256 tiles against 16", &large, &grid),
        ] {
            table.row(
                format!("`{name}`, {how}: time per instruction"),
                Figure::ratio(base.speed(), sample.speed()),
                Goal::AtMost(2.0),
                format!("{:.1} against {:.1} M instructions/s", sample.speed(), base.speed()),
            );
        }

        let sampled = "--model grid --cores 64 --kernel-share";
        let fast = Sample::take(run(sampled));
        // The plain way is slow enough for a part of the run to give more samples than that.
        let part = (fast.stat("/cycles") / 4.0).ceil();
        let plain = Sample::ending_with(
            124,
            run(&format!("{sampled} --vectorize off --max-cycles {part}")),
        );
        for (way, sample, goal) in [("on", fast, Goal::AtMost(10.0)), ("off", plain, Goal::None)] {
            table.row(
                format!("`{name}`, 64 tiles, `--vectorize {way}`: the kernel's share of the time"),
                Figure(100.0 * sample.stat("/host/kernel_share"), "%"),
                goal,
                format!("sampled over {:.2} s", sample.simulate_seconds()),
            );
        }
    }
    table
}
