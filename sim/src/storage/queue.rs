//! The messages on their way to one inbox.

use crate::{Cycle, NEVER};

struct Entry<T> {
    arrival: Cycle,
    rank: u32,
    message: Option<T>,
}

impl<T> Entry<T> {
    const EMPTY: Self = Self { arrival: NEVER, rank: 0, message: None };

    #[inline(always)]
    fn key(&self) -> u128 {
        u128::from(self.arrival) << 64 | u128::from(self.rank)
    }
}

/// `repr(C)` puts `head` first, where it can be read without knowing `T`.
///
/// Senders that run ahead push a few places out of order, so it sorts as it pushes, in one short loop.
#[repr(C)]
pub struct Queue<T> {
    /// When the first message arrives.
    pub head: Cycle,
    /// From `start` on, in order of arrival and then of the link's rank. Its size is 0 or a power of two,
    /// and it is never full.
    ring: Box<[Entry<T>]>,
    start: u32,
    len: u32,
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self { head: NEVER, ring: Box::default(), start: 0, len: 0 }
    }
}

impl<T> Queue<T> {
    #[inline(always)]
    pub fn push(&mut self, arrival: Cycle, rank: u32, message: T) {
        if self.len as usize + 1 >= self.ring.len() {
            self.grow();
        }
        let (entry, ring) = (Entry { arrival, rank, message: Some(message) }, &mut *self.ring);
        let (start, mask) = (self.start as usize, ring.len() - 1);
        let mut at = start + self.len as usize;
        while at > start && ring[(at - 1) & mask].key() > entry.key() {
            ring[at & mask] =
                Entry { message: ring[(at - 1) & mask].message.take(), ..ring[(at - 1) & mask] };
            at -= 1;
        }
        ring[at & mask] = entry;
        self.len += 1;
        self.head = self.head.min(arrival);
    }

    #[cold]
    fn grow(&mut self) {
        let mut ring = std::mem::take(&mut self.ring).into_vec();
        ring.rotate_left(std::mem::take(&mut self.start) as usize);
        ring.resize_with((2 * ring.len()).max(2), || Entry::EMPTY);
        assert!(ring.len() <= 1 << 31, "an inbox holds fewer than 2^31 messages");
        self.ring = ring.into();
    }

    /// The messages that arrive in `cycle` over the link of that rank.
    pub fn arriving(&self, cycle: Cycle, rank: u32) -> impl Iterator<Item = &T> {
        let (wrapped, first) = self.ring.split_at(self.start as usize);
        let due = first.iter().chain(wrapped).take_while(move |entry| entry.arrival <= cycle);
        due.filter(move |entry| (entry.arrival, entry.rank) == (cycle, rank))
            .filter_map(|entry| entry.message.as_ref())
    }

    #[inline]
    pub fn pop_by(&mut self, cycle: Cycle) -> Option<T> {
        if self.head > cycle || self.len == 0 {
            return None;
        }
        let first = &mut self.ring[self.start as usize];
        first.arrival = NEVER;
        let message = first.message.take();
        let next = (self.start + 1) & (self.ring.len() as u32 - 1);
        self.head = self.ring[next as usize].arrival;
        self.len -= 1;
        // Starting over keeps a quiet inbox on one of the host's cache lines.
        self.start = std::hint::select_unpredictable(self.len == 0, 0, next);
        message
    }
}

#[test]
fn gives_messages_by_arrival_then_rank_then_sending() {
    let (mut queue, mut sorted, mut random) = (Queue::default(), Vec::new(), 1u32);
    for now in 0..3000 {
        random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let (arrival, rank) = (now + u64::from(random >> 16) % (1 + now / 50), random >> 30);
        queue.push(arrival, rank, Box::new(now));
        sorted.push((arrival, rank, now));
        sorted.sort_unstable();
        for (.., sent) in sorted.extract_if(.., |(arrival, ..)| *arrival <= now) {
            assert_eq!(queue.pop_by(now), Some(Box::new(sent)));
        }
        assert_eq!(
            (queue.pop_by(now), queue.head),
            (None, sorted.first().map_or(NEVER, |it| it.0))
        );
    }
}
