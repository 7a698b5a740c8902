//! `pi_ring SCHEDULERS`: works out π on a ring of processes, and prints `PI SECONDS`.
//!
//! After each step, of about 70,000 host instructions, a process waits and does a SYNC_WAIT on its
//! neighbour. `pi_ring plain` does the same work with no engine, and a second argument sets the steps.

use std::process::ExitCode;
use std::time::Instant;

use coreswap_sim::loose::{Context, Engine, Error, Timing};

/// About a second's worth.
const STEPS: u64 = 100_800;
const SLICES_PER_STEP: u64 = 7650;

/// One step's part of the integral of 4 / (1 + x²) from 0 to 1. A slice is some 9 instructions.
#[inline(never)]
fn step(index: u64, steps: u64) -> f64 {
    let width = 1.0 / (steps * SLICES_PER_STEP) as f64;
    let (mut slice, mut sum) = ((index * SLICES_PER_STEP) as f64 + 0.5, 0.0);
    for _ in 0..SLICES_PER_STEP {
        sum += 4.0 / (1.0 + (slice * width) * (slice * width));
        slice += 1.0;
    }
    sum * width
}

fn ring(schedulers: usize, steps: u64) -> Result<f64, Error> {
    let mut engine = Engine::new(schedulers);
    let mut bus = engine.bus("ring");
    for unit in 0..schedulers {
        bus.map(unit as u64..unit as u64 + 1, unit, |_, (): &mut (), _: &Context| {});
    }
    let (bus, mut sums) = (&bus, vec![0.0; schedulers]);
    let mut processes = engine.processes();
    for (unit, result) in sums.iter_mut().enumerate() {
        processes.spawn(format!("unit {unit}"), unit, async move |cx| {
            let mut sum = 0.0;
            for index in (unit as u64..steps).step_by(schedulers) {
                sum += step(index, steps);
                cx.wait(1).await;
                bus.synchronise(&cx, ((unit + 1) % schedulers) as u64, Timing::SYNC_WAIT).await;
            }
            *result = sum;
        });
    }
    processes.run()?;
    Ok(sums.iter().sum())
}

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let steps = args.get(1).map_or(Ok(STEPS), |steps| steps.parse());
    let started = Instant::now();
    let pi = match (args.first().map(|first| (first.as_str(), first.parse())), steps) {
        (Some(("plain", _)), Ok(steps @ 1..)) => {
            Ok((0..steps).map(|index| step(index, steps)).sum())
        }
        (Some((_, Ok(schedulers @ 1..=1024))), Ok(steps @ 1..)) => ring(schedulers, steps),
        _ => {
            eprintln!(
                "usage: pi_ring SCHEDULERS [STEPS], with 1 to 1024 schedulers, or `plain` for none"
            );
            return ExitCode::from(2);
        }
    };
    match pi {
        Ok(pi) => println!("{pi:.12} {:.6}", started.elapsed().as_secs_f64()),
        Err(error) => {
            eprintln!("pi_ring: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

#[test]
fn any_number_of_schedulers_gives_pi() {
    for schedulers in [1, 2, 7] {
        assert!((ring(schedulers, 100).unwrap() - std::f64::consts::PI).abs() < 1e-10);
    }
}
