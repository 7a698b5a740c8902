//! What host threads gain, against what the host gains on separate runs.

use crate::measure::{Bench, Sample};
use crate::rig::{Run, simulate};
use crate::table::{Figure, Goal, Table};

const SCHEDULERS: [&str; 5] = ["list", "lockavoid", "instcluster", "idsc", "guided"];

fn run(program: &str, size: &str, options: &str) -> Run {
    simulate(program).args(options.split_whitespace()).args(["--", size])
}

fn times(sample: &Sample, base: &Sample) -> String {
    format!("{:.2} against {:.2} s", sample.simulate_seconds(), base.simulate_seconds())
}

fn speed_up(sample: &Sample, base: &Sample) -> Figure {
    sample.must_equal(base);
    Figure::ratio(base.simulate_seconds(), sample.simulate_seconds())
}

pub fn measure(bench: &Bench) -> Table {
    let mut table = Table::default();
    for (name, size) in [("lu", bench.size(128, 16)), ("fft", bench.size(13, 6))] {
        busy_grid(bench, &mut table, name, &size);
    }
    strategies(bench, &mut table);
    auto(bench, &mut table);
    predictions(bench, &mut table);
    table
}

fn busy_grid(bench: &Bench, table: &mut Table, name: &str, size: &str) {
    let grid = |threads| run(name, size, &format!("--model grid --cores 64 --threads {threads}"));
    let ([one, two, eight, auto], pair) =
        bench.race_with_pair(Sample::simulate_seconds, || ["1", "2", "8", "auto"].map(grid));
    two.must_equal(&one);
    let what = format!("`{name}`, 64 tiles");
    table.gain(&what, [one.simulate_seconds(), two.simulate_seconds(), pair], 75.0);
    for (threads, sample, most) in [("8", eight, 3.0), ("auto", auto, 1.1)] {
        let figure = Figure::ratio(1.0, speed_up(&sample, &one).0);
        let measure = format!("{what}, `--threads {threads}`: time against one thread");
        table.row(measure, figure, Goal::AtMost(most), times(&sample, &one));
    }
}

/// The fast way in windows, and the plain way cycle by cycle as in the paper.
fn strategies(bench: &Bench, table: &mut Table) {
    for (what, size, options) in [
        ("64 tiles", bench.size(96, 16), "--cores 64"),
        ("16 tiles, `--vectorize off`", bench.size(32, 8), "--cores 16 --vectorize off"),
    ] {
        let [one, others @ ..] = bench.race::<6>(Sample::simulate_seconds, || {
            std::array::from_fn(|at| {
                let threads =
                    at.checked_sub(1).map(|at| format!("2 --scheduler {}", SCHEDULERS[at]));
                let threads = threads.unwrap_or("1".into());
                run("lu", &size, &format!("--model grid {options} --threads {threads}"))
            })
        });
        for (scheduler, sample) in SCHEDULERS.iter().zip(others) {
            let measure = format!("`lu`, {what}, 2 threads, `{scheduler}`: speed-up");
            table.row(measure, speed_up(&sample, &one), Goal::None, times(&sample, &one));
        }
    }
}

/// Where threads are least likely to pay.
fn auto(bench: &Bench, table: &mut Table) {
    let [fft, radix, _] = bench.bundled();
    for ((name, size), model, cores) in
        [(&fft, "bus", 1), (&fft, "grid", 4), (&fft, "bus", 16), (&radix, "grid", 64)]
    {
        let [one, auto] = bench.race(Sample::simulate_seconds, || {
            let options = |threads| format!("--model {model} --cores {cores} --threads {threads}");
            ["1", "auto"].map(|threads| run(name, size, &options(threads)))
        });
        table.row(
            format!("`{name}`, `{model}` of {cores}, `--threads auto`: time against one thread"),
            Figure::ratio(1.0, speed_up(&auto, &one).0),
            Goal::AtMost(1.1),
            times(&auto, &one),
        );
    }
}

fn predictions(bench: &Bench, table: &mut Table) {
    for (cores, paper) in [(4, 2.27), (16, 7.60)] {
        for (way, size, costs) in [
            ("on", bench.size(1 << 16, 256), "a profile"),
            ("off", bench.size(64, 64), "the model"),
        ] {
            let options = format!("--model grid --cores {cores} --threads 4 --vectorize {way}");
            let sample = Sample::take(run("radix", &size, &options));
            let scheduler = sample.output.stats["host"]["scheduler"].as_str().unwrap_or("none");
            table.row(
                format!("**Predicted**: `radix`, {cores} tiles, `--vectorize {way}`, 4 threads: speed-up"),
                Figure(sample.stat("/host/predicted_speed_up"), "×"),
                Goal::None,
                format!("`{scheduler}`, with costs from {costs}; the paper measured {paper:.2}×"),
            );
        }
    }
}
