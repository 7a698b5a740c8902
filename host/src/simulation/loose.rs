//! Whether a run is loosely timed, and what that rules out.

use coreswap_adapters::Clocking;
use coreswap_sim::{Cycle, Threads};

use super::{Observer, Options, Timing};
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
pub fn settle(
    options: &Options,
    model: &Model,
    observer: &dyn Observer,
) -> Result<Option<(usize, Cycle)>, TimingError> {
    let Options { timing, quantum, fast_forward, .. } = *options;
    if timing == Timing::Exact {
        return quantum.map_or(Ok(None), |_| Err(TimingError::QuantumWhenExact));
    }
    let exact_only = [
        (options.has_boards(), "a board"),
        (model.out_of_order_cores() > 0, "the out-of-order core"),
        (model.own_core().is_some(), "a registered core"),
        (!model.devices.is_empty(), "a device"),
        (fast_forward.is_some(), "--fast-forward"),
        (options.gdb.is_some(), "--gdb"),
        (options.check, "--check"),
        (options.waves.is_some(), "--waves"),
        (options.record.is_some(), "--record"),
        (options.lockstep, "--lockstep"),
        (options.clocking == Clocking::Cycle, "--clocking"),
        (options.l1 != L1Place::Auto, "--l1"),
        (!options.vectorize, "--vectorize off"),
        (options.hazards != Default::default(), "--hazards"),
        (options.scheduler.is_some(), "--scheduler"),
        (options.kernel_share, "--kernel-share"),
    ];
    if let Some((_, what)) = exact_only.into_iter().find(|(given, _)| *given) {
        return Err(TimingError::NeedsExact(what));
    }
    let quantum = quantum.unwrap_or(DEFAULT_QUANTUM);
    let host_cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = match options.threads {
        Threads::Count(asked) => {
            let threads = asked.min(model.cores);
            options.thread_notice(threads).iter().for_each(|text| observer.notice(text));
            if threads > host_cores {
                // Schedulers that wait for each other would spend their time being switched.
                observer.notice(&format!(
                    "loose timing uses {host_cores} threads, one for each host core"
                ));
            }
            threads
        }
        _ if quantum < SHORTEST_PAYING_QUANTUM => 1,
        _ => model.cores,
    };
    Ok(Some((threads.min(host_cores), quantum)))
}
