//! The tests that every board must pass, whatever its cores and its link.

mod caches;
mod device;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use coreswap_emu::inorder::CoreParams;
use coreswap_hdl::{ability, counters, input_bit, inputs, kind, output_bit, outputs, register};

use crate::adapter::handshake::Identity;
use crate::verilator::LONGEST_START;
use crate::{Batch, Board, BoardError, Driver, DriverError, EmulatedBoard, Problem, examine, pins};

/// A core must fetch within so many cycles of reset. Some clear their caches first.
const START_UP: u32 = 2000;
/// Cycles of made-up memory in a test, few enough for a slow UART.
const CYCLES: u32 = 100;
const UNUSED_REGISTER: u16 = 0x0fff;
const TIMED_FOR: Duration = Duration::from_millis(300);

/// What [`Board::check`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Conformance {
    /// What the board says that it holds.
    pub description: String,
    /// Each test that applies to this board, and how the board broke it, if it did.
    pub tests: Vec<(&'static str, Option<String>)>,
    /// The median time of one cycle of all its cores.
    pub round_trip: Duration,
    /// The frames that had to be sent again.
    pub retries: u64,
}

impl Conformance {
    /// Whether every test passed.
    pub fn passed(&self) -> bool {
        self.tests.iter().all(|(_, failure)| failure.is_none())
    }
}

type Verdict = Result<Option<String>, Problem>;
type Test = fn(&mut Bench) -> Verdict;

impl Board {
    /// Tests all of the board's cores, resetting them as it goes. An error means that it is no
    /// board, that its link failed, or that `interrupt` was raised.
    pub fn check(self, interrupt: &AtomicBool) -> Result<Conformance, BoardError> {
        let (board, mut driver) = self.into_driver();
        check(driver.as_mut(), interrupt).map_err(|problem| BoardError {
            board,
            cycle: None,
            problem,
        })
    }
}

fn check(driver: &mut dyn Driver, interrupt: &AtomicBool) -> Result<Conformance, Problem> {
    let identity = Identity::read(driver)?;
    let is_emulated = identity.kind == kind::IN_ORDER && !identity.is_rv32ima();
    let all: [(_, _, Test); 10] = [
        ("unused and read-only registers ignore writes", true, ignores_writes),
        ("a long burst equals its parts", true, long_bursts),
        ("every core fetches after reset, and holds its request", true, holds_requests),
        ("reset repeats a run", true, repeats),
        ("a core runs the same alone", identity.cores > 1, runs_alone),
        ("running ahead equals single cycles", identity.can(ability::RUN_AHEAD), runs_ahead),
        ("reset clears the counters", identity.can(ability::COUNTERS), clears_counters),
        ("the cores match the emulator", is_emulated, matches_emulator),
        ("the core runs a self-checking program", identity.kind == kind::RTL, runs_a_program),
        ("the caches match the model's", identity.can(ability::CACHES), caches::match_the_model),
    ];
    let mut bench =
        Bench { driver, interrupt, identity, cores: identity.cores, outputs: Vec::new() };
    if identity.kind == kind::DEVICE {
        return device::check(bench);
    }
    let mut tests = Vec::new();
    for (name, _, test) in all.into_iter().filter(|(_, applies, _)| *applies) {
        bench.reset(identity.cores)?;
        tests.push((name, test(&mut bench)?));
    }
    let round_trip = bench.time()?;
    let retries = bench.driver.retries();
    Ok(Conformance { description: identity.to_string(), tests, round_trip, retries })
}

/// A board at its registers.
struct Bench<'a> {
    driver: &'a mut dyn Driver,
    interrupt: &'a AtomicBool,
    identity: Identity,
    /// How many cores run.
    cores: usize,
    outputs: Vec<u32>,
}

