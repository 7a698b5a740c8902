//! What the L2 knows of a line.

use crate::coherence::Line;

/// The space and the address of a line, with flags in the address's low bits. 0 is an empty way.
#[derive(Clone, Copy)]
pub struct Tag(pub u64);

const VALID: u64 = 1;
const DIRTY: u64 = 2;
const PREFETCHED: u64 = 4;

impl Tag {
    /// A clean line.
    #[inline]
    pub fn new(line: Line) -> Self {
        Self(u64::from(line.space) << 32 | u64::from(line.addr) | VALID)
    }

    #[inline]
    pub fn line(self) -> Line {
        Line { space: (self.0 >> 32) as u16, addr: (self.0 & !(VALID | DIRTY | PREFETCHED)) as u32 }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub fn holds(self, line: Line) -> bool {
        self.0 & !(DIRTY | PREFETCHED) == Self::new(line).0
    }

    /// Its line, if that has to be written back before it goes.
    #[inline]
    pub fn dirty_line(self) -> Option<Line> {
        (self.0 & DIRTY != 0).then(|| self.line())
    }

    #[inline]
    pub fn dirtied_if(self, dirty: bool) -> Self {
        Self(self.0 | (u64::from(dirty) * DIRTY))
    }

    /// Whether a prefetcher brought it, and nobody has asked for it since.
    pub fn is_prefetched(self) -> bool {
        self.0 & PREFETCHED != 0
    }

    pub fn prefetched(self, prefetched: bool) -> Self {
        Self(self.0 & !PREFETCHED | (u64::from(prefetched) * PREFETCHED))
    }
}
