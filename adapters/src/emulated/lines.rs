//! The data in one cache of an emulated board.

use coreswap_emu::cache::protocol::State;
use coreswap_emu::cache::{Contents, Shape};
use coreswap_emu::memory::Rights;

/// No line starts here.
const NO_LINE: u32 = 1;

/// The place of one line. It keeps an invalid line's data until another needs it, since a cache
/// sends a line after it has given it up.
#[derive(Clone, Copy)]
pub struct Slot {
    pub line: u32,
    pub state: State,
    pub rights: Rights,
    /// Stored to since the host last saw it.
    pub changed: bool,
}

pub struct Lines {
    pub slots: Box<[Slot]>,
    words: Box<[u32]>,
    ways: usize,
    line_shift: u32,
    set_mask: u32,
}

impl Lines {
    pub fn new(Shape { size, ways, line_size }: Shape) -> Self {
        let empty =
            Slot { line: NO_LINE, state: State::Invalid, rights: Rights::NONE, changed: false };
        Self {
            slots: vec![empty; (size / line_size) as usize].into(),
            words: vec![0; size as usize / 4].into(),
            ways: ways as usize,
            line_shift: line_size.trailing_zeros(),
            set_mask: size / line_size / ways - 1,
        }
    }

    #[inline(always)]
    fn search(&self, addr: u32, wanted: impl Fn(&Slot) -> bool) -> Option<usize> {
        let first = (addr >> self.line_shift & self.set_mask) as usize * self.ways;
        self.slots[first..first + self.ways].iter().position(wanted).map(|way| first + way)
    }

    /// The slot that holds or last held the line around `addr`.
    #[inline(always)]
    pub fn find(&self, addr: u32) -> Option<usize> {
        let line = addr >> self.line_shift << self.line_shift;
        self.search(addr, |slot| slot.line == line)
    }

    /// Gives `line` a slot. There is one for any line that the cache has asked for.
    pub fn admit(&mut self, line: u32) -> Option<usize> {
        let at = self.find(line).or_else(|| self.search(line, |slot| slot.state == State::Invalid));
        at.inspect(|&at| (self.slots[at].line, self.slots[at].changed) = (line, false))
    }

    pub fn words(&mut self, slot: usize) -> &mut [u32] {
        let count = 1 << (self.line_shift - 2);
        &mut self.words[slot * count..][..count]
    }

    #[inline(always)]
    fn word_at(&self, slot: usize, addr: u32) -> usize {
        (slot << self.line_shift | addr as usize & ((1 << self.line_shift) - 1)) / 4
    }
}

impl Contents for Lines {
    /// The host knows each core's.
    fn space(&self) -> u16 {
        0
    }

    #[inline(always)]
    fn load(&self, addr: u32) -> u32 {
        self.find(addr).map_or(0, |slot| self.words[self.word_at(slot, addr)])
    }

    #[inline(always)]
    fn store(&mut self, addr: u32, lanes: u32, mask: u32) {
        if let Some(slot) = self.find(addr) {
            let at = self.word_at(slot, addr);
            self.words[at] = self.words[at] & !mask | lanes & mask;
            self.slots[slot].changed = true;
        }
    }

    fn rights(&self, addr: u32) -> Rights {
        self.find(addr).map_or(Rights::NONE, |slot| self.slots[slot].rights)
    }
}