impl Bench<'_> {
    fn ask(&mut self, batch: &Batch) -> Result<Vec<u32>, Problem> {
        if self.interrupt.load(Relaxed) {
            return Err(DriverError::Interrupted.into());
        }
        let mut reply = vec![0; batch.reads()];
        self.driver.exchange(batch, &mut reply)?;
        Ok(reply)
    }

    fn reset(&mut self, cores: usize) -> Result<(), Problem> {
        self.cores = cores;
        let mut batch = Batch::default();
        batch.write(register::RESET, &[cores as u32]);
        self.outputs = self.ask(batch.read(register::OUTPUTS, cores * outputs::WORDS))?;
        // A core in Verilog may clear its caches first.
        if self.identity.kind == kind::RTL && self.identity.can(ability::RUN_AHEAD) {
            let mut left = LONGEST_START;
            while left > 0 && self.outputs.iter().all(|&word| word == 0) {
                left = left.saturating_sub(self.idle(left)?.max(1));
            }
        }
        Ok(())
    }

    fn cycle_batch(&self, inputs: &[u32], cycles: u32) -> Batch {
        let mut batch = Batch::default();
        batch.write(register::INPUTS, inputs).write(register::RUN, &[cycles]);
        batch.read(register::RAN, 1 + self.outputs.len());
        batch
    }

    /// Returns `RAN`.
    fn run(&mut self, inputs: &[u32], cycles: u32) -> Result<u32, Problem> {
        let mut reply = self.ask(&self.cycle_batch(inputs, cycles))?;
        self.outputs = reply.split_off(1);
        Ok(reply[0])
    }

    fn idle(&mut self, cycles: u32) -> Result<u32, Problem> {
        self.run(&vec![0; self.cores * inputs::WORDS], cycles)
    }

    /// Runs cycles in which each core's requests are answered now and then with `data`, which gets
    /// a number that looks random. Returns `RAN` and the outputs after each.
    fn feed(&mut self, cycles: u32, data: fn(u32) -> u32) -> Result<Vec<Vec<u32>>, Problem> {
        let mut trace = Vec::new();
        for cycle in 0..cycles {
            let mut words = vec![[0; inputs::WORDS]; self.cores];
            let ports = self.outputs.chunks(outputs::WORDS).map(|core| core[outputs::CONTROL]);
            for ((core, words), control) in (0..).zip(&mut words).zip(ports) {
                let noise = crc32fast::hash(&[cycle, core].map(u32::to_le_bytes).concat());
                for (request, ack, word) in [
                    (output_bit::ICU_REQUEST, input_bit::ICU_ACK, inputs::ICU_DATA),
                    (output_bit::DCU_REQUEST, input_bit::DCU_ACK, inputs::DCU_DATA),
                ] {
                    if control & request != 0 && !noise.is_multiple_of(3) {
                        words[inputs::CONTROL] |= ack;
                        words[word] = data(noise);
                    }
                }
            }
            let ran = self.run(words.as_flattened(), 1)?;
            trace.push([&[ran], self.outputs.as_slice()].concat());
        }
        Ok(trace)
    }

    fn time(&mut self) -> Result<Duration, Problem> {
        self.reset(self.identity.cores)?;
        let batch = self.cycle_batch(&vec![0; self.cores * inputs::WORDS], 1);
        median_trip(self.driver, &batch)
    }
}

fn median_trip(driver: &mut dyn Driver, batch: &Batch) -> Result<Duration, Problem> {
    let (mut reply, mut times) = (vec![0; batch.reads()], Vec::new());
    let started = Instant::now();
    while times.is_empty() || (times.len() < 10_000 && started.elapsed() < TIMED_FOR) {
        let sent = Instant::now();
        driver.exchange(batch, &mut reply)?;
        times.push(sent.elapsed());
    }
    times.sort();
    Ok(times[times.len() / 2])
}

fn same(what: &str, found: &[u32], expected: &[u32]) -> Option<String> {
    let (at, (found, expected)) =
        found.iter().zip(expected).enumerate().find(|(_, (a, b))| a != b)?;
    Some(format!("word {at} of {what} is {found:#x}, where {expected:#x} was due"))
}

/// The later trace may be of fewer cores.
fn same_traces(found: &[Vec<u32>], expected: &[Vec<u32>]) -> Option<String> {
    found.iter().zip(expected).enumerate().find_map(|(cycle, (found, expected))| {
        same(&format!("RAN and OUTPUTS after cycle {cycle}"), found, expected)
    })
}

fn ignores_writes(bench: &mut Bench) -> Verdict {
    let words = usize::from(register::ABILITIES) + 1;
    let mut expected = bench.ask(Batch::default().read(register::MAGIC, words))?;
    expected.push(0);
    let mut batch = Batch::default();
    batch.write(register::MAGIC, &vec![!0; words]).write(UNUSED_REGISTER, &[!0]);
    let found = bench.ask(batch.read(register::MAGIC, words).read(UNUSED_REGISTER, 1))?;
    Ok(same("the identity and an unused register", &found, &expected))
}

fn long_bursts(bench: &mut Bench) -> Verdict {
    let mut parts = Batch::default();
    for address in 0..300 {
        parts.read(address, 1);
    }
    let expected = bench.ask(&parts)?;
    Ok(same("the burst", &bench.ask(Batch::default().read(0, expected.len()))?, &expected))
}

