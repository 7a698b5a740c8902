//! `coreswap run`.

mod also;
mod args;
mod outputs;
pub mod program;
mod set_up;
mod summary;
mod tapes;
mod threads;
mod timing;
mod waves;

use std::ffi::OsString;
use std::time::{Duration, Instant};

pub use args::RunArgs;
use args::Switch;
use coreswap_emu::system::{LoadError, Outcome};
use coreswap_sim::{Cycle, NEVER};
use set_up::{Exact, Ready, set_up};
use waves::WaveRun;

use super::watch::Watch;
use super::{say, status};
use crate::machine::{Event, Machine};
use crate::standstill::Standing;
use crate::stats::Stats;
use crate::totals::Totals;
use crate::untimed::Ending;

/// `words` are what `args` were parsed from.
pub fn run(args: &RunArgs, words: &[OsString]) -> u8 {
    let mut watch = Watch::default();
    let (ready, outputs) = match set_up(args, &watch) {
        Ok(ready) => ready,
        Err(error) => {
            say(&error);
            return if error.is_failure() { watch.failure() } else { status::BAD_INPUT };
        }
    };
    if let Ready::Exact(exact) = &ready
        && let Err(error) = guard_extensions(&exact.machine, args)
    {
        say(error);
        return status::BAD_INPUT;
    }
    watch.start();
    let (ending, standing, totals, elapsed) = carry_out(ready, args, &watch);
    let (exit_status, message) = verdict(ending, standing, totals.cycles, &watch);

    let stats = Stats::new(exit_status, &totals, elapsed);
    let written = outputs.write(&stats, words, message.as_deref());
    message.iter().for_each(say);
    say(summary::describe(&stats, args.time_split == Switch::On));
    written.map_or_else(
        |error| {
            say(error);
            status::FAILED
        },
        |()| exit_status,
    )
}

/// Keeps cores from running instructions that they lack, as far as the options allow.
fn guard_extensions(machine: &Machine, args: &RunArgs) -> Result<(), LoadError> {
    // The shadows must see what the core itself makes of them.
    if args.lockstep {
        return Ok(());
    }
    // A fast-forward may run them in its place.
    if args.timing.fast_forward.unwrap_or(0) == 0 {
        machine.check_extensions(args.max_cycles.unwrap_or(NEVER))?;
    }
    let taped = args.record.is_some() || args.backend.iter().any(|it| it.recording().is_some());
    machine.guard_extensions(!taped).iter().for_each(say);
    Ok(())
}

fn simulate(machine: &mut Machine, limit: Cycle, watch: &Watch) -> Ending {
    loop {
        return match machine.run(limit, watch.attention()) {
            Ok(Event::Notice(text)) => {
                say(text);
                continue;
            }
            Ok(Event::Attention) => match watch.look_up(machine.now()) {
                None => continue,
                Some(signal) => Ending::Signal(signal),
            },
            Ok(Event::Ended(outcome)) => Ending::Guest(outcome),
            Ok(Event::ReachedLimit) => Ending::ReachedLimit,
            Err(error) => Ending::Failed(error.to_string()),
        };
    }
}

/// Returns how the run ended, where its cores were, what it came to, and its wall time.
fn carry_out(ready: Ready, args: &RunArgs, watch: &Watch) -> (Ending, Standing, Totals, Duration) {
    let (limit, mut started) = (args.max_cycles.unwrap_or(NEVER), Instant::now());
    match ready {
        Ready::Loose(loose) => {
            let (ending, standing, totals) = loose.run(limit, watch);
            (ending, standing, totals, started.elapsed())
        }
        Ready::Exact(parts) => {
            let Exact { mut machine, mut waves, tapes, gdb } = *parts;
            let skip = args.timing.fast_forward.filter(|&instructions| instructions > 0);
            let ending = skip.and_then(|instructions| {
                machine.fast_forward(instructions, limit == NEVER && gdb.is_none(), watch)
            });
            if let Some(Ending::Guest(_)) = ending {
                say("the program ended before the fast-forward did, so nothing was timed");
            } else if skip.is_some() {
                // Like the counters, the seconds describe the exact part alone.
                started = Instant::now();
            }
            let ending = ending.or_else(|| gdb?.serve(&mut machine, limit, watch));
            // Not before, since a debugger can free any core.
            machine.watch(watch.attention().clone(), limit == NEVER);
            let simulate = |machine: &mut Machine, limit| simulate(machine, limit, watch);
            let mut ending = ending.unwrap_or_else(|| match &mut waves {
                Some(waves) => waves.simulate(&mut machine, limit, simulate),
                None => simulate(&mut machine, limit),
            });
            let elapsed = started.elapsed();
            if let Some(Err(error)) = waves.map(WaveRun::finish) {
                ending = Ending::Failed(error.to_string());
            }
            let (standing, totals) = (machine.standing(), machine.finish());
            (tapes.finish(ending, totals.cycles), standing, totals, elapsed)
        }
    }
}

/// The exit status, and what to tell the user about it.
fn verdict(
    ending: Ending,
    standing: Standing,
    cycles: Cycle,
    watch: &Watch,
) -> (u8, Option<String>) {
    let Standing { is_stuck, text } = standing;
    let (status, message) = match ending {
        Ending::Guest(Outcome::Exited(status)) => return (status, None),
        Ending::Guest(Outcome::Killed { signal, message }) => (status::SIGNAL + signal, message),
        Ending::Guest(Outcome::Deadlock(message) | Outcome::Failed(message)) => {
            (status::FAILED, message)
        }
        Ending::Guest(other) => (status::FAILED, format!("{other:?}")),
        Ending::ReachedLimit => {
            let advice = if is_stuck { "" } else { "raise it to let the program finish" };
            (status::MAX_CYCLES, format!("stopped by --max-cycles {cycles}; {advice}{text}"))
        }
        Ending::Signal(signal) => (
            status::SIGNAL + signal,
            format!("interrupted{}{text}", if is_stuck { "; " } else { "" }),
        ),
        Ending::Failed(message) => (watch.failure(), message),
    };
    (status, Some(message))
}
