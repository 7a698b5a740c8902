//! Running without the model's timing: loosely timed on several threads, or to fast-forward.

mod fast_forward;
mod hub;
mod loose;

use coreswap_emu::system::Outcome;
use coreswap_sim::Cycle;
pub use fast_forward::{Forwarded, fast_forward};
pub use loose::Loose;

/// Whoever watches a run.
pub trait Supervisor: Sync {
    /// Called often. Returns the signal that ends the run, if one has come.
    fn signal(&self, now: Cycle) -> Option<u8>;
    fn notice(&self, text: &str);
}

/// Why a run is over.
pub enum Ending {
    Guest(Outcome),
    ReachedLimit,
    Signal(u8),
    Failed(String),
}
