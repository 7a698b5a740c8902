//! The L1 cache, which is the same in a model and on an emulated board.
//!
//! An [`L1`] keeps tags and states. Its [`Contents`] are guest memory itself in a model, and copies
//! of lines on a board. `hdl/verilog/coreswap_caches.v` must act as it does, cycle for cycle,
//! with the default parts: LRU, one MSHR and no prefetcher.

mod counts;
mod l1;
mod lru_tags;
mod mshrs;
pub mod prefetch;
pub mod protocol;
pub mod replacement;
mod sets;
mod tags;

pub use counts::Counts;
pub use l1::L1;
#[doc(hidden)]
pub use lru_tags::move_to_front;
use prefetch::{Demand, PrefetchCounts, Prefetcher};
use protocol::{Agent, L1Request, Line, State};
use replacement::{Geometry, Replacement};
#[doc(hidden)]
pub use sets::Sets;

use crate::memory::{Rights, Space};
use crate::ports::{Access, AccessKind};

/// The shape of one cache. Its line size and its number of sets are powers of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Bytes in all.
    pub size: u32,
    /// Lines in a set.
    pub ways: u32,
    /// Bytes in a line, at least 16.
    pub line_size: u32,
}

impl Shape {
    /// The same shape, as the cache's parts see it.
    pub fn geometry(self) -> Geometry {
        let sets = self.size / self.line_size / self.ways;
        Geometry::new(sets as usize, self.ways as usize, self.line_size)
    }
}

/// Why an access has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It waits for a line.
    NotYet,
    /// Its page's rights forbid it.
    Forbidden,
}

/// Where the data of a cache's lines lives. Only lines that the cache holds are asked for.
pub trait Contents {
    /// The address space that they belong to.
    fn space(&self) -> u16;
    /// The aligned word around `addr`, in lanes.
    fn load(&self, addr: u32) -> u32;
    /// Writes the bits of `mask` in that word.
    fn store(&mut self, addr: u32, lanes: u32, mask: u32);
    /// The rights of the page around `addr`.
    fn rights(&self, addr: u32) -> Rights;
    /// Hears that the cache has asked for a line.
    fn expect(&self, _line: u32) {}

    /// Completes an access to a doubleword, whose lower word has just had the answer `lower`.
    ///
    /// Both words are in one line, so the upper one needs no permission of its own.
    #[inline(always)]
    fn finish_double(&mut self, access: &Access, upper: u32, lower: u32) -> u64 {
        let addr = access.addr | 4;
        match access.kind {
            AccessKind::Load | AccessKind::LoadReserved => {
                return u64::from(self.load(addr)) << 32 | u64::from(lower);
            }
            AccessKind::StoreConditional if lower == 0 => {}
            AccessKind::Store | AccessKind::StoreConditional => self.store(addr, upper, u32::MAX),
        }
        lower.into()
    }
}

impl Contents for Space {
    #[inline]
    fn space(&self) -> u16 {
        self.id()
    }

    #[inline(always)]
    fn load(&self, addr: u32) -> u32 {
        Space::load(self, addr)
    }

    #[inline(always)]
    fn store(&mut self, addr: u32, lanes: u32, mask: u32) {
        Space::store(self, addr, lanes, mask);
    }

    #[inline]
    fn rights(&self, addr: u32) -> Rights {
        Space::rights(self, addr)
    }

    #[inline]
    fn expect(&self, line: u32) {
        self.prefetch(line);
    }
}

/// Whoever hears from a cache.
pub trait Uplink {
    /// Takes a message that leaves for the home in cycle `now`.
    fn tell_home(&mut self, now: u64, message: L1Request);
    /// Takes word for the home that `agent` has evicted a clean line by itself, and not with a miss.
    ///
    /// # Panics
    /// Unless it is implemented. Only a cache with several MSHRs calls it.
    fn dropped(&mut self, _now: u64, agent: Agent, _line: Line) {
        panic!("{agent} has several MSHRs, so its `Uplink` must implement `dropped`");
    }
    /// Notes that `agent` holds `line` in `state` from the end of cycle `now`. A first store to an
    /// exclusive line goes unnoted.
    fn changed(&mut self, now: u64, agent: Agent, line: Line, state: State);
}
