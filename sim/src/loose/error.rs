//! Why a loosely timed run cannot go on.

/// A model that cannot start, or a run that cannot end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Error {
    #[error("{name} has affinity {affinity}, but the schedulers count from 0 to {}", schedulers - 1)]
    NoSuchScheduler { name: String, affinity: usize, schedulers: usize },
    #[error("deadlock: {}; let each process return, or end the run with `stop`", .waits.join("; "))]
    Deadlock { waits: Vec<String> },
    #[error("{name} awaits a future that is not the engine's, which nothing would wake")]
    ForeignFuture { name: String },
    #[error("{name} used address {addr:#x} of {bus}, where there is no target; map one there")]
    Unmapped { name: String, bus: String, addr: u64 },
    #[error("cannot start a thread for a scheduler ({0}); use fewer")]
    NoThread(#[source] std::io::Error),
}
