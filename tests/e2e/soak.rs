//! A self-checking threaded guest on random machines, each run in two ways that must agree.
//!
//! | Variable | Meaning |
//! | --- | --- |
//! | `CORESWAP_SOAK_SEED` | the first seed, by default 0 |
//! | `CORESWAP_SOAK_MINUTES` | how long to go on for, after the seeds that every run of the tests takes |

use std::fmt::Display;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crate::glibc::Guest;
use crate::rig::{Output, Target, simulate};

const SEEDS: u64 = 40;
const SOURCE: &str = "linux/soak.c";
const PASSED: &str = "nothing lost\n";

/// SplitMix64, so that a seed means the same machine for ever.
struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) as usize % bound
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Sets each key to one of its values, or as often leaves it alone.
    fn settings<T: Copy + Display>(&mut self, keys: &[(&str, &[T])]) -> String {
        let mut options = String::new();
        for (key, values) in keys {
            if self.below(2) == 0 {
                options += &format!(" --set {key}={}", self.pick(values));
            }
        }
        options
    }
}

/// `own_caches` is false where another shape would cost another Verilator build.
fn model(dice: &mut Dice, own_caches: bool) -> String {
    let family = dice.pick(&["perf", "bus", "bus", "bus", "grid", "grid", "grid"]);
    let mut options = format!("--model {family}");
    options += &dice.settings(&[("os.latency", &[1, 3, 40, 300]), ("clock.mhz", &[10, 100])]);
    let line = if own_caches { dice.pick(&[16, 32, 32, 64, 256]) } else { 32 };
    options += &format!(" --set line.size={line}");
    if family == "perf" {
        return options;
    }
    for (cache, sets) in [("l1d", [1, 4, 64]), ("l1i", [16, 64, 64]), ("l2", [1, 16, 1024])] {
        if dice.below(2) == 0 && (own_caches || cache == "l2") {
            let ways = dice.pick(&[1, 2, 3, 8]);
            let size = line * ways * dice.pick(&sets);
            options += &format!(" --set {cache}.size={size} --set {cache}.ways={ways}");
        }
    }
    options += &dice.settings(&[
        ("link.latency", &[1, 2, 20]),
        ("l2.latency", &[1, 3, 30]),
        ("memory.latency", &[1, 10, 200]),
        ("memory.interval", &[1, 20]),
    ]);
    // Only some, since most parts keep the L1s off the boards.
    if dice.below(2) == 0 {
        let (policies, prefetchers) = (["plru", "random", "srrip"], ["next-line", "stride"]);
        options += &dice.settings(&[
            ("l1d.replacement", &policies),
            ("l2.replacement", &policies),
            ("l1d.prefetcher", &prefetchers),
            ("l2.prefetcher", &prefetchers),
            ("l1d.mshrs", &["2", "4", "16"]),
            ("memory.banks", &["1", "3", "8"]),
            ("core.predictor", &["bimodal", "gshare"]),
        ]);
    }
    options
        + &dice.settings(match family {
            "bus" => &[("bus.latency", &[1, 9]), ("bus.width", &[4, 64])],
            _ => &[("mesh.latency", &[1, 5]), ("mesh.buffer", &[1, 2]), ("mesh.width", &[4, 64])],
        })
}

/// Options that must change nothing. The cores from `in_order` on may go on boards.
fn another_way(dice: &mut Dice, in_order: usize, cores: usize) -> String {
    let mut options = String::new();
    if in_order < cores && dice.below(4) != 0 {
        let first = in_order + dice.below(2) * dice.below(cores - in_order);
        let last = cores - 1 - dice.below(2) * dice.below(cores - first);
        options += &format!("--backend emu,cores={first}-{last}");
        if last + 1 < cores && dice.below(2) == 0 {
            options += &format!(" --backend emu,cores={}", last + 1);
        }
        options += dice.pick(&["", "", "", " --l1 host", " --check", " --lockstep"]);
    }
    options + dice.pick(&["", "", " --threads 2", " --threads 3", " --vectorize off"])
}

