//! The out-of-order core against qemu-user, which models no timing, on the same executable.

use crate::measure::{Bench, Sample, guest};
use crate::rig::{Target, simulate};
use crate::table::{Figure, Goal, Table};

pub fn measure(bench: &Bench) -> Table {
    let (program, rounds) = (guest("integer", Target::Mips), crate::integer::rounds(bench));
    let [qemu, ours] = bench.race(Sample::wall_seconds, || {
        let ours = simulate(&program).args(["--core", "ooo", "--", &rounds]);
        [Target::Mips.qemu(&program).arg(&rounds), ours]
    });
    ours.must_print_as(&qemu);
    let (own, theirs) = (ours.wall_seconds(), qemu.wall_seconds());
    let instructions = ours.stat("/instructions");
    let mut table = Table::default();
    table.row(
        "MIPS, `--core ooo --model bus`: time against qemu-user".into(),
        Figure::ratio(own, theirs),
        Goal::AtMost(100.0),
        format!(
            "{own:.2} against {theirs:.2} s; {:.0} M instructions at {:.0} M/s and {:.2} a cycle",
            instructions / 1e6,
            ours.speed(),
            instructions / ours.stat("/cycles"),
        ),
    );
    table
}
