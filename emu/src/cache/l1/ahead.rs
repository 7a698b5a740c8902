//! Asking for lines before an access waits for them: for the core, or for a prefetcher.

use coreswap_sim::Counters;

use super::{Cycle, L1, NO_LINE};
use crate::cache::mshrs::Cause;
use crate::cache::protocol::State;
use crate::cache::{Contents, Demand, PrefetchCounts, Prefetcher, Uplink};
use crate::device_page::DEVICE_PAGE;
use crate::memory::Rights;
use crate::ports::{Access, AccessKind};

pub struct Prefetching {
    prefetcher: Box<dyn Prefetcher>,
    /// Kept for its allocation.
    wanted: Vec<u32>,
    counts: PrefetchCounts,
}

impl Prefetching {
    pub fn new(prefetcher: Box<dyn Prefetcher>) -> Self {
        Self { prefetcher, wanted: Vec::new(), counts: PrefetchCounts::default() }
    }

    pub fn report(&self, counters: &mut Counters) {
        self.counts.report(counters);
        self.prefetcher.report(counters);
    }
}

/// How far an access has come when the prefetcher is told of it.
#[derive(Clone, Copy)]
pub enum Sighting {
    /// It has opened a miss.
    Missed,
    /// It has found one open already, for this cause.
    Joined(Cause),
    /// It is answered. If it is its line's first use, that was fetched for this cause.
    Answered(Option<Cause>),
}

impl<C: Contents> L1<C> {
    /// Starts to fetch the line of a load or store that is yet to be made, if it needs that.
    /// Returns false if no MSHR is free.
    pub fn request_line(&mut self, now: Cycle, access: &Access, post: &mut impl Uplink) -> bool {
        let (line, exclusive) = (self.tags.lru.line(access.addr), access.kind.writes());
        if self.may_ask_ahead(now, line, exclusive) {
            if self.mshrs.are_full() {
                return false;
            }
            self.miss(now, line, exclusive, Cause::Early, post);
        }
        true
    }

    fn may_ask_ahead(&mut self, now: Cycle, line: u32, exclusive: bool) -> bool {
        let (right, needed) = match exclusive {
            true => (Rights::WRITE, State::Exclusive),
            false => (Rights::READ, State::Shared),
        };
        // Another line could evict the reserved one at every try.
        let holding = self.reserved != NO_LINE && now < self.held_until;
        !holding
            && line < DEVICE_PAGE
            && self.contents.rights(line).allow(right)
            && self.tags.find(line).state() < needed
            && self.mshrs.find(line).is_none()
    }

    /// Shows the prefetcher an access, once, however often the core repeats its request.
    #[inline(never)]
    pub(super) fn prefetch(
        &mut self,
        now: Cycle,
        (access, pc): (&Access, u32),
        sighting: Sighting,
        post: &mut impl Uplink,
    ) {
        let Some(prefetching) = &mut self.prefetching else { return };
        let is_miss = match sighting {
            Sighting::Joined(Cause::Demand) | Sighting::Answered(Some(Cause::Demand)) => return,
            Sighting::Joined(Cause::Prefetch) | Sighting::Answered(Some(Cause::Prefetch)) => {
                prefetching.counts.useful += 1;
                prefetching.counts.late += u64::from(matches!(sighting, Sighting::Joined(_)));
                true
            }
            Sighting::Answered(None) => false,
            _ => true,
        };
        if !matches!(access.kind, AccessKind::Load | AccessKind::Store) {
            return;
        }
        let (mut wanted, mut issued) = (std::mem::take(&mut prefetching.wanted), 0);
        prefetching.prefetcher.observe(Demand::new(access.addr, pc, is_miss), &mut wanted);
        for addr in wanted.drain(..) {
            let line = self.tags.lru.line(addr);
            if self.mshrs.have_room_to_prefetch() && self.may_ask_ahead(now, line, false) {
                self.miss(now, line, false, Cause::Prefetch, post);
                issued += 1;
            }
        }
        if let Some(prefetching) = &mut self.prefetching {
            prefetching.counts.issued += issued;
            prefetching.wanted = wanted;
        }
    }
}
