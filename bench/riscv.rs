//! One soft RISC-V core on integer code: what 64 bits and compressed instructions cost the host.

use crate::integer::rounds;
use crate::measure::{Bench, Sample, guest};
use crate::rig::{Target, simulate};
use crate::table::{Figure, Goal, Table};

pub fn measure(bench: &Bench) -> Table {
    let (rounds, mut table) = (rounds(bench), Table::default());
    let programs = [Target::Rv32, Target::Rv64].map(|target| guest("integer", target));
    for options in [["--model", "bus"], ["--model", "perf"], ["--timing", "loose"]] {
        let [narrow, wide] = bench.race(Sample::simulate_seconds, || {
            programs.each_ref().map(|program| simulate(program).args(options).args(["--", &rounds]))
        });
        wide.must_print_as(&narrow);
        table.row(
            format!("`{}`: RV64GC's speed against RV32IMA's", options.join(" ")),
            Figure::ratio(wide.speed(), narrow.speed()),
            Goal::AtLeast(0.8),
            format!("{:.0} against {:.0} M instructions/s", wide.speed(), narrow.speed()),
        );
    }
    table
}
