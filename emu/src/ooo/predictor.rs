//! Guessing the way: branch directions, return addresses and the targets of indirect jumps.

use super::params::{Params, Scheme};
use super::slots::Ring;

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

pub struct Predictor {
    pub path: Path,
    is_static: bool,
    history_mask: u16,
    counter_mask: u32,
    return_mask: u16,
    counters: Box<[u8]>,
    returns: Ring<u32, { Params::MOST_RETURNS as usize }>,
    /// The last target of each indirect jump.
    targets: Ring<u32, 512>,
}

impl Predictor {
    /// Every branch starts as weakly not taken.
    pub fn new(params: &Params) -> Self {
        Self {
            path: Path::default(),
            is_static: params.predictor == Scheme::Static,
            history_mask: if params.predictor == Scheme::Gshare { 0xff } else { 0 },
            counter_mask: params.predictor_entries - 1,
            return_mask: params.return_stack - 1,
            counters: vec![1; params.predictor_entries as usize].into(),
            returns: Ring::from_fn(|_| 0),
            targets: Ring::from_fn(|_| 0),
        }
    }

    #[inline(always)]
    fn counter(&mut self, pc: u32, history: u16) -> &mut u8 {
        // The shift keeps neighbouring branches apart, whatever their histories.
        let index = pc >> 2 ^ u32::from(history & self.history_mask) << 4;
        &mut self.counters[(index & self.counter_mask) as usize]
    }

    #[inline(always)]
    pub fn guess_direction(&mut self, pc: u32, likely: bool) -> bool {
        let counted = *self.counter(pc, self.path.history()) >= 2;
        let taken = if self.is_static { likely } else { counted };
        self.path = Path::new(self.path.history() << 1 | u16::from(taken), self.path.top());
        taken
    }

    /// `path` is the one just after the branch's guess.
    #[inline(always)]
    pub fn learn_direction(&mut self, pc: u32, path: Path, taken: bool) {
        const NEXT: [[u8; 4]; 2] = [[0, 0, 1, 2], [1, 2, 3, 3]];
        let counter = self.counter(pc, path.history() >> 1);
        *counter = NEXT[usize::from(taken)][usize::from(*counter & 3)];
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
