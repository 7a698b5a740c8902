//! Showing a sampler what the core commits, since what it fetches may be on a wrong path.

use super::Seat;
use super::slots::Seq;
use crate::sampling::Tap;

/// The first instruction that was fetched in a span. Older ones may have loaded what memory held before.
#[derive(Default)]
pub struct Fresh {
    span: u64,
    first: Seq,
}

impl Seat {
    /// As [`Seat::cycle`], unless it is blocked.
    pub fn sampled_cycle(&mut self, tap: &mut Tap, index: usize, now: u64) -> bool {
        let (before, span) = (self.core.in_flight(), tap.samplers[index].start());
        if self.fresh.span != span {
            self.fresh = Fresh { span, first: before.end };
        }
        self.busy = self.busy && self.cycle(tap, index, now);
        let committed = self.core.in_flight().start.wrapping_sub(before.start);
        for seq in (0..committed).map(|offset| before.start.wrapping_add(offset)) {
            if seq.wrapping_sub(self.fresh.first) as i32 >= 0 {
                let (pc, fetched) = self.core.step(seq);
                tap.samplers[index].ran(pc, fetched);
            }
        }
        self.busy
    }
}