fn holds_requests(bench: &mut Bench) -> Verdict {
    let fetch = |core: &[u32]| {
        (core[outputs::CONTROL] & output_bit::ICU_REQUEST != 0)
            .then_some(core[outputs::ICU_ADDRESS])
    };
    let mut first = vec![None; bench.cores];
    let mut held = 0;
    for cycle in 0..START_UP {
        for given in [0, 1].into_iter().skip(usize::from(cycle > 0)) {
            let ran = bench.idle(given)?;
            if ran != given {
                return Ok(Some(format!("RAN is {ran} after a RUN of {given}")));
            }
        }
        for (core, outputs) in bench.outputs.chunks(outputs::WORDS).enumerate() {
            if std::mem::replace(&mut first[core], fetch(outputs))
                .is_some_and(|at| first[core] != Some(at))
            {
                return Ok(Some(format!(
                    "core {core} changed its fetch in cycle {cycle}, unanswered"
                )));
            }
        }
        held += u32::from(first.iter().all(Option::is_some));
        if held == 8 {
            break;
        }
    }
    let silent = first.iter().position(Option::is_none);
    Ok(silent.map(|core| format!("core {core} fetched nothing in {START_UP} cycles")))
}

/// Zeros read no register, which a real core's reset may leave as it was.
fn zeros(_noise: u32) -> u32 {
    0
}

fn repeats(bench: &mut Bench) -> Verdict {
    again_with(bench, bench.cores)
}

fn runs_alone(bench: &mut Bench) -> Verdict {
    again_with(bench, 1)
}

fn again_with(bench: &mut Bench, cores: usize) -> Verdict {
    let first = bench.feed(CYCLES, zeros)?;
    bench.reset(cores)?;
    Ok(same_traces(&bench.feed(CYCLES, zeros)?, &first))
}

fn runs_ahead(bench: &mut Bench) -> Verdict {
    const GIVEN: u32 = 12;
    for warm_up in [0, 1, 2, 5, 9] {
        bench.reset(bench.cores)?;
        bench.feed(warm_up, zeros)?;
        let (before, mut cycles) = (bench.outputs.clone(), 0);
        while cycles < GIVEN && bench.outputs == before {
            bench.idle(1)?;
            cycles += 1;
        }
        let expected = [&[cycles], bench.outputs.as_slice()].concat();
        bench.reset(bench.cores)?;
        bench.feed(warm_up, zeros)?;
        let found = [&[bench.idle(GIVEN)?], bench.outputs.as_slice()].concat();
        let what = format!("RAN and OUTPUTS after a RUN of {GIVEN} from cycle {warm_up}");
        if let failure @ Some(_) = same(&what, &found, &expected) {
            return Ok(failure);
        }
    }
    Ok(None)
}

fn runs_a_program(bench: &mut Bench) -> Verdict {
    examine::self_check(bench.driver, bench.identity.isa)
}

fn read_counters(bench: &mut Bench) -> Result<Vec<u32>, Problem> {
    bench.ask(Batch::default().read(register::COUNTERS, bench.cores * counters::WORDS))
}

fn clears_counters(bench: &mut Bench) -> Verdict {
    bench.feed(CYCLES / 4, zeros)?;
    bench.reset(bench.cores)?;
    let found = read_counters(bench)?;
    Ok(same("COUNTERS", &found, &vec![0; found.len()]))
}

fn matches_emulator(bench: &mut Bench) -> Verdict {
    let Identity { isa, cores, .. } = bench.identity;
    let mut batch = Batch::default();
    batch.write(register::PARAMETERS, &[pins::encode_params(CoreParams::default(), false)]);
    let settings = bench.ask(batch.read(register::BIG_ENDIAN, 2))?;
    let Some(arch) = pins::decode_isa(isa, settings[0] != 0) else {
        return Ok(Some(format!("the emulator has no instruction set number {isa}")));
    };
    let driver = &mut EmulatedBoard::new(arch, cores);
    let mut model = Bench { driver, outputs: Vec::new(), ..*bench };
    model.ask(Batch::default().write(register::BIG_ENDIAN, &settings))?;
    bench.reset(cores)?;
    model.reset(cores)?;
    let noise = std::convert::identity;
    let failure = same_traces(&bench.feed(CYCLES, noise)?, &model.feed(CYCLES, noise)?);
    if failure.is_some() || !bench.identity.can(ability::COUNTERS) {
        return Ok(failure);
    }
    Ok(same("COUNTERS", &read_counters(bench)?, &read_counters(&mut model)?))
}
