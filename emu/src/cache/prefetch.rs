//! Prefetchers: which lines to ask for before they are needed.

use coreswap_sim::Counters;

use super::Geometry;
use crate::Part;
use crate::ports::UNKNOWN_PC;

/// An access that a prefetcher sees: a load or store in an L1, or an L1's miss in the L2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Demand {
    /// The address. In the L2 it is that of a line, and in a slice of one, its address there.
    pub addr: u32,
    /// The address of the instruction behind it, if the core tells.
    pub pc: Option<u32>,
    /// Whether it would have missed without a prefetcher: it does, or is the first to use a
    /// prefetched line.
    pub is_miss: bool,
}

impl Demand {
    /// `pc` may be [`UNKNOWN_PC`].
    pub fn new(addr: u32, pc: u32, is_miss: bool) -> Self {
        Self { addr, pc: (pc != UNKNOWN_PC).then_some(pc), is_miss }
    }
}

/// The prefetcher of one cache.
pub trait Prefetcher: Part {
    /// Sees each access once, and adds addresses to `wanted`, the most urgent first.
    ///
    /// The cache skips those that it has, that it has no room to ask for, or that cannot be read.
    fn observe(&mut self, demand: Demand, wanted: &mut Vec<u32>);
    /// Adds counters of its own. They appear under the cache's name.
    fn report(&self, _counters: &mut Counters) {}
}

dyn_clone::clone_trait_object!(Prefetcher);

/// What became of a cache's prefetches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[doc(hidden)]
pub struct PrefetchCounts {
    pub issued: u64,
    /// Those whose line was wanted before it left again.
    pub useful: u64,
    /// Of the useful ones, those that were wanted before they had arrived.
    pub late: u64,
}

impl PrefetchCounts {
    pub fn report(&self, counters: &mut Counters) {
        counters.add("prefetches_issued", self.issued);
        counters.add("prefetches_useful", self.useful);
        counters.add("prefetches_late", self.late);
    }
}

/// Asks for the next line at each miss, and at the first use of a prefetched line.
#[derive(Clone, Debug)]
pub struct NextLine {
    line_size: u32,
}

impl NextLine {
    /// For a cache of this shape.
    pub fn new(Geometry { line_size, .. }: Geometry) -> Self {
        Self { line_size }
    }
}

impl Prefetcher for NextLine {
    fn observe(&mut self, demand: Demand, wanted: &mut Vec<u32>) {
        wanted.extend(demand.is_miss.then_some(demand.addr.wrapping_add(self.line_size)));
    }
}

/// Follows each instruction's addresses, and runs ahead once two steps in a row are equal.
///
/// Where the PC is unknown, it follows the addresses within each 64 KiB instead.
#[derive(Clone, Debug)]
pub struct Stride {
    line_size: u32,
    degree: u32,
    streams: Box<[Stream; Self::STREAMS]>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Stream {
    /// The instruction or the region.
    owner: Option<u32>,
    last: u32,
    stride: i32,
}

impl Stride {
    const STREAMS: usize = 64;

    /// It keeps `degree` lines ahead of each stream.
    pub fn new(Geometry { line_size, .. }: Geometry, degree: u32) -> Self {
        Self { line_size, degree, streams: Box::new([Stream::default(); _]) }
    }
}

impl Prefetcher for Stride {
    fn observe(&mut self, Demand { addr, pc, .. }: Demand, wanted: &mut Vec<u32>) {
        let owner = pc.map_or(addr >> 16, |pc| pc >> 2);
        let stream = &mut self.streams[owner as usize % Self::STREAMS];
        let known = stream.owner == Some(owner);
        let stride = if known { addr.wrapping_sub(stream.last) as i32 } else { 0 };
        if known && stride == 0 {
            return;
        }
        let old = std::mem::replace(stream, Stream { owner: Some(owner), last: addr, stride });
        if known && stride == old.stride && (addr ^ old.last) >= self.line_size {
            let step = match stride.unsigned_abs() < self.line_size {
                true => stride.signum() * self.line_size as i32,
                false => stride,
            };
            let ahead = |lines| addr.wrapping_add_signed(step.wrapping_mul(lines));
            wanted.extend((1..=self.degree as i32).map(ahead));
        }
    }
}
