//! Memory-level parallelism. Loads and stores still reach memory in order, but each asks for its
//! line as soon as it has an address, so that their misses overlap.

use super::pipeline::{Core, Ports};
use super::slots::{Seq, Slots};
use crate::isa::renaming::Renaming;

/// Who has asked for a line.
pub struct Early {
    pub asked: Slots,
    /// Whose request is at the port.
    asking: Seq,
}

impl Early {
    pub fn new() -> Self {
        Self { asked: Slots::NONE, asking: 0 }
    }
}

impl<I: Renaming> Core<I> {
    /// Takes the answer to this cycle's request. It comes before anything is squashed or dispatched.
    #[inline(never)]
    pub fn take_early_answer(&mut self, ports: &mut Ports) {
        if let Some(early) = &mut self.lsq.early {
            early.asked |= Slots::one(early.asking);
        }
        (ports.early, ports.early_taken) = (None, false);
    }

    /// Chooses the next cycle's request, which is the oldest access's. Returns whether it is new.
    #[inline(never)]
    pub fn request_early(&mut self, ports: &mut Ports) -> bool {
        let (lsq, head) = (&mut self.lsq, self.head);
        let addressed = lsq.addressed();
        let Some(early) = &mut lsq.early else { return false };
        let cautious = self.counts.core.instructions < lsq.cautious_until;
        let next = (addressed - early.asked).oldest_first(head).next().filter(|_| !cautious);
        early.asking = next.unwrap_or(early.asking);
        let request = next.map(|seq| (lsq.parts[seq].current(), self.entries[seq].place.pc));
        std::mem::replace(&mut ports.early, request) != request
    }
}
