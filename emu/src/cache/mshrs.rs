//! Miss status holding registers: the misses that an L1 has open.

/// Why a line was asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// An access waits for it.
    Demand,
    /// An out-of-order core knows of an access that will need it.
    Early,
    Prefetch,
}

#[derive(Clone, Copy)]
pub struct Mshr {
    pub line: u32,
    pub cause: Cause,
    /// When it was sent, unless as a prefetch.
    pub missed_at: Option<u64>,
}

pub struct Mshrs {
    open: Vec<Mshr>,
    count: usize,
}

impl Mshrs {
    pub fn new(count: usize) -> Self {
        Self { open: Vec::with_capacity(count), count }
    }

    #[inline]
    pub fn are_empty(&self) -> bool {
        self.open.is_empty()
    }

    #[inline]
    pub fn are_full(&self) -> bool {
        self.open.len() >= self.count
    }

    /// Prefetches leave the last of several to the core.
    pub fn have_room_to_prefetch(&self) -> bool {
        self.open.len() < (self.count - 1).max(1)
    }

    #[inline]
    pub fn find(&mut self, line: u32) -> Option<&mut Mshr> {
        self.open.iter_mut().find(|mshr| mshr.line == line)
    }

    #[inline]
    pub fn open(&mut self, now: u64, line: u32, cause: Cause) {
        self.open.push(Mshr { line, cause, missed_at: (cause != Cause::Prefetch).then_some(now) });
    }

    #[inline]
    pub fn close(&mut self, line: u32) -> Option<Mshr> {
        let at = self.open.iter().position(|mshr| mshr.line == line)?;
        Some(self.open.swap_remove(at))
    }
}
