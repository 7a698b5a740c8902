//! Whether a run is loosely timed, and what that rules out.

use coreswap_sim::{Cycle, Threads};

use super::args::{ClockingArg, RunArgs, Switch, Timing, TimingArgs};
use crate::cli::say;
use crate::machine::L1Place;
use crate::model::Model;

const DEFAULT_QUANTUM: Cycle = 10_000;
/// With a shorter quantum, threads spend more time meeting than running.
const SHORTEST_PAYING_QUANTUM: Cycle = 1000;

#[derive(Debug, thiserror::Error)]
pub enum TimingError {
    #[error("{0} needs exact timing; leave out either that or `--timing loose`")]
    NeedsExact(&'static str),
    #[error("--quantum bounds the drift of loose timing; add `--timing loose`, or leave it out")]
    QuantumWhenExact,
}

/// The threads and the quantum, if the run is loosely timed.
pub fn loose(args: &RunArgs, model: &Model) -> Result<Option<(usize, Cycle)>, TimingError> {
    let TimingArgs { timing, quantum, fast_forward } = args.timing;
    if timing == Timing::Exact {
        return quantum.map_or(Ok(None), |_| Err(TimingError::QuantumWhenExact));
    }
    let exact_only = [
        (args.backend.iter().any(|backend| !backend.is_soft()), "a board"),
        (model.out_of_order_cores() > 0, "the out-of-order core"),
        (fast_forward.is_some(), "--fast-forward"),
        (args.gdb.is_some(), "--gdb"),
        (args.check, "--check"),
        (args.waves.waves.is_some(), "--waves"),
        (args.record.is_some(), "--record"),
        (args.lockstep, "--lockstep"),
        (matches!(args.clocking, ClockingArg::Cycle), "--clocking"),
        (args.l1 != L1Place::Auto, "--l1"),
        (args.vectorize == Switch::Off, "--vectorize off"),
        (args.hazards != Default::default(), "--hazards"),
        (args.threads.scheduler.is_some(), "--scheduler"),
        (args.threads.kernel_share, "--kernel-share"),
    ];
    if let Some((_, what)) = exact_only.into_iter().find(|(given, _)| *given) {
        return Err(TimingError::NeedsExact(what));
    }
    let quantum = quantum.unwrap_or(DEFAULT_QUANTUM);
    let host_cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = match args.threads.threads {
        Threads::Count(asked) => {
            let threads = asked.min(model.cores);
            args.threads.notice(threads).iter().for_each(say);
            if threads > host_cores {
                // Schedulers that wait for each other would spend their time being switched.
                say(format_args!("loose timing uses {host_cores} threads, one for each host core"));
            }
            threads
        }
        _ if quantum < SHORTEST_PAYING_QUANTUM => 1,
        _ => model.cores,
    };
    Ok(Some((threads.min(host_cores), quantum)))
}
