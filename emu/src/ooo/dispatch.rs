//! From the fetch queue into the RUU, in order, with registers renamed.

use super::counters::{Full, Stall};
use super::pipeline::Core;
use super::slots::{Seq, Slots};
use crate::isa::renaming::{Class, Renaming};

impl<I: Renaming> Core<I> {
    /// Returns whether anything moved.
    #[inline(always)]
    pub fn dispatch(&mut self) -> bool {
        let first = self.dispatched;
        let wanted = self.tail.wrapping_sub(first).min(self.params.dispatch_width.into());
        let in_ruu = u32::from(self.params.ruu) - first.wrapping_sub(self.head);
        let in_stations = u32::from(self.params.stations) - self.stations_used;
        let room = in_ruu.min(in_stations);
        let tightest = if in_ruu <= in_stations { Full::Ruu } else { Full::Stations };
        self.full = std::hint::select_unpredictable(room < wanted, tightest, Full::None);

        let (mut seq, end) = (first, first.wrapping_add(wanted.min(room)));
        if seq == end {
            return false;
        }
        let mut in_lsq = u32::from(self.params.lsq) - self.lsq.used;
        let (mut loads, mut stores) = (Slots::NONE, Slots::NONE);
        while seq != end {
            let class = self.entries[seq].shape.class;
            let (is_load, is_store) = (class == Class::Load, class == Class::Store);
            let Some(left) = in_lsq.checked_sub((is_load | is_store).into()) else {
                self.full = Full::Lsq;
                break;
            };
            in_lsq = left;
            loads |= Slots::one_if(seq, is_load);
            stores |= Slots::one_if(seq, is_store);
            self.rename(seq);
            seq = seq.wrapping_add(1);
        }
        let count = seq.wrapping_sub(first);
        if count == 0 {
            return false;
        }
        self.dispatched = seq;
        self.lsq.admit(loads, stores, u32::from(self.params.lsq) - in_lsq);
        self.unfinished |= Slots::run(first, count);
        // A serial instruction needs no station, and can only be the youngest.
        let is_serial = self.entries[seq.wrapping_sub(1)].shape.class.is_serial();
        let stationed = count - u32::from(is_serial);
        self.waiting |= Slots::run(first, stationed);
        self.stations_used += stationed;
        self.front.blame = Stall::Fetch;
        true
    }

    #[inline(always)]
    fn rename(&mut self, seq: Seq) {
        let (entry, values, slot) = (&mut self.entries[seq], &mut self.values, Slots::one(seq));
        let shape = &entry.shape;
        let sources = [values.newest(shape.sources[0]), values.newest(shape.sources[1])];
        (entry.sources, entry.awaited) = (sources, sources[1]);
        values.wait(sources[0], slot, 0);
        values.wait(sources[1], slot, 1);
        if shape.is_wide() {
            for (tag, &register) in self.wide_sources[seq].iter_mut().zip(shape.sources()) {
                *tag = values.newest(register);
            }
            if shape.paired {
                entry.results[1] = values.rename(shape.results[1], seq, 1);
            }
        }
        entry.results[0] = values.rename(shape.results[0], seq, 0);
    }
}
