//! The shape of a shell's L1 caches, and the size of their log.

use std::ops::RangeInclusive;

/// `PROGRESS` can count no more than this.
const LONGEST_LOG: usize = 1 << 14;
/// An event's first word and its address.
const EVENT_WORDS: usize = 2;

/// The L1 caches that a shell gives each of its cores. Sizes are in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the fields are the model's keys")]
pub struct Caches {
    pub line_size: u32,
    pub l1i_size: u32,
    pub l1i_ways: u32,
    pub l1d_size: u32,
    pub l1d_ways: u32,
}

impl Caches {
    /// The model's key for each of [`Caches::registers`].
    pub const KEYS: [&str; 5] = ["line.size", "l1i.size", "l1i.ways", "l1d.size", "l1d.ways"];

    /// What the registers from `LINE_SIZE` upwards read as.
    pub fn registers(&self) -> [u32; 5] {
        [self.line_size, self.l1i_size, self.l1i_ways, self.l1d_size, self.l1d_ways]
    }

    /// The inverse of [`Caches::registers`].
    pub fn from_registers([line_size, l1i_size, l1i_ways, l1d_size, l1d_ways]: [u32; 5]) -> Self {
        Self { line_size, l1i_size, l1i_ways, l1d_size, l1d_ways }
    }

    /// Whether a model could have caches of this shape.
    pub fn is_possible(&self) -> bool {
        let possible = |size: u32, ways: u32| {
            (1..=64).contains(&ways)
                && size <= 1 << 20
                && size.is_multiple_of(ways * self.line_size)
                && (size / (ways * self.line_size)).is_power_of_two()
        };
        self.line_size.is_power_of_two()
            && (16..=256).contains(&self.line_size)
            && possible(self.l1i_size, self.l1i_ways)
            && possible(self.l1d_size, self.l1d_ways)
    }

    /// Whether a shell can give so many cores these caches: its log must have room for their
    /// busiest cycle.
    pub fn fit(&self, cores: usize) -> bool {
        self.is_possible() && !self.log_sizes(cores).is_empty()
    }

    /// The words in a line.
    pub fn line_words(&self) -> usize {
        self.line_size as usize / 4
    }

    /// The words in an event that has a line with it.
    pub fn line_event_words(&self) -> usize {
        EVENT_WORDS + self.line_words()
    }

    /// The most that so many cores can log in a cycle: each two `GET`s, two `EVICTED`s and an `ACK`.
    pub fn cycle_words(&self, cores: usize) -> usize {
        cores * (3 * EVENT_WORDS + 2 * self.line_event_words())
    }

    /// The values of `LOG_SIZE` with which a host can run so many cores.
    pub fn log_sizes(&self, cores: usize) -> RangeInclusive<usize> {
        self.cycle_words(cores) + 2 * self.line_event_words()..=LONGEST_LOG
    }
}
