//! Loose timing: one core against qemu-user, and two threads against two separate runs.

use crate::integer;
use crate::measure::{Bench, Sample, example, guest};
use crate::rig::{Run, Target, simulate};
use crate::table::{Figure, Goal, Table};

pub fn measure(bench: &Bench) -> Table {
    let mut table = Table::default();
    let (program, rounds) = (guest("integer", Target::Ppc405), integer::rounds(bench));
    let [qemu, ours] = bench.race(Sample::wall_seconds, || {
        let ours = simulate(&program).args(["--timing", "loose", "--", &rounds]);
        [Target::Ppc405.qemu(&program).arg(&rounds), ours]
    });
    ours.must_print_as(&qemu);
    let (own, theirs) = (ours.wall_seconds(), qemu.wall_seconds());
    table.row(
        "Integer code, one loose 405: time against qemu-user".into(),
        Figure::ratio(own, theirs),
        Goal::AtMost(7.0),
        format!("{own:.2} against {theirs:.2} s; {:.0} M instructions/s", ours.speed()),
    );

    let size = bench.size(14, 6);
    let fft = |threads| {
        simulate("fft").args([
            "--timing",
            "loose",
            "--cores",
            "4",
            "--threads",
            threads,
            "--",
            &size,
        ])
    };
    let ([one, two], pair) = bench.race_with_pair(Sample::simulate_seconds, || ["1", "2"].map(fft));
    two.must_print_as(&one);
    table.gain(
        "`fft`, four loose cores",
        [one.simulate_seconds(), two.simulate_seconds(), pair],
        80.0,
    );

    let pi_ring = example("pi_ring");
    let ring = |schedulers| {
        Run::new(std::process::Command::new(&pi_ring))
            .arg(schedulers)
            .args(bench.quick.then_some("100"))
    };
    let (samples, pair) = bench.race_with_pair(printed_seconds, || ["1", "2", "plain"].map(ring));
    let [one, two, plain] = samples.each_ref().map(printed_seconds);
    table.gain("`pi_ring`", [one, two, pair], 90.0);
    table.row(
        "`pi_ring`, one scheduler: time over the same work with no engine".into(),
        Figure::excess(one, plain),
        Goal::AtMost(5.0),
        format!("{one:.3} against {plain:.3} s"),
    );
    table
}

fn printed_seconds(sample: &Sample) -> f64 {
    let numbers: Vec<f64> = sample.output.stdout.split_whitespace().flat_map(str::parse).collect();
    assert!((numbers[0] - std::f64::consts::PI).abs() < 1e-9, "pi_ring's result is wrong");
    numbers[1]
}
