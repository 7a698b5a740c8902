//! An L1's tags, kept the fast way for plain LRU, or else the plain way under any policy.

use std::ops::Range;

use coreswap_sim::Counters;

use super::lru_tags::{LruTags, Tag};
use super::mshrs::Cause;
use super::protocol::State;
use super::{Replacement, Sets, Shape};

#[derive(Clone, Copy)]
struct Entry {
    tag: Tag,
    /// Why it was fetched, until its first use.
    unused: Option<Cause>,
}

fn is(line: u32) -> impl Fn(&Entry) -> bool {
    move |entry| entry.tag.line() == line
}

pub struct Tags {
    /// Under a policy these stay empty, so that every access leaves the inlined path by itself.
    pub lru: LruTags,
    sets: Option<Box<Sets<Entry>>>,
}

impl Tags {
    pub fn new(shape: Shape) -> Self {
        Self { lru: LruTags::new(shape), sets: None }
    }

    pub fn with_policy(shape: Shape, policy: Box<dyn Replacement>) -> Self {
        let lru = LruTags::new(Shape { size: shape.line_size, ways: 1, ..shape });
        Self { lru, sets: Some(Box::new(Sets::new(shape.geometry(), policy))) }
    }

    #[inline]
    pub fn have_policy(&self) -> bool {
        self.sets.is_some()
    }

    /// The line's tag, or an empty one.
    #[inline]
    pub fn find(&mut self, line: u32) -> Tag {
        let Some(sets) = &mut self.sets else { return self.lru.find(line) };
        sets.find(line, is(line)).and_then(|way| *way).map(|entry| entry.tag).unwrap_or_default()
    }

    /// Uses a line that is here, and gives it this tag. At its first use, says why it was fetched.
    #[inline]
    pub fn touch(&mut self, tag: Tag) -> Option<Cause> {
        let Some(sets) = &mut self.sets else {
            self.lru.install(tag);
            return None;
        };
        let entry = sets.touch(tag.line(), is(tag.line()), |entry| entry.unused.is_none())?;
        entry.tag = tag;
        entry.unused.take()
    }

    /// Takes in a line, or a better state for one. Returns what had to go, which is nothing unless
    /// several misses have been open in its set.
    #[inline]
    pub fn fill(&mut self, tag: Tag, cause: Cause) -> Tag {
        let Some(sets) = &mut self.sets else {
            self.lru.install(tag);
            return Tag::default();
        };
        if let Some(entry) = sets.touch(tag.line(), is(tag.line()), |_| false) {
            entry.tag = tag;
            return Tag::default();
        }
        let victim = sets.fill(tag.line(), Entry { tag, unused: Some(cause) });
        victim.map(|entry| entry.tag).unwrap_or_default()
    }

    /// Lowers a line to `state` at most, and returns the state that it had.
    #[inline]
    pub fn lower(&mut self, line: u32, state: State) -> State {
        let Some(sets) = &mut self.sets else { return self.lru.lower(line, state) };
        let Some(way) = sets.find(line, is(line)) else { return State::Invalid };
        let Some(Entry { tag, unused }) = way.take() else { return State::Invalid };
        if state != State::Invalid {
            *way =
                Some(Entry { tag: Tag::new(line, tag.state().min(state), tag.rights()), unused });
        }
        tag.state()
    }

    /// Evicts a line if this one's set is full.
    #[inline]
    pub fn make_room(&mut self, line: u32) -> Tag {
        let Some(sets) = &mut self.sets else { return self.lru.make_room(line) };
        sets.make_room(line).map(|entry| entry.tag).unwrap_or_default()
    }

    /// Gives the lines in `addrs` the rights that their pages have now.
    pub fn refresh_rights(&mut self, addrs: &Range<u32>, rights: impl Fn(u32) -> u32) {
        let Some(sets) = &mut self.sets else { return self.lru.refresh_rights(addrs, rights) };
        for Entry { tag, .. } in sets.iter_mut().filter(|entry| addrs.contains(&entry.tag.line())) {
            *tag = Tag::new(tag.line(), tag.state(), rights(tag.line()));
        }
    }

    pub fn report(&self, counters: &mut Counters) {
        self.sets.iter().for_each(|sets| sets.report(counters));
    }
}
