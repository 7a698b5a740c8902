//! Where the routers are, and the way from one to another.

use coreswap_sim::Cycle;

use crate::coherence::Interleaving;
use crate::model::{Model, mesh_columns};

/// A router's ports. An input is named for the way in which its flits were going.
pub const EAST: usize = 0;
pub const WEST: usize = 1;
pub const SOUTH: usize = 2;
pub const NORTH: usize = 3;
pub const TILE: usize = 4;
pub const WAYS: [usize; 4] = [EAST, WEST, SOUTH, NORTH];
pub const PORTS: usize = 5;

/// A router's column and row.
pub type Place = [u8; 2];
/// From one place to another.
pub type Offset = [i8; 2];
/// The most columns, and the most rows.
pub const WIDEST: usize = 16;

#[derive(Clone, Copy)]
pub struct Shape {
    pub tiles: usize,
    pub agents: usize,
    pub columns: usize,
    /// Cycles from a flit's entering a router to its leaving, at the least.
    pub hop_cycles: Cycle,
    /// Flits that an input holds.
    pub buffer: usize,
    pub interleaving: Interleaving,
    /// Flits that a line adds to a packet's one.
    line_flits: u16,
}

impl Shape {
    pub fn new(model: &Model) -> Self {
        Self {
            tiles: model.cores,
            agents: model.agents(),
            columns: mesh_columns(model.cores),
            hop_cycles: model.mesh_latency,
            buffer: model.mesh_buffer,
            interleaving: Interleaving::new(model),
            line_flits: model.line_size.div_ceil(model.mesh_width) as u16,
        }
    }

    /// The last row has all its routers even if it lacks tiles, so that every route exists.
    pub fn routers(&self) -> usize {
        self.tiles.next_multiple_of(self.columns)
    }

    pub fn place(&self, router: usize) -> Place {
        [(router % self.columns) as u8, (router / self.columns) as u8]
    }

    /// The next router that way, around the edge if need be.
    pub fn neighbour(&self, router: usize, way: usize) -> usize {
        let (columns, routers) = (self.columns, self.routers());
        let row_start = router - router % columns;
        match way {
            EAST => row_start + (router + 1) % columns,
            WEST => row_start + (router + columns - 1) % columns,
            SOUTH => (router + columns) % routers,
            _ => (router + routers - columns) % routers,
        }
    }

    #[inline]
    pub fn flits(&self, with_data: bool) -> u16 {
        1 + u16::from(with_data) * self.line_flits
    }
}

#[inline]
pub fn offset(from: Place, to: Place) -> Offset {
    [0, 1].map(|axis| to[axis].wrapping_sub(from[axis]) as i8)
}

/// The output that leads towards a router at this offset: along the row first.
pub fn row_first([across, down]: Offset) -> usize {
    match (across, down) {
        (1.., _) => EAST,
        (..0, _) => WEST,
        (0, 1..) => SOUTH,
        (0, ..0) => NORTH,
        (0, 0) => TILE,
    }
}

#[inline]
pub fn hops([across, down]: Offset) -> u64 {
    (across.unsigned_abs() + down.unsigned_abs()).into()
}
