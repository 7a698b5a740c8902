//! Batches as the payloads of a link: cut to a board's capacity, and put together at the far end.

use super::{Batch, MAX_BURST, WRITE, header};

/// A payload of this many words gets through any link that is worth using.
pub const SHORT: usize = 16;

/// A place in a batch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cursor {
    /// The index of a burst's header.
    burst: usize,
    /// The registers of that burst that lie behind.
    done: usize,
    /// The words of the reply that lie behind.
    pub read: usize,
}

/// The part of a batch that goes in one payload.
#[derive(Debug, Default)]
pub struct Piece {
    pub words: Vec<u32>,
    pub start: Cursor,
    pub end: Cursor,
    /// Unless the piece is short, only reads follow this place, so they can be repeated.
    pub first_read: Option<Cursor>,
}

impl Piece {
    /// Becomes as much of `batch` from `start` as needs at most `limit` words each way.
    pub fn cut(&mut self, batch: &Batch, start: Cursor, limit: usize) {
        let long = batch.words.len().max(batch.reads) > SHORT;
        let mut at = start;
        self.words.clear();
        self.first_read = None;
        while let Some(&head) = batch.words.get(at.burst) {
            let (len, write) = (burst_len(head), head & WRITE);
            let Some(free) = limit.checked_sub(self.words.len() + 1) else { break };
            let room = if write != 0 { free } else { limit - (at.read - start.read) };
            if room == 0 || (write != 0 && long && self.first_read.is_some()) {
                break;
            }
            let count = room.min(len - at.done);
            self.words.push(write | header((head as u16).saturating_add(at.done as u16), count));
            if write != 0 {
                self.words.extend(&batch.words[at.burst + 1 + at.done..][..count]);
            } else {
                self.first_read.get_or_insert(at);
                at.read += count;
            }
            at.done += count;
            if at.done == len {
                at.burst += if write != 0 { 1 + len } else { 1 };
                at.done = 0;
            }
        }
        (self.start, self.end) = (start, at);
    }

    /// The length of the piece's reply.
    pub fn reads(&self) -> usize {
        self.end.read - self.start.read
    }

    pub fn is_last_of(&self, batch: &Batch) -> bool {
        self.end.burst >= batch.words.len()
    }
}

impl Batch {
    /// Becomes the batch in `payload`, or an empty one if that is malformed or reads too much.
    pub(crate) fn load(&mut self, payload: impl Iterator<Item = u32>, capacity: usize) {
        self.words.clear();
        self.words.extend(payload);
        self.reads = 0;
        let mut at = 0;
        while let Some(&head) = self.words.get(at) {
            at += 1;
            *if head & WRITE != 0 { &mut at } else { &mut self.reads } += burst_len(head);
        }
        if at > self.words.len() || self.reads > capacity {
            self.words.clear();
            self.reads = 0;
        }
    }
}

fn burst_len(head: u32) -> usize {
    (head >> 16) as usize & MAX_BURST
}
