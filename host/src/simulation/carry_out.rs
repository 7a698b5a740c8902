//! From a machine that is ready to the end of its run.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use coreswap_emu::system::{Captured, Outcome};
use coreswap_sim::{Cycle, NEVER};

use super::recordings::Recordings;
use super::supervisor::Supervision;
use super::waves::WaveRun;
use super::{Observer, Options, Run};
use crate::gdb::Server;
use crate::machine::{Event, Machine, MachineError};
use crate::standstill::Standing;
use crate::stats::Stats;
use crate::status;
use crate::totals::Totals;
use crate::untimed::{Ending, Loose, Supervisor};

/// A simulation that is ready for its first cycle.
pub struct Prepared {
    pub(super) engine: Engine,
    pub(super) options: Options,
    pub(super) captured: Arc<Mutex<Captured>>,
}

pub enum Engine {
    Exact(Box<Exact>),
    Loose(Loose),
}

pub struct Exact {
    pub machine: Machine,
    pub waves: Option<WaveRun>,
    pub recordings: Recordings,
    pub gdb: Option<Server>,
    /// The parts of the machine that a user's crate has registered.
    pub own_parts: Vec<&'static str>,
}

/// How a run ended, where its cores were, what it came to, and its wall time.
type Finished = (Ending, Standing, Totals, Duration);

impl Prepared {
    /// Runs to the end.
    pub fn run(self, observer: &dyn Observer) -> Run {
        let Self { engine, options, captured } = self;
        let supervision = Supervision { flags: &options.flags, observer };
        let (ending, standing, totals, elapsed) = match engine {
            Engine::Exact(exact) => exact.run(&options, &supervision),
            Engine::Loose(loose) => {
                let (limit, started) = (options.max_cycles.unwrap_or(NEVER), Instant::now());
                let (ending, standing, totals) = loose.run(limit, &supervision);
                (ending, standing, totals, started.elapsed())
            }
        };
        let (exit_status, message) = verdict(ending, standing, totals.cycles, &options);
        let Captured { stdout, stderr, .. } =
            std::mem::take(&mut *captured.lock().unwrap_or_else(PoisonError::into_inner));
        let stats = Stats::new(exit_status, &totals, elapsed);
        Run { stats, message, stdout, stderr, notices: Vec::new() }
    }
}

impl Exact {
    fn run(self, options: &Options, supervisor: &dyn Supervisor) -> Finished {
        let Self { mut machine, mut waves, recordings, gdb, own_parts } = self;
        let (limit, mut started) = (options.max_cycles.unwrap_or(NEVER), Instant::now());
        let skip = options.fast_forward.filter(|&instructions| instructions > 0);
        let ending = skip.and_then(|instructions| {
            machine.fast_forward(instructions, limit == NEVER && gdb.is_none(), supervisor)
        });
        if let Some(Ending::Guest(_)) = ending {
            supervisor
                .notice("the program ended before the fast-forward did, so nothing was timed");
        } else if skip.is_some() {
            // Like the counters, the seconds describe the exact part alone.
            started = Instant::now();
        }
        let ending = ending.or_else(|| gdb?.serve(&mut machine, limit, supervisor));
        // Not before, since a debugger can free any core.
        let attention = &options.flags.attention;
        machine.watch(Arc::clone(attention), limit == NEVER);
        let simulate = |machine: &mut Machine, limit| loop {
            match machine.run(limit, attention) {
                Ok(Event::Notice(text)) => supervisor.notice(&text),
                Ok(Event::Attention) => {
                    if let Some(signal) = supervisor.signal(machine.now()) {
                        break Ending::Signal(signal);
                    }
                }
                Ok(Event::Ended(outcome)) => break Ending::Guest(outcome),
                Ok(Event::ReachedLimit) => break Ending::ReachedLimit,
                Err(error) => break Ending::Failed(blame(&error, &own_parts)),
            }
        };
        let mut ending = ending.unwrap_or_else(|| match &mut waves {
            Some(waves) => waves.simulate(&mut machine, limit, simulate),
            None => simulate(&mut machine, limit),
        });
        let elapsed = started.elapsed();
        if let Some(Err(error)) = waves.map(|waves| waves.finish(supervisor)) {
            ending = Ending::Failed(error.to_string());
        }
        let (standing, totals) = (machine.standing(), machine.finish());
        (recordings.finish(ending, totals.cycles), standing, totals, elapsed)
    }
}

/// What would be a bug in coreswap is more likely one in a part that is not its own.
fn blame(error: &MachineError, own_parts: &[&str]) -> String {
    const OURS: &str = "this is a bug in coreswap, please report it";
    let parts = own_parts.join("`, `");
    let theirs =
        format!("run the tests of `coreswap::contract` on `{parts}`; if they pass, {OURS}");
    error.to_string().replace(OURS, if own_parts.is_empty() { OURS } else { &theirs })
}

/// The exit status, and what to tell the user about it.
fn verdict(
    ending: Ending,
    standing: Standing,
    cycles: Cycle,
    options: &Options,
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
        Ending::Failed(message) => (options.flags.failure(), message),
    };
    (status, Some(message))
}
