//! The core's widths and sizes.

use crate::ports::WIDEST_FETCH;

/// How conditional branches are guessed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// From the instruction alone: backward branches are taken.
    Static,
    /// From two-bit counters, indexed by the branch's address.
    Bimodal,
    /// From two-bit counters, indexed by the address and the outcomes of the last eight branches.
    Gshare,
}

/// The out-of-order core's parameters. Widths are instructions a cycle, and sizes are entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Params {
    /// From the instruction cache into the fetch queue.
    pub fetch_width: u8,
    /// From the fetch queue into the RUU.
    pub dispatch_width: u8,
    /// From the reservation stations into function units.
    pub issue_width: u8,
    /// Out of the RUU.
    pub commit_width: u8,
    /// Instructions that are fetched and not dispatched.
    pub fetch_queue: u8,
    /// Instructions that are dispatched and not committed.
    pub ruu: u8,
    /// Instructions that are dispatched and not issued.
    pub stations: u8,
    /// Loads and stores that are dispatched and not committed.
    pub lsq: u8,
    /// How conditional branches are guessed.
    pub predictor: Scheme,
    /// The predictor's two-bit counters, a power of two.
    pub predictor_entries: u32,
    /// Return addresses that are remembered, a power of two.
    pub return_stack: u16,
    /// Cycles for which fetching rests after a wrong guess.
    pub mispredict_penalty: u8,
}

impl Params {
    /// The limit on every width.
    pub const WIDEST: u8 = WIDEST_FETCH as u8;
    /// The limit on the size of every queue.
    pub const LONGEST: u8 = super::slots::SLOTS as u8;
    /// The limit on [`Params::predictor_entries`].
    pub const MOST_COUNTERS: u32 = 1 << 16;
    /// The limit on [`Params::return_stack`].
    pub const MOST_RETURNS: u16 = 256;

    pub(super) fn are_valid(&self) -> bool {
        let widths = [self.fetch_width, self.dispatch_width, self.issue_width, self.commit_width];
        let sizes = [self.fetch_queue, self.ruu, self.stations, self.lsq];
        widths.iter().all(|width| (1..=Self::WIDEST).contains(width))
            && sizes.iter().all(|size| (1..=Self::LONGEST).contains(size))
            && self.predictor_entries.is_power_of_two()
            && self.predictor_entries <= Self::MOST_COUNTERS
            && self.return_stack.is_power_of_two()
            && self.return_stack <= Self::MOST_RETURNS
    }
}

impl Default for Params {
    fn default() -> Self {
        Self {
            fetch_width: 4,
            dispatch_width: 4,
            issue_width: 4,
            commit_width: 4,
            fetch_queue: 8,
            ruu: 32,
            stations: 16,
            lsq: 16,
            predictor: Scheme::Gshare,
            predictor_entries: 4096,
            return_stack: 16,
            mispredict_penalty: 3,
        }
    }
}
