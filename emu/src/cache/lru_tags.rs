//! An L1's tags under plain LRU: a word for each line, so that a hit is one comparison.

use std::ops::Range;

use super::Shape;
use super::protocol::State;

/// The page may be read or, in an instruction cache, executed.
pub const MAY_READ: u32 = 1;
pub const MAY_WRITE: u32 = 2;
const STATE_SHIFT: u32 = 2;
const STATE: u32 = 3 << STATE_SHIFT;
/// All that a store needs.
pub const DIRTY_AND_WRITABLE: u32 = STATE | MAY_WRITE;
const FLAGS: u32 = STATE | MAY_WRITE | MAY_READ;

/// A line's address, with its state and its page's rights in the low bits. 0 is an empty way.
#[derive(Clone, Copy, Default)]
pub struct Tag(u32);

impl Tag {
    pub fn new(line: u32, state: State, rights: u32) -> Self {
        Self(if state == State::Invalid {
            0
        } else {
            line | (state as u32) << STATE_SHIFT | rights
        })
    }

    #[inline]
    pub fn line(self) -> u32 {
        self.0 & !FLAGS
    }

    #[inline]
    pub fn state(self) -> State {
        [State::Invalid, State::Shared, State::Exclusive, State::Modified]
            [((self.0 & STATE) >> STATE_SHIFT) as usize]
    }

    pub fn rights(self) -> u32 {
        self.0 & (MAY_READ | MAY_WRITE)
    }
}

/// Each set is kept in order of use, most recent first, with its empty ways last.
pub struct LruTags {
    tags: Box<[Tag]>,
    ways: usize,
    line_shift: u32,
    line_mask: u32,
    set_mask: u32,
}

impl LruTags {
    pub fn new(Shape { size, ways, line_size }: Shape) -> Self {
        let lines = size / line_size;
        Self {
            tags: vec![Tag::default(); lines as usize].into(),
            ways: ways as usize,
            line_shift: line_size.trailing_zeros(),
            line_mask: !(line_size - 1),
            set_mask: lines / ways - 1,
        }
    }

    #[inline(always)]
    pub fn line(&self, addr: u32) -> u32 {
        addr & self.line_mask
    }

    #[inline(always)]
    fn first_way(&self, addr: u32) -> usize {
        ((addr >> self.line_shift) & self.set_mask) as usize * self.ways
    }

    #[inline(always)]
    fn set(&mut self, addr: u32) -> &mut [Tag] {
        let first = self.first_way(addr);
        &mut self.tags[first..first + self.ways]
    }

    /// Whether the line is here with all of `flags`. If so, it counts as used.
    #[inline(always)]
    pub fn hit(&mut self, addr: u32, flags: u32) -> bool {
        let (mask, wanted) = (self.line_mask | flags, self.line(addr) | flags);
        self.tags[self.first_way(addr)].0 & mask == wanted || self.hit_later(addr, mask, wanted)
    }

    #[inline]
    fn hit_later(&mut self, addr: u32, mask: u32, wanted: u32) -> bool {
        let set = self.set(addr);
        let way = set.iter().position(|tag| tag.0 & mask == wanted);
        way.inspect(|&way| move_to_front(set, way)).is_some()
    }

    fn way(set: &[Tag], line: u32) -> Option<usize> {
        set.iter().position(|tag| tag.line() == line && tag.state() != State::Invalid)
    }

    /// The line's tag, or an empty one.
    pub fn find(&mut self, line: u32) -> Tag {
        let set = self.set(line);
        Self::way(set, line).map(|way| set[way]).unwrap_or_default()
    }

    /// Puts a line first in its set, in its old way or else in the last, which must be empty.
    pub fn install(&mut self, tag: Tag) {
        let set = self.set(tag.line());
        let way = Self::way(set, tag.line()).unwrap_or(set.len() - 1);
        set[way] = tag;
        move_to_front(set, way);
    }

    /// Lowers a line to `state` at most, and returns the state that it had.
    pub fn lower(&mut self, line: u32, state: State) -> State {
        let set = self.set(line);
        let Some(way) = Self::way(set, line) else { return State::Invalid };
        let old = set[way];
        set[way] = Tag::new(line, old.state().min(state), old.rights());
        if state == State::Invalid {
            set[way..].rotate_left(1);
        }
        old.state()
    }

    /// Empties the last way of a line's set, and returns what it held.
    pub fn make_room(&mut self, line: u32) -> Tag {
        self.set(line).last_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Gives the lines in `addrs` the rights that their pages have now.
    pub fn refresh_rights(&mut self, addrs: &Range<u32>, rights: impl Fn(u32) -> u32) {
        let one_line = addrs.len() <= 1 << self.line_shift && self.line(addrs.start) == addrs.start;
        let tags = if one_line { self.set(addrs.start) } else { &mut self.tags };
        // Most changes concern no line here, and this loop is vectorised.
        let (start, len) = (addrs.start, addrs.len() as u32);
        if !tags.iter().fold(false, |any, tag| any | (tag.line().wrapping_sub(start) < len)) {
            return;
        }
        for tag in tags.iter_mut().filter(|tag| addrs.contains(&tag.line())) {
            *tag = Tag::new(tag.line(), tag.state(), rights(tag.line()));
        }
    }
}

/// For a few ways, this beats the call behind `rotate_right`.
#[inline(always)]
pub fn move_to_front<T: Copy>(set: &mut [T], way: usize) {
    let mut carried = set[way];
    for entry in &mut set[..=way] {
        std::mem::swap(entry, &mut carried);
    }
}
