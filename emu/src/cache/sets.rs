//! Lines in fixed ways under any replacement policy, for the L1 and the L2 alike.

use coreswap_sim::Counters;

use super::{Geometry, Replacement};

/// The tags `T` of one cache.
#[derive(Clone)]
pub struct Sets<T> {
    geometry: Geometry,
    /// A set is made at its first fill, since most of a large L2's never have one.
    sets: Vec<Option<Box<[Option<T>]>>>,
    policy: Box<dyn Replacement>,
}

impl<T: Copy> Sets<T> {
    /// Empty sets.
    pub fn new(geometry: Geometry, policy: Box<dyn Replacement>) -> Self {
        Self { geometry, sets: vec![None; geometry.sets], policy }
    }

    fn set(&self, addr: u32) -> usize {
        (addr >> self.geometry.line_size.trailing_zeros()) as usize & (self.geometry.sets - 1)
    }

    fn way(&self, set: usize, wanted: impl Fn(&T) -> bool) -> Option<usize> {
        self.sets[set].as_ref()?.iter().position(|tag| tag.as_ref().is_some_and(&wanted))
    }

    /// The way in the set of `addr` whose tag is `wanted`. Emptying it invalidates the line.
    pub fn find(&mut self, addr: u32, wanted: impl Fn(&T) -> bool) -> Option<&mut Option<T>> {
        let set = self.set(addr);
        let way = self.way(set, wanted)?;
        Some(&mut self.sets[set].as_mut()?[way])
    }

    /// Likewise, and tells the policy of a use. `reused` is as in [`Replacement::used`].
    pub fn touch(
        &mut self,
        addr: u32,
        wanted: impl Fn(&T) -> bool,
        reused: impl FnOnce(&T) -> bool,
    ) -> Option<&mut T> {
        let set = self.set(addr);
        let way = self.way(set, wanted)?;
        let tag = self.sets[set].as_mut()?[way].as_mut()?;
        self.policy.used(set, way, reused(tag));
        Some(tag)
    }

    /// Evicts a line if the set of `addr` is full.
    ///
    /// # Panics
    /// If the policy names a way that does not exist.
    pub fn make_room(&mut self, addr: u32) -> Option<T> {
        let set = self.set(addr);
        let tags = self.sets[set].as_mut().filter(|tags| tags.iter().all(Option::is_some))?;
        let (way, ways) = (self.policy.victim(set), tags.len());
        assert!(way < ways, "the replacement policy chose way {way}, but a set has only {ways}");
        tags[way].take()
    }

    /// Takes in a line that is not here. Returns the one that had to go.
    pub fn fill(&mut self, addr: u32, tag: T) -> Option<T> {
        let (victim, set, ways) = (self.make_room(addr), self.set(addr), self.geometry.ways);
        let tags = self.sets[set].get_or_insert_with(|| vec![None; ways].into());
        let way = tags.iter().position(Option::is_none).expect("room has been made");
        tags[way] = Some(tag);
        self.policy.filled(set, way);
        victim
    }

    /// The tags of the lines that are held.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.sets.iter_mut().flatten().flatten().flatten()
    }

    /// Adds the policy's own counters.
    pub fn report(&self, counters: &mut Counters) {
        self.policy.report(counters);
    }
}
