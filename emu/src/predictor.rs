//! Guessing the directions of conditional branches, for every kind of core.

use coreswap_sim::Counters;

use crate::Part;

/// A conditional branch, as it is known before it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Branch {
    /// Its address.
    pub pc: u32,
    /// The directions of the branches before it, 1 for taken, the latest in the lowest bit. There
    /// are 15. The core keeps this, and mends it after a wrong guess.
    pub history: u16,
    /// The guess that its encoding suggests: mostly, that a backward branch is taken.
    pub likely: bool,
}

impl Branch {
    /// The bits of [`Branch::history`].
    const HISTORY: u16 = 0x7fff;

    /// Such a branch.
    #[inline]
    pub fn new(pc: u32, history: u16, likely: bool) -> Self {
        Self { pc, history: history & Self::HISTORY, likely }
    }
}

/// The direction predictor of one core.
///
/// An in-order core learns each branch's outcome straight after its guess. An out-of-order core
/// guesses many before it learns any, learns them in any order, and does both on wrong paths too.
pub trait BranchPredictor: Part {
    /// Whether the branch will be taken.
    fn predict(&mut self, branch: Branch) -> bool;
    /// Learns the outcome of a branch that it was asked about.
    fn update(&mut self, branch: Branch, taken: bool);
    /// Adds counters of its own. They appear under `predictor`.
    fn report(&self, _counters: &mut Counters) {}
}

dyn_clone::clone_trait_object!(BranchPredictor);

impl std::fmt::Debug for dyn BranchPredictor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("BranchPredictor")
    }
}

/// Adds a predictor's counters to its core's.
#[doc(hidden)]
pub fn report(predictor: &dyn BranchPredictor, counters: &mut Counters) {
    let mut own = Counters::default();
    predictor.report(&mut own);
    own.iter().for_each(|(name, count)| counters.add(&format!("predictor.{name}"), count));
}

/// Guesses from the instruction alone.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Static;

impl BranchPredictor for Static {
    fn predict(&mut self, branch: Branch) -> bool {
        branch.likely
    }

    fn update(&mut self, _branch: Branch, _taken: bool) {}
}

/// Two-bit counters, which start as weakly not taken.
#[derive(Clone, Debug)]
pub(crate) struct TwoBit {
    counters: Box<[u8]>,
    index_mask: u32,
    history_mask: u16,
}

impl TwoBit {
    /// Indexed by the branch's address. `entries` is a power of two.
    pub fn bimodal(entries: u32) -> Self {
        Self {
            counters: vec![1; entries as usize].into(),
            index_mask: entries - 1,
            history_mask: 0,
        }
    }

    /// Indexed by that and the last eight directions.
    pub fn gshare(entries: u32) -> Self {
        Self { history_mask: 0xff, ..Self::bimodal(entries) }
    }

    #[inline(always)]
    fn counter(&mut self, Branch { pc, history, .. }: Branch) -> &mut u8 {
        // The shift keeps neighbouring branches apart, whatever their histories.
        let index = pc >> 2 ^ u32::from(history & self.history_mask) << 4;
        &mut self.counters[(index & self.index_mask) as usize]
    }
}

impl BranchPredictor for TwoBit {
    #[inline(always)]
    fn predict(&mut self, branch: Branch) -> bool {
        *self.counter(branch) >= 2
    }

    #[inline(always)]
    fn update(&mut self, branch: Branch, taken: bool) {
        const NEXT: [[u8; 4]; 2] = [[0, 0, 1, 2], [1, 2, 3, 3]];
        let counter = self.counter(branch);
        *counter = NEXT[usize::from(taken)][usize::from(*counter & 3)];
    }
}
