//! Measures coreswap against its peers and its targets. `bench/run` installs the peers first.
//!
//! A missed target is reported. Results that differ where they must be equal end the run.

mod backends;
mod board_caches;
#[path = "../tests/e2e/glibc.rs"]
pub mod glibc;
mod grid;
mod hazards;
mod integer;
mod kernel;
mod links;
mod loose;
mod measure;
mod memory;
mod ooo;
#[path = "../tests/e2e/rig.rs"]
pub mod rig;
mod riscv;
mod round_trips;
mod rtl;
mod scaling;
#[path = "../tests/e2e/server.rs"]
pub mod server;
mod sweep;
mod table;
mod threads;

use std::process::ExitCode;

use clap::Parser;

use measure::Bench;
use table::Table;

type Group = (&'static str, fn(&Bench) -> Table);

const GROUPS: &[Group] = &[
    ("kernel", kernel::measure),
    ("integer", integer::measure),
    ("riscv", riscv::measure),
    ("ooo", ooo::measure),
    ("hazards", hazards::measure),
    ("backends", backends::measure),
    ("round-trips", round_trips::measure),
    ("board-caches", board_caches::measure),
    ("links", links::measure),
    ("scaling", scaling::measure),
    ("grid", grid::measure),
    ("threads", threads::measure),
    ("loose", loose::measure),
    ("rtl", rtl::measure),
    ("memory", memory::measure),
    ("sweep", sweep::measure),
];

#[derive(Parser)]
#[command(name = "bench/run", bin_name = "bench/run")]
struct Options {
    /// Run only the groups whose names contain this
    filter: Option<String>,
    /// How often to run each command; its best time counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    repeats: u32,
    /// Run tiny workloads once, to test the benchmark itself
    #[arg(long)]
    quick: bool,
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> ExitCode {
    // `cargo test --all-targets` starts this too, but only `cargo bench` passes the flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return ExitCode::SUCCESS;
    }
    let options = Options::parse();
    let filter = options.filter.unwrap_or_default();
    let chosen: Vec<_> = GROUPS.iter().filter(|(name, _)| name.contains(&filter)).collect();
    if chosen.is_empty() {
        let names: Vec<_> = GROUPS.iter().map(|(name, _)| *name).collect();
        eprintln!("no group matches `{filter}`; the groups are {}", names.join(", "));
        return ExitCode::from(2);
    }

    let repeats = if options.quick { 1 } else { options.repeats };
    let bench = Bench { repeats, quick: options.quick };
    println!("Host: {}. Times are the best of {repeats}, interleaved.", host());
    if bench.quick {
        println!("\n**Tiny workloads: these figures mean nothing.**");
    }
    for (name, measure) in chosen {
        println!("\n### {name}\n");
        print!("{}", measure(&bench));
    }
    ExitCode::SUCCESS
}

fn host() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let line = info.lines().find(|line| line.starts_with("model name"));
    let cpu = line.and_then(|line| line.split_once(':')).map(|(_, name)| name.trim());
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{}, {cores} cores", cpu.unwrap_or(std::env::consts::ARCH))
}
