//! Where the routers are, and the way from one to another.

use coreswap_sim::Cycle;

use super::Class;
use crate::coherence::Interleaving;
use crate::model::Model;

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

#[derive(Clone, Copy)]
pub struct Shape {
    pub tiles: usize,
    pub columns: usize,
    /// Cycles from a flit's entering a router to its leaving, at the least.
    pub hop_cycles: Cycle,
    /// Flits that an input holds.
    pub buffer: usize,
    pub interleaving: Interleaving,
    /// Flits that a line adds to a packet's one.
    line_flits: u16,
}

/// The mesh is as square as so many tiles allow.
pub fn columns(tiles: usize) -> usize {
    (tiles - 1).isqrt() + 1
}

impl Shape {
    pub fn new(model: &Model) -> Self {
        Self {
            tiles: model.cores,
            columns: columns(model.cores),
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

    pub fn name<C: Class>(&self, router: usize) -> String {
        format!("tile{router}.{}", C::NAME)
    }
}

/// The output that leads from `at` towards `to`: along the row first.
#[inline]
pub fn row_first(at: Place, to: Place) -> usize {
    // A table, because the host cannot predict branches on this.
    const OUTPUTS: [[u8; 3]; 3] =
        [[WEST as u8; 3], [NORTH as u8, TILE as u8, SOUTH as u8], [EAST as u8; 3]];
    let side = |axis: usize| (to[axis].cmp(&at[axis]) as i8 + 1) as usize;
    OUTPUTS[side(0)][side(1)].into()
}

#[inline]
pub fn hops(from: Place, to: Place) -> u64 {
    (from[0].abs_diff(to[0]) + from[1].abs_diff(to[1])).into()
}
