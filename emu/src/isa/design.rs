//! What is known of a core on a board.

use std::ops::RangeInclusive;

use crate::ports::Pins;

/// The extensions whose bits come after those of the letters, in order.
const NAMED: [&str; 5] = ["Zba", "Zbb", "Zbs", "Zicond", "Zmmul"];

/// What kind of core a board holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Design {
    /// Our own in-order core.
    InOrder,
    /// Somebody's RISC-V core.
    Rtl {
        /// A bit for each letter from A, as in `misa`. Z stands for Zicsr and machine-mode traps.
        /// Zba, Zbb, Zbs, Zicond and Zmmul follow.
        extensions: u32,
    },
}

impl Design {
    /// Whether this is somebody's core, with the extension of that letter.
    pub(crate) fn lists(self, letter: u8) -> bool {
        self.has_bit((letter - b'A').into())
    }

    /// Likewise for any name, such as "M" or "Zbb".
    pub(crate) fn lists_named(self, name: &str) -> bool {
        match name.as_bytes() {
            &[letter] => self.lists(letter),
            [b'Z', b'b', _] if self.lists(b'B') => true,
            _ => NAMED.iter().position(|it| *it == name).is_some_and(|at| self.has_bit(26 + at)),
        }
    }

    /// The extensions that it lists and that have no letter.
    pub(crate) fn named(self) -> impl Iterator<Item = &'static str> {
        NAMED.into_iter().filter(move |name| self.lists_named(name))
    }

    fn has_bit(self, bit: usize) -> bool {
        matches!(self, Self::Rtl { extensions } if extensions >> bit & 1 != 0)
    }
}

/// What a core of [`Design::Rtl`] has beside its instructions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Features {
    /// The pins that reach it. A hart id other than 0 stands for that pin.
    pub pins: Pins,
    /// A cache of its own, outside the coherence protocol.
    pub data_cache: Option<DataCache>,
    /// Whether it shows the instructions that it retires.
    pub has_rvfi: bool,
    /// Whether it has atomic instructions that look like plain loads and stores on its bus.
    pub has_unmarked_atomics: bool,
    /// The multiple to which it rounds `mtvec` down, or 0 if nobody knows.
    pub vector_alignment: u32,
}

/// A write-through data cache inside a core.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DataCache {
    /// The instructions that empty it. They may change any register.
    pub invalidate: Vec<u32>,
    /// The addresses that it leaves alone.
    pub uncached: Vec<RangeInclusive<u32>>,
}

impl DataCache {
    /// Whether it may keep a copy of `addr`.
    pub fn covers(&self, addr: u32) -> bool {
        !self.uncached.iter().any(|range| range.contains(&addr))
    }
}

impl Features {
    /// Whether the core may keep a copy of `addr` in a data cache of its own.
    pub fn caches(&self, addr: u32) -> bool {
        self.data_cache.as_ref().is_some_and(|cache| cache.covers(addr))
    }
}