fn passes(program: &Path, options: &str, seed: u64) -> Output {
    let run = simulate(program).timeout(Duration::from_secs(900));
    let output = run.args(["--max-cycles", "2000000000"]).args(options.split_whitespace()).finish();
    assert!(
        output.status == 0 && output.stdout == PASSED,
        "seed {seed}: coreswap run {} {options}\n{}{}",
        program.display(),
        output.stdout,
        output.stderr
    );
    output
}

fn try_seed(seed: u64, glibc: &Path) {
    let dice = &mut Dice(seed);
    let (target, program) = match Target::ALL.get(dice.below(8)) {
        Some(&target) => (target, target.build(SOURCE)),
        None if dice.below(2) == 0 => (Target::Rv64, Target::Rv64.build(SOURCE)),
        None if dice.below(2) == 0 => (Target::Rv32, Target::Rv32.build(SOURCE)),
        None => (Target::Mipsel, glibc.to_owned()),
    };
    let verilog = target == Target::Rv32 && dice.below(8) == 0;
    let cores =
        if verilog { 2 + dice.below(3) } else { 1 + dice.below(48) / dice.pick(&[1, 2, 6]) };
    let threads = dice.pick(&[cores, cores, cores.div_ceil(2), cores + 5]).max(2);
    let rounds = if verilog { 6 } else { 2 + 100 / threads };
    let mut machine = format!("{} --cores {cores}", model(dice, !verilog));
    let mut out_of_order = 0;
    if matches!(target, Target::Mips | Target::Mipsel) && dice.below(2) == 0 {
        out_of_order = dice.pick(&[cores, cores.div_ceil(2)]);
        machine += &format!(" --set ooo.cores={out_of_order}");
    }
    machine += &dice.settings(&[("os.timeslice", &[1, 700, 5000, 40_000])]);
    if dice.below(8) == 0 {
        machine += &format!(" --fast-forward {}", dice.below(20_000));
    }
    let way = match verilog {
        true => dice.pick(&["", "--threads 2", "--clocking cycle"]).to_owned(),
        false => another_way(dice, out_of_order, cores),
    };
    if verilog {
        machine += " --backend verilator:vexriscv,cores=0-1";
    }
    let arguments = format!("-- {} {threads} {rounds}", seed % (1 << 24));
    let checked = passes(&program, &format!("{machine} --check {arguments}"), seed);
    let other = format!("{machine} {way} {arguments}");
    passes(&program, &other, seed).equals(&checked, &format!("seed {seed}: {other}"));
    if dice.below(4) == 0 {
        let loose = format!("--timing loose --threads {} --cores {cores}", cores.min(2));
        passes(&program, &format!("{loose} {arguments}"), seed);
    }
}

fn variable(name: &str) -> u64 {
    std::env::var(name).map_or(0, |text| text.parse().expect(name))
}

#[test]
#[ignore = "needs zig, a cross compiler, verilator and the RTL cores"]
fn threaded_guests_lose_nothing_on_random_machines() {
    let glibc = Guest::build(SOURCE, &["-pthread"]);
    let first = variable("CORESWAP_SOAK_SEED");
    let end = Instant::now() + Duration::from_secs(60 * variable("CORESWAP_SOAK_MINUTES"));
    let next = AtomicU64::new(first);
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while next.load(Relaxed) < first + SEEDS || Instant::now() < end {
                    try_seed(next.fetch_add(1, Relaxed), &glibc.path);
                }
            });
        }
    });
    println!("seeds {first} to {} passed", next.into_inner() - 1);
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn the_guest_passes_under_qemu() {
    for target in [Target::Rv32, Target::Rv64] {
        let run = target.qemu(&target.build(SOURCE)).args(["1", "8", "40"]);
        assert_eq!(run.finish().exits(0).stdout, PASSED);
    }
}
