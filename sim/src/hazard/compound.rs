//! The conventional way: one table of everything that is reserved.

use super::{Cycles, Detector, Table, advance};

/// Detects hazards with a compound reservation table: a row of bits for each resource.
#[derive(Clone, Debug)]
pub struct CompoundTable {
    operations: Box<[Cycles]>,
    /// Counted from the current cycle.
    reserved: Box<[Cycles]>,
}

impl CompoundTable {
    /// An idle unit.
    pub fn new(table: &Table) -> Self {
        Self { operations: table.rows(), reserved: vec![0; table.resources()].into() }
    }
}

impl Detector for CompoundTable {
    #[inline]
    fn allows(&self, operation: usize) -> bool {
        let wanted = &self.operations[operation * self.reserved.len()..];
        self.reserved.iter().zip(wanted).all(|(reserved, wanted)| reserved & wanted == 0)
    }

    #[inline]
    fn start(&mut self, operation: usize) {
        let wanted = &self.operations[operation * self.reserved.len()..];
        for (reserved, wanted) in self.reserved.iter_mut().zip(wanted) {
            *reserved = (*reserved | wanted) >> 1;
        }
    }

    #[inline]
    fn idle(&mut self, cycles: u64) {
        advance(&mut self.reserved, cycles);
    }
}
