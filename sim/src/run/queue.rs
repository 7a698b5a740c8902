//! The messages on their way to one inbox.

use std::collections::VecDeque;

use crate::{Cycle, NEVER};

/// `repr(C)` puts `head` first, where it can be read without knowing `T`.
#[repr(C)]
pub struct Queue<T> {
    /// When the first message arrives.
    pub head: Cycle,
    /// In order of arrival, then of the link's rank.
    messages: VecDeque<((Cycle, usize), T)>,
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self { head: NEVER, messages: VecDeque::new() }
    }
}

impl<T> Queue<T> {
    #[inline]
    pub fn push(&mut self, arrival: Cycle, rank: usize, message: T) {
        let key = (arrival, rank);
        // Senders that run ahead push out of order, but never by much.
        match self.messages.iter().rev().take_while(|(other, _)| *other > key).count() {
            0 => self.messages.push_back((key, message)),
            later => self.messages.insert(self.messages.len() - later, (key, message)),
        }
        self.head = self.head.min(arrival);
    }

    /// The messages that arrive in `cycle` over the link of that rank.
    pub fn arriving(&self, cycle: Cycle, rank: usize) -> impl Iterator<Item = &T> {
        let due = self.messages.iter().take_while(move |((arrival, _), _)| *arrival <= cycle);
        due.filter(move |(key, _)| *key == (cycle, rank)).map(|(_, message)| message)
    }

    #[inline]
    pub fn pop_by(&mut self, cycle: Cycle) -> Option<T> {
        if self.head > cycle {
            return None;
        }
        let (_, message) = self.messages.pop_front()?;
        self.head = self.messages.front().map_or(NEVER, |((arrival, _), _)| *arrival);
        Some(message)
    }
}
