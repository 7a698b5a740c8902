//! The L2's tags. It need not hold what the L1s hold.

use coreswap_emu::cache::move_to_front;

use super::protocol::Line;
use crate::model::Cache;

const VALID: u64 = 1;
const DIRTY: u64 = 2;

/// Each set is kept in order of use, most recent first.
pub struct L2Tags {
    tags: Vec<u64>,
    ways: usize,
    line_shift: u32,
    set_mask: u32,
}

impl L2Tags {
    pub fn new(cache: Cache, line_size: u32) -> Self {
        let lines = cache.size / line_size;
        Self {
            tags: vec![0; lines as usize],
            ways: cache.ways as usize,
            line_shift: line_size.trailing_zeros(),
            set_mask: lines / cache.ways - 1,
        }
    }

    /// The line's set, its tag when clean, and its way if it is there.
    fn locate(&mut self, line: Line) -> (&mut [u64], u64, Option<usize>) {
        let first = ((line.addr >> self.line_shift) & self.set_mask) as usize * self.ways;
        let set = &mut self.tags[first..first + self.ways];
        let tag = u64::from(line.space) << 32 | u64::from(line.addr) | VALID;
        let way = set.iter().position(|other| other & !DIRTY == tag);
        (set, tag, way)
    }

    /// Whether the line is here. If so, it counts as used.
    pub fn hit(&mut self, line: Line) -> bool {
        let (set, _, way) = self.locate(line);
        way.inspect(|&way| move_to_front(set, way)).is_some()
    }

    /// Takes a line in. Returns whether a dirty one had to go.
    pub fn install(&mut self, line: Line, dirty: bool) -> bool {
        let (set, tag, found) = self.locate(line);
        let way = found.unwrap_or(set.len() - 1);
        let was_dirty = set[way] & DIRTY != 0;
        set[way] = if dirty || (was_dirty && found.is_some()) { tag | DIRTY } else { tag };
        move_to_front(set, way);
        was_dirty && found.is_none()
    }
}
