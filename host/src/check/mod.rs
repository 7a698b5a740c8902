//! `--check` for the memory system. Nothing here shares code with the caches.
//!
//! | Part | Sees | Verifies |
//! | --- | --- | --- |
//! | [`Monitor`] | the states that L1s say they have | a line has one writer or any number of readers |
//! | [`Witness`] | one component's accesses and messages | each access has its page's right and its line's grant |
//! | [`Judge`] | every core's accesses, and the system's writes | order, loaded values and atomicity |

mod judge;
mod monitor;
#[cfg(test)]
mod tests;
mod violation;
mod witness;

use coreswap_emu::memory::Space;
pub use judge::Judge;
use monitor::Monitor;
pub use witness::Witness;

use crate::model::{Family, Model};

/// What all the witnesses of a machine share.
pub struct Checks {
    pub judge: Judge,
    monitor: Monitor,
    line_size: u32,
    cached: bool,
}

impl Checks {
    pub fn new(model: &Model) -> Self {
        Self {
            judge: Judge::new(model.cores, model.line_size),
            monitor: Monitor::default(),
            line_size: model.line_size,
            cached: model.family != Family::Perf,
        }
    }

    /// A witness for the cores with these numbers, which rise. `spaces` has every core's memory.
    pub fn witness(&self, numbers: &[usize], spaces: &[Space]) -> Witness {
        Witness::new(self, numbers.iter().map(|&core| (core, spaces[core].clone())))
    }
}
