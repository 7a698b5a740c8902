//! The kernel benchmark: `lanes LANES CYCLES [off]` prints `HASH SECONDS`.
//!
//! Each lane is a source, 12 one-entry stages and a sink. Ack runs backwards through every stage
//! within a cycle. The components use `&`, `|` and selections rather than branches, and keep their
//! state in whole words, so that the compiler can vectorise their lanes. `off` runs them one by one.

use std::hint::select_unpredictable;
use std::process::ExitCode;
use std::time::Instant;

use coreswap_sim::{
    Builder, Commit, Component, Dependencies, Drive, Error, In, Options, Out, Port, Wake,
};

const STAGES: u32 = 12;
const MAX_LANES: u32 = 65_536;

fn next_random(mut x: u32) -> u32 {
    x ^= x << 13;
    x ^= x >> 17;
    x ^ (x << 5)
}

fn fold(hash: u32, value: u32) -> u32 {
    (hash ^ value).wrapping_mul(16_777_619)
}

struct Source {
    random: u32,
    count: u32,
}

impl Source {
    const OUT: Out<u32> = Out::new(0, "out");

    fn offers(&self) -> bool {
        self.random & 3 != 0
    }
}

impl Component for Source {
    const PORTS: &[Port] = &[Self::OUT.port()];
    const SLEEPS: bool = false;

    fn depends(&self, on: &mut Dependencies) {
        on.add(Self::OUT.enable(), [Self::OUT.ack()]);
    }

    fn start(&self, io: &mut impl Drive) {
        io.offer(Self::OUT, self.offers().then_some(self.count));
    }

    fn phase(&self, io: &mut impl Drive) {
        io.enable(Self::OUT, self.offers() & io.acked(Self::OUT));
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        self.count = self.count.wrapping_add(u32::from(io.taken(Self::OUT)));
        self.random = next_random(self.random);
        Wake::NextCycle
    }
}

struct Stage {
    index: u32,
    full: u32,
    value: u32,
}

impl Stage {
    const IN: In<u32> = In::new(0, "in");
    const OUT: Out<u32> = Out::new(1, "out");
}

impl Component for Stage {
    const PORTS: &[Port] = &[Self::IN.port(), Self::OUT.port()];
    const SLEEPS: bool = false;

    fn depends(&self, on: &mut Dependencies) {
        on.add(Self::IN.ack(), [Self::OUT.ack()]);
        on.add(Self::OUT.enable(), [Self::OUT.ack()]);
    }

    fn start(&self, io: &mut impl Drive) {
        io.offer(Self::OUT, (self.full != 0).then_some(self.value));
    }

    fn phase(&self, io: &mut impl Drive) {
        let (full, acked) = (self.full != 0, io.acked(Self::OUT));
        io.ack(Self::IN, !full | acked);
        io.enable(Self::OUT, full & acked);
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let input = io.received(Self::IN);
        let transformed = input.unwrap_or(0).wrapping_mul(2_654_435_761).wrapping_add(self.index);
        self.value = select_unpredictable(input.is_some(), transformed, self.value);
        self.full = u32::from(input.is_some() | ((self.full != 0) & !io.taken(Self::OUT)));
        Wake::NextCycle
    }
}

struct Sink {
    random: u32,
    hash: u32,
}

impl Sink {
    const IN: In<u32> = In::new(0, "in");
}

impl Component for Sink {
    const PORTS: &[Port] = &[Self::IN.port()];
    const SLEEPS: bool = false;

    fn start(&self, io: &mut impl Drive) {
        io.ack(Self::IN, self.random & 7 > 1);
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let input = io.received(Self::IN);
        let folded = fold(self.hash, input.unwrap_or(0));
        self.hash = select_unpredictable(input.is_some(), folded, self.hash);
        self.random = next_random(self.random);
        Wake::NextCycle
    }
}

fn run(lanes: u32, cycles: u64, options: Options) -> Result<(), Error> {
    let mut model = Builder::new();
    let mut sinks = Vec::new();
    for lane in 0..lanes {
        let seed = |base: u32| base.wrapping_mul(2 * lane + 1);
        let source =
            model.add(format!("source{lane}"), Source { random: seed(0x9e37_79b9), count: 0 });
        let stages: Vec<_> = (0..STAGES)
            .map(|index| {
                model.add(format!("stage{lane}.{index}"), Stage { index, full: 0, value: 0 })
            })
            .collect();
        let sink = model.add(format!("sink{lane}"), Sink { random: seed(0x85eb_ca6b), hash: 0 });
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
    println!("{hash:08x} {:.6}", started.elapsed().as_secs_f64());
    Ok(())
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
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("lanes: {error}");
            ExitCode::FAILURE
        }
    }
}
