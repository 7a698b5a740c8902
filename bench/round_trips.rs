//! The round trips that running ahead saves, on a program that mostly waits for memory.

use crate::measure::{Bench, Sample, guest};
use crate::rig::{Target, simulate};
use crate::table::{Figure, Goal, Table};

pub fn measure(bench: &Bench) -> Table {
    let program = guest("chase", Target::Ppc405);
    let hops = bench.size(500_000, 1000);
    // Counts repeat exactly, so one run of each is enough.
    let [cycle, ahead] = ["cycle", "ahead"].map(|clocking| {
        let options = ["--backend", "emu", "--l1", "host", "--clocking", clocking, "--", &hops];
        Sample::take(simulate(&program).args(options))
    });
    ahead.must_equal(&cycle);
    let [cycle, ahead] = [cycle, ahead].map(|sample| sample.stat("/round_trips"));
    let mut table = Table::default();
    table.row(
        "Pointer chase: round trips of `--clocking cycle` against `ahead`".into(),
        Figure::ratio(cycle, ahead),
        Goal::AtLeast(5.0),
        format!("{cycle} against {ahead}"),
    );
    table
}
