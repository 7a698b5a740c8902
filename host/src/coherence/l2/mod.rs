//! The L2 cache, or one slice of it. It need not hold what the L1s hold.

mod lru;
mod tag;

use coreswap_emu::cache::Sets;
use coreswap_emu::cache::prefetch::{Demand, PrefetchCounts, Prefetcher};
use coreswap_emu::cache::replacement::{Geometry, Replacement};
use coreswap_sim::Counters;
use lru::LruTags;
use rustc_hash::FxHashMap;
use tag::Tag;

use super::Line;
use crate::memory::MemoryRequest;

/// The most prefetches that wait for memory.
const MOST_PREFETCHES: usize = 32;

/// The parts of a cache, where any is not the default.
pub struct CacheParts {
    pub replacement: Box<dyn Replacement>,
    pub prefetcher: Option<Box<dyn Prefetcher>>,
}

enum Tags {
    Lru(LruTags),
    WithParts(Box<WithParts>),
}

struct WithParts {
    sets: Sets<Tag>,
    prefetcher: Option<Box<dyn Prefetcher>>,
    /// The prefetches that wait for memory, and whether a request waits for each. Never iterated.
    in_flight: FxHashMap<Line, bool>,
    wanted: Vec<u32>,
    counts: PrefetchCounts,
}

pub struct L2 {
    tags: Tags,
    line_size: u32,
    accesses: u64,
    misses: u64,
    writebacks: u64,
}

impl L2 {
    pub fn new(geometry: Geometry, parts: Option<CacheParts>) -> Self {
        let tags = match parts {
            None => Tags::Lru(LruTags::new(geometry)),
            Some(CacheParts { replacement, prefetcher }) => {
                let (in_flight, wanted, counts) = Default::default();
                let sets = Sets::new(geometry, replacement);
                Tags::WithParts(Box::new(WithParts { sets, prefetcher, in_flight, wanted, counts }))
            }
        };
        Self { tags, line_size: geometry.line_size, accesses: 0, misses: 0, writebacks: 0 }
    }

    /// Looks a line up for the instruction at `pc`. Unless it is here, [`L2::arrived`] will tell
    /// when it is. Lines that are `busy` are not prefetched.
    #[inline]
    pub fn demand(
        &mut self,
        (line, pc): (Line, u32),
        busy: impl Fn(Line) -> bool,
        mut ask_memory: impl FnMut(MemoryRequest),
    ) -> bool {
        self.accesses += 1;
        let found = match &mut self.tags {
            Tags::Lru(tags) => {
                if tags.hit(line) {
                    Found::Hit
                } else {
                    Found::Miss
                }
            }
            Tags::WithParts(tags) => tags.look_up(line),
        };
        if found == Found::Miss {
            self.misses += 1;
            ask_memory(MemoryRequest::new(line, false));
        }
        if let Tags::WithParts(tags) = &mut self.tags {
            let demand = Demand::new(line.addr, pc, found != Found::Hit);
            let line_of = |addr: u32| Line { addr: addr & !(self.line_size - 1), ..line };
            let free = |other: Line| other != line && !busy(other);
            tags.prefetch(
                demand,
                &|addr| Some(line_of(addr)).filter(|&it| free(it)),
                &mut ask_memory,
            );
        }
        matches!(found, Found::Hit | Found::Prefetched)
    }

    /// Takes a line that memory has read. Returns whether a request waits for it.
    #[inline]
    pub fn arrived(&mut self, line: Line, ask_memory: impl FnOnce(MemoryRequest)) -> bool {
        let awaited = match &mut self.tags {
            Tags::Lru(_) => true,
            Tags::WithParts(tags) => tags.in_flight.remove(&line).unwrap_or(true),
        };
        self.install(Tag::new(line).prefetched(!awaited), ask_memory);
        awaited
    }

    /// Takes a line that an L1 has written.
    #[inline]
    pub fn write(&mut self, line: Line, ask_memory: impl FnOnce(MemoryRequest)) {
        self.install(Tag::new(line).dirtied_if(true), ask_memory);
    }

    #[inline]
    fn install(&mut self, tag: Tag, ask_memory: impl FnOnce(MemoryRequest)) {
        let victim = match &mut self.tags {
            Tags::Lru(tags) => tags.install(tag.line(), tag.dirty_line().is_some()),
            Tags::WithParts(tags) => tags.install(tag),
        };
        if let Some(victim) = victim {
            self.writebacks += 1;
            ask_memory(MemoryRequest::new(victim, true));
        }
    }

    pub fn report(&self, counters: &mut Counters) {
        counters.add("accesses", self.accesses);
        counters.add("misses", self.misses);
        counters.add("writebacks", self.writebacks);
        let Tags::WithParts(tags) = &self.tags else { return };
        tags.sets.report(counters);
        if let Some(prefetcher) = &tags.prefetcher {
            tags.counts.report(counters);
            prefetcher.report(counters);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Found {
    Hit,
    /// The first use of a prefetched line.
    Prefetched,
    /// Its prefetch is still under way.
    Coming,
    Miss,
}

impl WithParts {
    #[inline(never)]
    fn look_up(&mut self, line: Line) -> Found {
        match self.sets.touch(line.addr, |tag| tag.holds(line), |tag| !tag.is_prefetched()) {
            Some(tag) if tag.is_prefetched() => {
                *tag = tag.prefetched(false);
                self.counts.useful += 1;
                Found::Prefetched
            }
            Some(_) => Found::Hit,
            None => self.in_flight.get_mut(&line).map_or(Found::Miss, |awaited| {
                *awaited = true;
                self.counts.useful += 1;
                self.counts.late += 1;
                Found::Coming
            }),
        }
    }

    /// `line_to_ask_for` rules some addresses out.
    #[inline(never)]
    fn prefetch(
        &mut self,
        demand: Demand,
        line_to_ask_for: &dyn Fn(u32) -> Option<Line>,
        ask_memory: &mut dyn FnMut(MemoryRequest),
    ) {
        let Some(prefetcher) = &mut self.prefetcher else { return };
        prefetcher.observe(demand, &mut self.wanted);
        for line in self.wanted.drain(..).filter_map(line_to_ask_for) {
            if self.in_flight.len() < MOST_PREFETCHES
                && !self.in_flight.contains_key(&line)
                && self.sets.find(line.addr, |tag| tag.holds(line)).is_none()
            {
                self.in_flight.insert(line, false);
                self.counts.issued += 1;
                ask_memory(MemoryRequest::new(line, false));
            }
        }
    }

    #[inline(never)]
    fn install(&mut self, new: Tag) -> Option<Line> {
        let line = new.line();
        if let Some(tag) = self.sets.touch(line.addr, |tag| tag.holds(line), |_| false) {
            *tag = tag.dirtied_if(new.dirty_line().is_some());
            return None;
        }
        self.sets.fill(line.addr, new)?.dirty_line()
    }
}
