//! The L2's tags under plain LRU: the fast way. Each set is kept in order of use, most recent first.

use coreswap_emu::cache::move_to_front;
use coreswap_emu::cache::replacement::Geometry;

use super::tag::Tag;
use crate::coherence::Line;

/// The tags are bare words, so that the host gives them zeroed pages only once they are used.
pub struct LruTags {
    /// The first way of each set. With many slices, most sets hold one line, and these are all that the
    /// host's own caches have to keep.
    first: Vec<u64>,
    /// The other ways, set by set.
    later: Vec<u64>,
    later_ways: usize,
    line_shift: u32,
}

/// One set.
struct Set<'a> {
    first: &'a mut u64,
    later: &'a mut [u64],
}

impl Set<'_> {
    /// Moves a line to the first way. Returns whether it is here.
    #[inline]
    fn promote(&mut self, line: Line) -> bool {
        let first = Tag(*self.first);
        if first.is_empty() || first.holds(line) {
            return !first.is_empty();
        }
        let way = self.later.iter().position(|&other| Tag(other).holds(line));
        way.inspect(|&way| self.promote_later(way)).is_some()
    }

    /// Moves the way that a new line would take to the front.
    #[inline]
    fn promote_victim(&mut self) {
        if !Tag(*self.first).is_empty() && !self.later.is_empty() {
            self.promote_later(self.later.len() - 1);
        }
    }

    #[inline]
    fn promote_later(&mut self, way: usize) {
        std::mem::swap(self.first, &mut self.later[way]);
        move_to_front(self.later, way);
    }
}

impl LruTags {
    pub fn new(Geometry { sets, ways, line_size, .. }: Geometry) -> Self {
        let (first, later) = (vec![0; sets], vec![0; sets * (ways - 1)]);
        Self { first, later, later_ways: ways - 1, line_shift: line_size.trailing_zeros() }
    }

    #[inline]
    fn set(&mut self, line: Line) -> Set<'_> {
        let set = (line.addr >> self.line_shift) as usize & (self.first.len() - 1);
        let later = &mut self.later[set * self.later_ways..][..self.later_ways];
        Set { first: &mut self.first[set], later }
    }

    /// Whether the line is here. If so, it counts as used.
    #[inline]
    pub fn hit(&mut self, line: Line) -> bool {
        self.set(line).promote(line)
    }

    /// Takes a line in. Returns a dirty one that had to go.
    #[inline]
    pub fn install(&mut self, line: Line, dirty: bool) -> Option<Line> {
        let mut set = self.set(line);
        if set.promote(line) {
            *set.first = Tag(*set.first).dirtied_if(dirty).0;
            return None;
        }
        set.promote_victim();
        Tag(std::mem::replace(set.first, Tag::new(line).dirtied_if(dirty).0)).dirty_line()
    }
}
