//! The L2's tags. It need not hold what the L1s hold.

use coreswap_emu::cache::move_to_front;

use super::protocol::Line;
use crate::model::Cache;

const VALID: u64 = 1;
const DIRTY: u64 = 2;

/// Each set is kept in order of use, most recent first.
pub struct L2Tags {
    /// The first way of each set. With many slices, most sets hold one line, and these are all that the
    /// host's own caches have to keep.
    first: Vec<u64>,
    /// The other ways, set by set.
    later: Vec<u64>,
    later_ways: usize,
    line_shift: u32,
}

impl L2Tags {
    pub fn new(cache: Cache, line_size: u32) -> Self {
        let (sets, later_ways) =
            ((cache.size / line_size / cache.ways) as usize, cache.ways as usize - 1);
        let (first, later) = (vec![0; sets], vec![0; sets * later_ways]);
        Self { first, later, later_ways, line_shift: line_size.trailing_zeros() }
    }

    /// Moves a line to its set's first way, and returns that way and the line's tag when clean. If the line
    /// is not here, `evicts` moves the way that it would take.
    #[inline]
    fn bring(&mut self, line: Line, evicts: bool) -> (&mut u64, u64) {
        let set = (line.addr >> self.line_shift) as usize & (self.first.len() - 1);
        let tag = u64::from(line.space) << 32 | u64::from(line.addr) | VALID;
        let first = &mut self.first[set];
        if *first != 0 && *first & !DIRTY != tag {
            let later = &mut self.later[set * self.later_ways..][..self.later_ways];
            let last = self.later_ways.checked_sub(1).filter(|_| evicts);
            if let Some(way) = later.iter().position(|other| other & !DIRTY == tag).or(last) {
                std::mem::swap(first, &mut later[way]);
                move_to_front(later, way);
            }
        }
        (first, tag)
    }

    /// Whether the line is here. If so, it counts as used.
    pub fn hit(&mut self, line: Line) -> bool {
        let (way, tag) = self.bring(line, false);
        *way & !DIRTY == tag
    }

    /// Takes a line in. Returns whether a dirty one had to go.
    pub fn install(&mut self, line: Line, dirty: bool) -> bool {
        let (way, tag) = self.bring(line, true);
        let (found, was_dirty) = (*way & !DIRTY == tag, *way & DIRTY != 0);
        *way = if dirty || (was_dirty && found) { tag | DIRTY } else { tag };
        was_dirty && !found
    }
}
