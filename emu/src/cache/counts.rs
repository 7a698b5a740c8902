//! An L1's counters.

use super::protocol::Side;

/// What an L1 has done since reset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Data accesses answered.
    pub accesses: u64,
    /// Requests for a line that was not there.
    pub misses: u64,
    /// Cycles with a miss or an upgrade open, counted when it ends.
    pub miss_cycles: u64,
    /// Requests to own a shared line.
    pub upgrades: u64,
    /// Modified lines evicted.
    pub writebacks: u64,
    /// Lines lost to snoops.
    pub invalidations: u64,
    /// Conditional stores that did not store.
    pub failed_stores: u64,
}

impl Counts {
    /// Those that a cache on `side` reports, by their names in the statistics.
    pub fn named(&self, side: Side) -> Vec<(&'static str, u64)> {
        match side {
            Side::Instruction => vec![
                ("l1i.misses", self.misses),
                ("l1i.miss_cycles", self.miss_cycles),
                ("l1i.invalidations", self.invalidations),
            ],
            Side::Data => vec![
                ("l1d.accesses", self.accesses),
                ("l1d.misses", self.misses),
                ("l1d.miss_cycles", self.miss_cycles),
                ("l1d.invalidations", self.invalidations),
                ("l1d.upgrades", self.upgrades),
                ("l1d.writebacks", self.writebacks),
                ("l1d.failed_conditionals", self.failed_stores),
            ],
        }
    }
}
