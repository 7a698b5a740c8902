//! Collision matrices: for each operation, the cycles in which it may not start.

use super::{Cycles, Detector, Table, advance};

/// Detects hazards with a dynamic collision matrix: a row of bits for each operation.
#[derive(Clone, Debug)]
pub struct CollisionMatrix {
    /// Each operation's own matrix, one after the other.
    operations: Box<[Cycles]>,
    /// Counted from the cycle before the current one. That cycle decides nothing, but the paper
    /// tells states apart by it, and its counts are our test.
    pub(super) forbidden: Box<[Cycles]>,
}

impl CollisionMatrix {
    /// An idle unit.
    pub fn new(table: &Table) -> Self {
        let count = table.operations();
        let matrix = |first| (0..count).map(move |later| table.forbidden(first, later));
        Self { operations: (0..count).flat_map(matrix).collect(), forbidden: vec![0; count].into() }
    }
}

impl Detector for CollisionMatrix {
    #[inline]
    fn allows(&self, operation: usize) -> bool {
        self.forbidden[operation] & 2 == 0
    }

    #[inline]
    fn start(&mut self, operation: usize) {
        let added = &self.operations[operation * self.forbidden.len()..];
        for (forbidden, added) in self.forbidden.iter_mut().zip(added) {
            *forbidden = *forbidden >> 1 | added;
        }
    }

    #[inline]
    fn idle(&mut self, cycles: u64) {
        advance(&mut self.forbidden, cycles);
    }
}
