//! The emulated board against soft cores, and the cost of telling where its time goes.

use std::ffi::OsStr;

use crate::integer;
use crate::measure::{Bench, Sample, guest};
use crate::rig::{Target, simulate};
use crate::table::{Figure, Goal, Table};

pub fn measure(bench: &Bench) -> Table {
    let mut table = Table::default();
    let program = guest("integer", Target::Ppc405);
    let args = ["--", &integer::rounds(bench)];
    compare(bench, &mut table, "Integer code, 1 core", program.as_os_str(), &args);
    let [(fft, size), ..] = bench.bundled();
    compare(bench, &mut table, "`fft`, 4 cores", fft.as_ref(), &["--cores", "4", "--", &size]);
    table
}

fn compare(bench: &Bench, table: &mut Table, workload: &str, program: &OsStr, args: &[&str]) {
    let emu = |clocking, options: &[&str]| {
        simulate(program)
            .args(["--backend", "emu", "--l1", "host", "--clocking", clocking])
            .args(options)
            .args(args)
    };
    let [soft, cycle, cycle_unsplit, ahead, ahead_unsplit, cached] =
        bench.race(Sample::simulate_seconds, || {
            let (split, unsplit) = (&[], &["--time-split", "off"]);
            [
                simulate(program).args(["--backend", "soft", "--threads", "1"]).args(args),
                emu("cycle", split),
                emu("cycle", unsplit),
                emu("ahead", split),
                emu("ahead", unsplit),
                emu("ahead", &["--l1", "board"]),
            ]
        });
    for (clocking, split, unsplit, goal) in [
        ("cycle", cycle, cycle_unsplit, Goal::AtMost(6.0)),
        ("ahead", ahead, ahead_unsplit, Goal::None),
    ] {
        split.must_equal(&soft);
        unsplit.must_equal(&soft);
        let [seconds, unsplit, soft] = [&split, &unsplit, &soft].map(Sample::simulate_seconds);
        let shares = ["driver", "adapter", "model"].map(|part| {
            format!("{part} {:.0}%", 100.0 * split.stat(&format!("/seconds/{part}")) / seconds)
        });
        table.row(
            format!("{workload}, `emu --l1 host --clocking {clocking}`: time against `soft`"),
            Figure::ratio(seconds, soft),
            goal,
            format!("{seconds:.2} against {soft:.2} s; {}", shares.join(", ")),
        );
        table.row(
            format!("{workload}, `emu --l1 host --clocking {clocking}`: cost of the time split"),
            Figure::excess(seconds, unsplit),
            Goal::Under(10.0),
            format!("{seconds:.2} against {unsplit:.2} s with `--time-split off`"),
        );
    }
    cached.must_equal(&soft);
    let [cached, soft] = [&cached, &soft].map(Sample::simulate_seconds);
    table.row(
        format!("{workload}, `emu --l1 board`: time against `soft`"),
        Figure::ratio(cached, soft),
        Goal::None,
        format!("{cached:.2} against {soft:.2} s"),
    );
}
