//! Times the four hazard detectors on three units.
//!
//! Prints `UNIT MODEL STATES MOPS` for each pair, then `start UNIT MODEL MICROSECONDS`. As in the
//! paper, a unit is offered its operations in turn, one a cycle, and one that collides is dropped.

mod units;

use std::hint::black_box;
use std::io::Write;
use std::time::Instant;

use coreswap_sim::hazard::{
    Automaton, CollisionMatrix, CompoundTable, Detector, Error, LazyAutomaton, Table,
};

/// The best round counts, since whatever else the host does can only slow one down.
const ROUNDS: usize = 20;
const CYCLES_IN_A_ROUND: usize = 2_000_000;

struct Figures {
    states: usize,
    mops: f64,
    start_microseconds: f64,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut out = std::io::stdout().lock();
    let mut starts = Vec::new();
    for (unit, table) in [("mul", units::mul()?), ("alu", units::alu()?), ("fpu", units::fpu()?)] {
        let models = [
            ("crt", measure(&table, |table| Ok(CompoundTable::new(table)), |_| 0)?),
            ("dcm", measure(&table, |table| Ok(CollisionMatrix::new(table)), |_| 0)?),
            ("fsa", measure(&table, Automaton::new, Automaton::states)?),
            ("lazy-fsa", measure(&table, |t| Ok(LazyAutomaton::new(t)), LazyAutomaton::states)?),
        ];
        for (model, Figures { states, mops, start_microseconds }) in models {
            writeln!(out, "{unit} {model} {states} {mops:.1}")?;
            starts.push(format!("start {unit} {model} {start_microseconds:.3}"));
        }
    }
    Ok(writeln!(out, "{}", starts.join("\n"))?)
}

fn measure<D: Detector>(
    table: &Table,
    new: impl Fn(&Table) -> Result<D, Error>,
    states: impl Fn(&D) -> usize,
) -> Result<Figures, Error> {
    let mut detector = new(table)?;
    let start = least_seconds(|| new(black_box(table)));
    let round = least_seconds(|| offer_in_turn(&mut detector, table.operations()));
    Ok(Figures {
        states: states(&detector),
        mops: CYCLES_IN_A_ROUND as f64 / round / 1e6,
        start_microseconds: start * 1e6,
    })
}

fn least_seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let time = |_| {
        let began = Instant::now();
        let _result = black_box(work());
        began.elapsed().as_secs_f64()
    };
    (0..ROUNDS).map(time).fold(f64::INFINITY, f64::min)
}

/// Returns how many operations started.
#[inline(never)]
fn offer_in_turn(detector: &mut impl Detector, operations: usize) -> usize {
    let (mut operation, mut started) = (0, 0);
    for _ in 0..CYCLES_IN_A_ROUND {
        if detector.allows(operation) {
            detector.start(operation);
            started += 1;
        } else {
            detector.idle(1);
        }
        operation = if operation + 1 == operations { 0 } else { operation + 1 };
    }
    started
}
