//! The kernel benchmark: `lanes LANES CYCLES [off]` prints `HASH SECONDS`.
//!
//! Each lane is a source, 12 one-entry stages and a sink. Ack runs backwards through every stage
//! within a cycle. `off` runs the components one by one.

mod parts;

use std::process::ExitCode;
use std::time::Instant;

use coreswap_sim::{Builder, Error, Options};
use parts::{STAGES, Sink, Source, Stage, fold};

const MAX_LANES: u32 = 65_536;

/// Returns the hash, and the seconds that the cycles took.
fn run(lanes: u32, cycles: u64, options: Options) -> Result<(u32, f64), Error> {
    let mut model = Builder::new();
    let mut sinks = Vec::new();
    for lane in 0..lanes {
        let source = model.add(format!("source{lane}"), Source::new(lane));
        let stages: Vec<_> = (0..STAGES)
            .map(|index| model.add(format!("stage{lane}.{index}"), Stage::new(index)))
            .collect();
        let sink = model.add(format!("sink{lane}"), Sink::new(lane));
        model.wire(source, Source::OUT, stages[0], Stage::IN);
        for pair in stages.windows(2) {
            model.wire(pair[0], Stage::OUT, pair[1], Stage::IN);
        }
        model.wire(stages[stages.len() - 1], Stage::OUT, sink, Sink::IN);
        sinks.push(sink);
    }
    let mut simulator = model.build(options)?;
    let started = Instant::now();
    simulator.run(cycles)?;
    let hash = sinks.iter().fold(0, |hash, &sink| fold(hash, simulator.get(sink).hash));
    Ok((hash, started.elapsed().as_secs_f64()))
}

fn parse(args: &[String]) -> Option<(u32, u64, Options)> {
    let (lanes, cycles, vectorize) = match args {
        [lanes, cycles] => (lanes, cycles, true),
        [lanes, cycles, off] if off == "off" => (lanes, cycles, false),
        _ => return None,
    };
    let lanes = lanes.parse().ok().filter(|lanes| (1..=MAX_LANES).contains(lanes))?;
    Some((lanes, cycles.parse().ok()?, Options::default().vectorize(vectorize)))
}

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let Some((lanes, cycles, options)) = parse(&args) else {
        eprintln!("usage: lanes LANES CYCLES [off], with 1 to {MAX_LANES} lanes");
        return ExitCode::from(2);
    };
    match run(lanes, cycles, options) {
        Ok((hash, seconds)) => {
            println!("{hash:08x} {seconds:.6}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("lanes: {error}");
            ExitCode::FAILURE
        }
    }
}

/// The hashes are those that SystemC gives for `bench/lanes.cpp`.
#[test]
fn every_way_gives_the_hash_of_systemc() {
    let usual = Options::default();
    for options in [usual, usual.vectorize(false), usual.check(true), usual.naive(true)] {
        assert_eq!(run(1, 1000, options).unwrap().0, 0x5770_194b);
        assert_eq!(run(37, 100, options).unwrap().0, 0xa148_55bb);
    }
}
