//! Guessing the way: branch directions, return addresses and the targets of indirect jumps.

use coreswap_sim::Counters;

use super::Setup;
use super::params::{Params, Scheme};
use super::slots::Ring;
use crate::predictor::{Branch, BranchPredictor, Static, TwoBit, report};

/// What guesses change, and a squash must put back.
///
/// The low half has the directions of the last branches, the latest lowest, and the high half the
/// top of the return stack. As two fields, the host could not forward their stores to a copy.
#[derive(Clone, Copy, Default)]
pub struct Path(u32);

impl Path {
    #[inline(always)]
    fn new(history: u16, top: u16) -> Self {
        Self(u32::from(top) << 16 | u32::from(history))
    }

    #[inline(always)]
    fn history(self) -> u16 {
        self.0 as u16
    }

    #[inline(always)]
    fn top(self) -> u16 {
        (self.0 >> 16) as u16
    }

    /// The same path, but for the direction of its last branch.
    #[inline(always)]
    pub fn turned(self, taken: bool) -> Self {
        Self(self.0 & !1 | u32::from(taken))
    }
}

enum Direction {
    /// The default, which is worth inlining.
    TwoBit(TwoBit),
    Other(Box<dyn BranchPredictor>),
}

pub struct Predictor {
    pub path: Path,
    direction: Direction,
    return_mask: u16,
    returns: Ring<u32, { Params::MOST_RETURNS as usize }>,
    /// The last target of each indirect jump.
    targets: Ring<u32, 512>,
}

impl Predictor {
    pub fn new(Setup { params, predictor, .. }: &Setup) -> Self {
        let direction = match (predictor, params.predictor) {
            (Some(predictor), _) => Direction::Other(predictor.clone()),
            (_, Scheme::Static) => Direction::Other(Box::new(Static)),
            (_, Scheme::Bimodal) => Direction::TwoBit(TwoBit::bimodal(params.predictor_entries)),
            (_, Scheme::Gshare) => Direction::TwoBit(TwoBit::gshare(params.predictor_entries)),
        };
        Self {
            path: Path::default(),
            direction,
            return_mask: params.return_stack - 1,
            returns: Ring::from_fn(|_| 0),
            targets: Ring::from_fn(|_| 0),
        }
    }

    #[inline(always)]
    pub fn guess_direction(&mut self, pc: u32, likely: bool) -> bool {
        let branch = Branch::new(pc, self.path.history(), likely);
        let taken = match &mut self.direction {
            Direction::TwoBit(counters) => counters.predict(branch),
            Direction::Other(predictor) => predictor.predict(branch),
        };
        self.path = Path::new(self.path.history() << 1 | u16::from(taken), self.path.top());
        taken
    }

    /// `path` is the one just after the branch's guess.
    #[inline(always)]
    pub fn learn_direction(&mut self, pc: u32, path: Path, likely: bool, taken: bool) {
        let branch = Branch::new(pc, path.history() >> 1, likely);
        match &mut self.direction {
            Direction::TwoBit(counters) => counters.update(branch, taken),
            Direction::Other(predictor) => predictor.update(branch, taken),
        }
    }

    pub fn report(&self, counters: &mut Counters) {
        if let Direction::Other(predictor) = &self.direction {
            report(predictor.as_ref(), counters);
        }
    }

    #[inline(always)]
    pub fn push_return(&mut self, addr: u32) {
        self.path = Path::new(self.path.history(), (self.path.top() + 1) & self.return_mask);
        self.returns[self.path.top().into()] = addr;
    }

    #[inline(always)]
    pub fn pop_return(&mut self) -> u32 {
        let addr = self.returns[self.path.top().into()];
        let top = self.path.top().wrapping_sub(1) & self.return_mask;
        self.path = Path::new(self.path.history(), top);
        addr
    }

    #[inline(always)]
    pub fn guess_target(&self, pc: u32) -> u32 {
        self.targets[pc >> 2]
    }

    #[inline(always)]
    pub fn learn_target(&mut self, pc: u32, target: u32) {
        self.targets[pc >> 2] = target;
    }
}
