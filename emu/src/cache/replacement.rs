//! Replacement policies: which line of a full set has to go.

use coreswap_sim::Counters;

use crate::Part;

/// The shape of one cache, as its parts see it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Geometry {
    /// The number of sets, a power of two.
    pub sets: usize,
    /// Lines in a set, from 1 to 64.
    pub ways: usize,
    /// Bytes in a line, a power of two.
    pub line_size: u32,
}

impl Geometry {
    /// A cache of this shape.
    pub fn new(sets: usize, ways: usize, line_size: u32) -> Self {
        Self { sets, ways, line_size }
    }
}

/// The replacement policy of one cache. Empty ways are filled without asking it.
pub trait Replacement: Part {
    /// A line has arrived in this way.
    fn filled(&mut self, set: usize, way: usize);
    /// The line in this way is used. `reused` is false for the access that it was fetched for, and
    /// for a write-back into the L2.
    fn used(&mut self, _set: usize, _way: usize, _reused: bool) {}
    /// The way to empty in a set that is full.
    fn victim(&mut self, set: usize) -> usize;
    /// Adds counters of its own. They appear under the cache's name.
    fn report(&self, _counters: &mut Counters) {}
}

dyn_clone::clone_trait_object!(Replacement);

/// Evicts the line that was used longest ago.
#[derive(Clone, Debug)]
pub struct Lru {
    ways: usize,
    clock: u64,
    /// By set, and then by way.
    last_used: Vec<u64>,
}

impl Lru {
    /// For an empty cache.
    pub fn new(Geometry { sets, ways, .. }: Geometry) -> Self {
        Self { ways, clock: 0, last_used: vec![0; sets * ways] }
    }
}

impl Replacement for Lru {
    fn filled(&mut self, set: usize, way: usize) {
        self.used(set, way, false);
    }

    fn used(&mut self, set: usize, way: usize, _reused: bool) {
        self.clock += 1;
        self.last_used[set * self.ways + way] = self.clock;
    }

    fn victim(&mut self, set: usize) -> usize {
        (0..self.ways).min_by_key(|way| self.last_used[set * self.ways + way]).unwrap_or(0)
    }
}

/// Tree pseudo-LRU: each node of a binary tree over the ways points away from the half used last.
#[derive(Clone, Debug)]
pub struct TreePlru {
    ways: usize,
    /// For each set, a bit for each node that points to its upper half. Node n has children 2n and
    /// 2n + 1, and the root is 1.
    trees: Vec<u64>,
}

impl TreePlru {
    /// For an empty cache. If the ways are no power of two, the tree lacks its last leaves.
    pub fn new(Geometry { sets, ways, .. }: Geometry) -> Self {
        Self { ways, trees: vec![0; sets] }
    }
}

impl Replacement for TreePlru {
    fn filled(&mut self, set: usize, way: usize) {
        self.used(set, way, false);
    }

    fn used(&mut self, set: usize, way: usize, _reused: bool) {
        let (tree, mut node) = (&mut self.trees[set], self.ways.next_power_of_two() + way);
        while node > 1 {
            let (parent, is_lower) = (node / 2, node.is_multiple_of(2));
            *tree = *tree & !(1 << parent) | u64::from(is_lower) << parent;
            node = parent;
        }
    }

    fn victim(&mut self, set: usize) -> usize {
        let (mut node, mut way, mut half) = (1, 0, self.ways.next_power_of_two() / 2);
        while half > 0 {
            let upper = self.trees[set] >> node & 1 != 0 && way + half < self.ways;
            (node, way) = if upper { (2 * node + 1, way + half) } else { (2 * node, way) };
            half /= 2;
        }
        way
    }
}

/// Evicts any line, by a sequence that follows from a seed.
#[derive(Clone, Debug)]
pub struct Random {
    ways: usize,
    state: u64,
}

impl Random {
    /// For an empty cache.
    pub fn new(Geometry { ways, .. }: Geometry, seed: u64) -> Self {
        Self { ways, state: seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) }
    }
}

impl Replacement for Random {
    fn filled(&mut self, _set: usize, _way: usize) {}

    fn victim(&mut self, _set: usize) -> usize {
        self.state = self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        // Only the high bits of this generator are good.
        (((self.state >> 32) * self.ways as u64) >> 32) as usize
    }
}

/// Static re-reference interval prediction, with two bits a line and promotion on a hit.
///
/// A new line is expected again late, so a scan cannot push out lines that are reused.
#[derive(Clone, Debug)]
pub struct Srrip {
    ways: usize,
    /// By set, and then by way: from 0 for soon to [`Srrip::DISTANT`].
    predictions: Vec<u8>,
}

impl Srrip {
    const DISTANT: u8 = 3;

    /// For an empty cache.
    pub fn new(Geometry { sets, ways, .. }: Geometry) -> Self {
        Self { ways, predictions: vec![0; sets * ways] }
    }
}

impl Replacement for Srrip {
    fn filled(&mut self, set: usize, way: usize) {
        self.predictions[set * self.ways + way] = Self::DISTANT - 1;
    }

    fn used(&mut self, set: usize, way: usize, reused: bool) {
        if reused {
            self.predictions[set * self.ways + way] = 0;
        }
    }

    fn victim(&mut self, set: usize) -> usize {
        let set = &mut self.predictions[set * self.ways..][..self.ways];
        let ageing = Self::DISTANT - set.iter().copied().max().unwrap_or(0);
        set.iter_mut().for_each(|prediction| *prediction += ageing);
        set.iter().position(|&prediction| prediction == Self::DISTANT).unwrap_or(0)
    }
}
