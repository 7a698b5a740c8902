//! The hazard detectors alone, by the `hazards` example, and in whole runs on floating-point code.

use std::process::Command;

use crate::glibc::Guest;
use crate::measure::{Bench, Sample, example, source};
use crate::rig::{Run, Target, simulate};
use crate::table::{Figure, Goal, Table};

pub fn measure(bench: &Bench) -> Table {
    let mut table = Table::default();
    detectors(&mut table);
    let guest = Guest::build(source("guests/float.c"), &["-lm"]);
    for (core, rounds) in [("inorder", 300), ("ooo", 50)] {
        whole_runs(bench, &guest, core, &bench.size(rounds, 1), &mut table);
    }
    table
}

fn detectors(table: &mut Table) {
    let report = Sample::take(Run::new(Command::new(example("hazards")))).output.stdout;
    let figure = |start: String| -> f64 {
        let line = report.lines().find(|line| line.starts_with(&start));
        let last = line.and_then(|line| line.rsplit(' ').next()?.parse().ok());
        last.unwrap_or_else(|| panic!("no line `{start}` in:\n{report}"))
    };
    for (model, peer, goal) in [
        ("fsa", "crt", Goal::AtLeast(3.0)),
        ("fsa", "dcm", Goal::None),
        ("lazy-fsa", "fsa", Goal::AtLeast(0.8)),
    ] {
        let [own, theirs] = [model, peer].map(|model| figure(format!("fpu {model} ")));
        table.row(
            format!("The paper's FPU, `{model}`: speed against `{peer}`"),
            Figure::ratio(own, theirs),
            goal,
            format!("{own:.0} against {theirs:.0} M operations/s"),
        );
    }
    let [lazy, full] = ["lazy-fsa", "fsa"].map(|model| figure(format!("start fpu {model} ")));
    table.row(
        "The paper's FPU, `lazy-fsa`: speed of starting against `fsa`".into(),
        Figure::ratio(full, lazy),
        Goal::AtLeast(2.0),
        format!("{lazy:.1} against {full:.0} µs"),
    );
}

fn whole_runs(bench: &Bench, guest: &Guest, core: &str, rounds: &str, table: &mut Table) {
    let ours =
        |method| simulate(&guest.path).args(["--core", core, "--hazards", method, "--", rounds]);
    let [qemu, none, lazy, full, matrix, plain] = bench.race(Sample::wall_seconds, || {
        let qemu = Target::Mipsel.qemu(&guest.path).arg(rounds);
        [qemu, ours("none"), ours("lazy-fsa"), ours("fsa"), ours("dcm"), ours("crt")]
    });
    none.must_print_as(&qemu);
    plain.must_print_as(&qemu);
    for (method, sample, goal) in [
        ("lazy-fsa", &lazy, Goal::AtLeast(90.0)),
        ("fsa", &full, Goal::None),
        ("dcm", &matrix, Goal::None),
        ("crt", &plain, Goal::None),
    ] {
        sample.must_equal(&plain);
        let (own, theirs) = (sample.wall_seconds(), none.wall_seconds());
        let [cycles, fewer] = [sample, &none].map(|sample| sample.stat("/cycles") / 1e6);
        table.row(
            format!("Floating-point code, `{core}`, `{method}`: speed against `none`"),
            Figure(100.0 * theirs / own, "%"),
            goal,
            format!("{own:.2} against {theirs:.2} s, for {cycles:.0} against {fewer:.0} M cycles"),
        );
    }
    let (own, theirs) = (lazy.wall_seconds(), qemu.wall_seconds());
    table.row(
        format!("Floating-point code, `{core}`: time against qemu-user"),
        Figure::ratio(own, theirs),
        Goal::None,
        format!("{own:.2} against {theirs:.2} s; {:.0} M instructions/s", lazy.speed()),
    );
}
