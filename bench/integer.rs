//! One soft core on integer code against qemu-user, which models no timing, on the same executable.

use crate::measure::{Bench, Sample, guest};
use crate::rig::{Target, simulate};
use crate::table::{Figure, Goal, Table};

/// The argument of `guests/integer.c` for about 300 million instructions.
pub fn rounds(bench: &Bench) -> String {
    bench.size(40, 1)
}

pub fn measure(bench: &Bench) -> Table {
    let rounds = rounds(bench);
    let mut table = Table::default();
    for (isa, target, goal) in
        [("PowerPC 405", Target::Ppc405, Goal::AtMost(45.0)), ("MIPS", Target::Mips, Goal::None)]
    {
        let program = guest("integer", target);
        let ours = |options: &[&str]| simulate(&program).args(options).args(["--", &rounds]);
        let [qemu, bus, perf] = bench.race(Sample::wall_seconds, || {
            let qemu = target.qemu(&program).arg(&rounds);
            [qemu, ours(&[]), ours(&["--model", "perf"])]
        });
        let scalar = Sample::take(ours(&["--vectorize", "off"]));
        scalar.must_equal(&bus);
        for (how, sample, goal) in [
            ("`--model bus`", &bus, goal),
            ("`--vectorize off`", &scalar, Goal::None),
            ("`--model perf`", &perf, Goal::None),
        ] {
            sample.must_print_as(&qemu);
            let (own, theirs) = (sample.wall_seconds(), qemu.wall_seconds());
            let millions = sample.stat("/instructions") / 1e6;
            table.row(
                format!("{isa}, {how}: time against qemu-user"),
                Figure::ratio(own, theirs),
                goal,
                format!(
                    "{own:.2} against {theirs:.2} s; {millions:.0} M instructions at {:.0} M/s",
                    sample.speed()
                ),
            );
        }
    }
    table
}
