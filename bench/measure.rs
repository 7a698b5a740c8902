//! Running commands side by side, and reading what they report.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use crate::rig::{Output, Run, Target};

/// How thoroughly to measure.
pub struct Bench {
    pub repeats: u32,
    pub quick: bool,
}

impl Bench {
    /// A workload's size: `full`, unless this is only a quick test.
    pub fn size(&self, full: u32, quick: u32) -> String {
        if self.quick { quick } else { full }.to_string()
    }

    /// The bundled programs, each with a size of about a second's work.
    pub fn bundled(&self) -> [(&'static str, String); 3] {
        [("fft", self.size(12, 6)), ("radix", self.size(1 << 19, 4096)), ("lu", self.size(96, 16))]
    }

    /// Runs the commands that `entrants` prepares in turn, so that a busy spell of the host hits
    /// all alike, and keeps the sample of each for which `seconds` is least.
    pub fn race<const N: usize>(
        &self,
        seconds: fn(&Sample) -> f64,
        mut entrants: impl FnMut() -> [Run; N],
    ) -> [Sample; N] {
        let mut best = entrants().map(Sample::take);
        for _ in 1..self.repeats {
            for (best, sample) in best.iter_mut().zip(entrants().map(Sample::take)) {
                if seconds(&sample) < seconds(best) {
                    *best = sample;
                }
            }
        }
        best
    }

    /// As [`Bench::race`], and each round also starts two copies of the first command together. Returns
    /// too the best time of the slower of those.
    pub fn race_with_pair<const N: usize>(
        &self,
        seconds: fn(&Sample) -> f64,
        entrants: impl Fn() -> [Run; N] + Sync,
    ) -> ([Sample; N], f64) {
        let first = || seconds(&Sample::take(entrants().into_iter().next().expect("there is one")));
        let mut best = f64::INFINITY;
        let samples = self.race(seconds, || {
            best = best.min(std::thread::scope(|scope| {
                let other = scope.spawn(first);
                first().max(other.join().expect("the other run succeeds"))
            }));
            entrants()
        });
        (samples, best)
    }
}

/// One successful run of a command.
pub struct Sample {
    pub output: Output,
    wall: Duration,
}

impl Sample {
    pub fn take(run: Run) -> Self {
        Self::ending_with(0, run)
    }

    pub fn ending_with(status: i32, run: Run) -> Self {
        let start = Instant::now();
        let output = run.timeout(Duration::from_secs(3600)).finish();
        Self { wall: start.elapsed(), output: output.exits(status) }
    }

    /// Seconds for the whole process, start-up included.
    pub fn wall_seconds(&self) -> f64 {
        self.wall.as_secs_f64()
    }

    /// Seconds that coreswap spent simulating, without its set-up.
    pub fn simulate_seconds(&self) -> f64 {
        self.stat("/seconds/simulate")
    }

    /// Millions of instructions in a second of simulating.
    pub fn speed(&self) -> f64 {
        self.stat("/instructions") / self.simulate_seconds() / 1e6
    }

    /// A number from the statistics file, by its JSON pointer.
    pub fn stat(&self, pointer: &str) -> f64 {
        let number = self.output.stats.pointer(pointer).and_then(|value| value.as_f64());
        number.unwrap_or_else(|| panic!("the statistics have no number at {pointer}"))
    }

    /// Ends the benchmark unless both runs simulated the same thing.
    #[track_caller]
    pub fn must_equal(&self, plain: &Self) {
        assert_eq!(self.output.timing(), plain.output.timing(), "cycles or trace hashes differ");
        self.must_print_as(plain);
    }

    #[track_caller]
    pub fn must_print_as(&self, other: &Self) {
        assert_eq!(self.output.stdout, other.output.stdout, "the outputs differ");
    }
}

/// A path under `bench/`.
pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../bench").join(path)
}

/// Builds one of the kernel's examples.
pub fn example(name: &str) -> PathBuf {
    let cargo = Run::new(Command::new(env!("CARGO")));
    Sample::take(cargo.args(["build", "--release", "-p", "coreswap-sim", "--example", name]));
    Path::new(env!("CARGO_BIN_EXE_coreswap")).with_file_name("examples").join(name)
}

/// Builds `bench/guests/NAME.c`.
pub fn guest(name: &str, target: Target) -> PathBuf {
    target.build(source(&format!("guests/{name}.c")))
}
