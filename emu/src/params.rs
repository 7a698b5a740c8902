//! The in-order core's parameters. Every core's function units take two latencies from them.

use crate::predictor::{BranchPredictor, TwoBit};

/// The core's parameters. The defaults are the PowerPC 405's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoreParams {
    /// How conditional branches are guessed.
    pub predictor: Predictor,
    /// Cycles lost to a wrong guess.
    pub mispredict_penalty: u8,
    /// Cycles for which a word-by-word multiplication holds the pipeline, at least 1.
    pub multiply_cycles: u8,
    /// Cycles for which a division holds the pipeline, at least 1.
    pub divide_cycles: u8,
}

impl Default for CoreParams {
    fn default() -> Self {
        Self {
            predictor: Predictor::Static,
            mispredict_penalty: 2,
            multiply_cycles: 4,
            divide_cycles: 35,
        }
    }
}

/// How a core guesses conditional branches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Predictor {
    /// From the instruction alone, as the 405 does: backward branches are taken.
    Static,
    /// From 512 two-bit counters, indexed by the branch's address.
    Bimodal,
    /// From as many, indexed by the address and the outcomes of the last eight branches.
    Gshare,
}

impl Predictor {
    /// The part that does it. The static guess needs none.
    pub(crate) fn build(self) -> Option<Box<dyn BranchPredictor>> {
        const ENTRIES: u32 = 512;
        match self {
            Self::Static => None,
            Self::Bimodal => Some(Box::new(TwoBit::bimodal(ENTRIES))),
            Self::Gshare => Some(Box::new(TwoBit::gshare(ENTRIES))),
        }
    }
}
