//! From the fetch queue into the RUU, in order, with registers renamed.

use super::counters::{Full, Stall};
use super::decode::{Decoded, Route};
use super::pipeline::Core;
use super::slots::{Seq, Slots};
use crate::isa::renaming::Renaming;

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

        let mut count = wanted.min(room);
        let in_lsq = u32::from(self.params.lsq) - self.lsq.used;
        if count > in_lsq {
            count = self.fitting_lsq(count, in_lsq);
        }
        if count == 0 {
            return false;
        }
        let end = first.wrapping_add(count);
        let (loads, stores) = self.rename(first, end);
        self.dispatched = end;
        self.lsq.admit(loads, stores, first);
        self.unfinished |= Slots::run(first, count);
        // A serial instruction needs no station, and can only be the youngest.
        let is_serial = self.entries[end.wrapping_sub(1)].decoded.shape.class.is_serial();
        let stationed = count - u32::from(is_serial);
        self.waiting |= Slots::run(first, stationed);
        self.stations_used += stationed;
        self.front.blame = Stall::Fetch;
        true
    }

    /// How many of the next `count` instructions need no more than `room` in the load/store queue.
    fn fitting_lsq(&mut self, count: u32, room: u32) -> u32 {
        let is_member = |offset: &u32| {
            let decoded = &self.entries[self.dispatched.wrapping_add(*offset)].decoded;
            decoded.if_load | decoded.if_store != 0
        };
        let Some(fitting) = (0..count).filter(is_member).nth(room as usize) else { return count };
        self.full = Full::Lsq;
        fitting
    }

    /// Returns the loads and the stores. Out of line, the loop has the host's registers to itself.
    #[inline(never)]
    fn rename(&mut self, mut seq: Seq, end: Seq) -> (Slots, Slots) {
        let (mut loads, mut stores, mut slot) = (Slots::NONE, Slots::NONE, Slots::one(seq));
        while seq != end {
            let (entry, values) = (&mut self.entries[seq], &mut self.values);
            let Decoded { shape, route, if_load, if_store, .. } = &entry.decoded;
            loads |= slot.masked((*if_load).into());
            stores |= slot.masked((*if_store).into());
            for operand in 0..2 {
                entry.sources[operand] = values.newest(shape.sources[operand]);
                values.wait(entry.sources[operand], slot, operand);
            }
            entry.awaited = entry.sources[1];
            if *route == Route::General {
                self.wide_sources[seq] = shape.sources.map(|register| values.newest(register));
                if shape.paired {
                    entry.results[1] = values.rename(shape.results[1], seq, 1);
                }
            }
            entry.results[0] = values.rename(shape.results[0], seq, 0);
            (seq, slot) = (seq.wrapping_add(1), slot.following());
        }
        (loads, stores)
    }
}
