//! Main memory: the seam for its timing, and the component that stands behind a home.

mod controller;
mod timing;

pub use controller::Controller;
use coreswap_emu::Part;
use coreswap_emu::cache::protocol::Line;
use coreswap_sim::{Counters, Cycle};
pub use timing::{Banked, Flat};

/// A line that the L2 reads from memory or writes back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryRequest {
    /// The line. Where each tile has a controller, it has its address among that controller's lines.
    pub line: Line,
    /// Whether it is a write-back, which nobody waits for.
    pub is_write: bool,
}

impl MemoryRequest {
    /// A request for this line.
    pub fn new(line: Line, is_write: bool) -> Self {
        Self { line, is_write }
    }
}

/// The timing of one memory controller and what lies behind it.
pub trait MainMemory: Part {
    /// Takes a request that arrives in cycle `now`, which never falls. Returns the cycle in which
    /// its data starts to move, `now` or later. A read reaches the L2 `memory.latency` after that.
    fn access(&mut self, now: Cycle, request: MemoryRequest) -> Cycle;
    /// Adds counters of its own. They appear under `memory`.
    fn report(&self, _counters: &mut Counters) {}
}

dyn_clone::clone_trait_object!(MainMemory);
