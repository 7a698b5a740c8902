//! How long a byte link's silence may last, and how long its frames may be.

use std::time::Duration;

use super::batch::payload::SHORT;

const LEAST_SILENCE: Duration = Duration::from_millis(2);
const MOST_SILENCE: Duration = Duration::from_millis(250);
/// After so many clean trips in a row, frames may be twice as long.
const CLEAN_TRIPS: u32 = 16;

/// What the driver has learnt about its link.
pub struct Pace {
    /// The running mean of round trips.
    usual: Duration,
    /// The silence after which a frame counts as lost.
    pub silence: Duration,
    /// The longest payload to send or ask for, in words.
    pub limit: usize,
    capacity: usize,
    clean: u32,
}

impl Pace {
    pub fn new(capacity: usize) -> Self {
        Self { usual: Duration::ZERO, silence: LEAST_SILENCE, limit: capacity, capacity, clean: 0 }
    }

    /// A frame was answered, `took` after it was last sent.
    pub fn answered(&mut self, took: Duration) {
        self.expect((self.usual * 7 + took.min(self.silence)) / 8);
        self.clean += 1;
        if self.clean >= CLEAN_TRIPS {
            (self.limit, self.clean) = ((self.limit * 2).min(self.capacity), 0);
        }
    }

    /// A repeat turned out to be needless, so the board is slower than it seemed.
    pub fn was_hasty(&mut self) {
        self.expect((self.usual * 2).clamp(LEAST_SILENCE / 2, MOST_SILENCE));
    }

    fn expect(&mut self, usual: Duration) {
        (self.usual, self.silence) = (usual, (usual * 3).clamp(LEAST_SILENCE, MOST_SILENCE));
    }

    pub fn failed(&mut self, silently: bool) {
        self.clean = 0;
        if silently {
            self.silence = (self.silence * 2).min(MOST_SILENCE);
        }
    }

    /// A frame of this many words did not get through.
    pub fn too_long(&mut self, words: usize) {
        self.expect(self.usual);
        self.limit = (words / 2).max(SHORT).min(self.capacity);
    }
}

/// Counts the frames that had to be sent again.
///
/// A silence may be a mere slow board. A second answer then shows that the repeat was needless, so
/// such repeats count only once the next trip has ended without one.
#[derive(Default)]
pub struct Retries {
    pub count: u64,
    /// Repeats after a silence, in the last trip and in this one.
    doubtful: [u64; 2],
}

impl Retries {
    pub fn repeated(&mut self, silently: bool) {
        *if silently { &mut self.doubtful[1] } else { &mut self.count } += 1;
    }

    /// Says whether that was for a repeat after a silence.
    pub fn answered_twice(&mut self) -> bool {
        self.doubtful.iter_mut().find(|count| **count > 0).map(|count| *count -= 1).is_some()
    }

    pub fn trip_ended(&mut self) {
        self.count += self.doubtful[0];
        self.doubtful = [self.doubtful[1], 0];
    }
}
