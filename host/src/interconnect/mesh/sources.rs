//! The packets of a [`Network`](super::network::Network), from their tile's queue to their arrival.

use coreswap_sim::Cycle;

use super::channels::{Channels, Flit, Flits};
use super::class::Packet;
use super::shape::{Offset, Place, Shape, hops, offset};

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Parcel<M> {
    pub message: M,
    pub entered: Cycle,
    offset: Offset,
    flits: u16,
    /// The parcel behind it, in its tile's queue or among the spare ones.
    next: u32,
}

impl<M> Parcel<M> {
    pub fn hops(&self) -> u64 {
        hops(self.offset)
    }
}

/// A tile with a queue.
#[derive(Clone, Copy)]
struct Source {
    tile: u16,
    /// Flits of the first parcel that have left.
    fed: u16,
    first: u32,
}

#[derive(Clone, Copy)]
struct Tile {
    place: Place,
    /// The end of its queue.
    last: u32,
}

pub struct Sources<M> {
    parcels: Vec<Parcel<M>>,
    spare: u32,
    under_way: usize,
    tiles: Vec<Tile>,
    sources: Vec<Source>,
}

impl<M: Copy> Sources<M> {
    pub fn new(shape: &Shape) -> Self {
        let tiles =
            (0..shape.tiles).map(|at| Tile { place: shape.place(at), last: NONE }).collect();
        Self { parcels: Vec::new(), spare: NONE, under_way: 0, tiles, sources: Vec::new() }
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.under_way == 0
    }

    #[inline(always)]
    pub fn add(&mut self, Packet { from, to, flits, message }: Packet<M>, entered: Cycle) {
        let [start, end] = [from, to].map(|tile| self.tiles[usize::from(tile)].place);
        let parcel = Parcel { message, entered, offset: offset(start, end), flits, next: NONE };
        if self.spare == NONE {
            self.spare = self.parcels.len() as u32;
            self.parcels.push(parcel);
        }
        let number = self.spare;
        self.spare = std::mem::replace(&mut self.parcels[number as usize], parcel).next;
        self.under_way += 1;
        match std::mem::replace(&mut self.tiles[usize::from(from)].last, number) {
            NONE => self.sources.push(Source { tile: from, fed: 0, first: number }),
            last => self.parcels[last as usize].next = number,
        }
    }

    /// Adds to `fresh` the next flit of each tile whose last one has left.
    #[inline(always)]
    pub fn feed(&mut self, channels: &mut Channels, fresh: &mut Flits) {
        use std::hint::select_unpredictable as select;
        let mut kept = 0;
        for at in 0..self.sources.len() {
            let mut source = self.sources[at];
            let tile = usize::from(source.tile);
            if channels.admit(tile) {
                let parcel = &self.parcels[source.first as usize];
                let is_tail = source.fed + 1 == parcel.flits;
                fresh.push(Flit::new(
                    tile,
                    parcel.offset,
                    source.first,
                    [source.fed == 0, is_tail],
                ));
                source.fed = select(is_tail, 0, source.fed + 1);
                source.first = select(is_tail, parcel.next, source.first);
                let last = &mut self.tiles[tile].last;
                *last = select(source.first == NONE, NONE, *last);
            }
            self.sources[kept] = source;
            kept += usize::from(source.first != NONE);
        }
        self.sources.truncate(kept);
    }

    /// Gives up a packet that has arrived.
    #[inline(always)]
    pub fn finish(&mut self, number: u32) -> Parcel<M> {
        let parcel = &mut self.parcels[number as usize];
        parcel.next = std::mem::replace(&mut self.spare, number);
        self.under_way -= 1;
        *parcel
    }
}
