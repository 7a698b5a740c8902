//! Sets of RUU entries, a bit for each, so that waking and choosing take no loop.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub, SubAssign};

type Bits = u64;

pub const SLOTS: usize = Bits::BITS as usize;

/// Counts instructions in program order, and wraps. Its remainder is the instruction's slot.
pub type Seq = u32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slots(Bits);

impl Slots {
    pub const NONE: Self = Self(0);

    #[inline(always)]
    pub fn one(seq: Seq) -> Self {
        Self::one_if(seq, true)
    }

    #[inline(always)]
    pub fn one_if(seq: Seq, wanted: bool) -> Self {
        Self(Bits::from(wanted).wrapping_shl(seq))
    }

    /// The set of each member's successor.
    #[inline(always)]
    pub fn following(self) -> Self {
        Self(self.0.rotate_left(1))
    }

    /// Itself if `mask` is all ones, and nothing if it is 0.
    #[inline(always)]
    pub fn masked(self, mask: i64) -> Self {
        Self(self.0 & mask as Bits)
    }

    /// `count` in a row, which must be fewer than all.
    #[inline(always)]
    pub fn run(first: Seq, count: u32) -> Self {
        Self((Bits::wrapping_shl(1, count) - 1).rotate_left(first))
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0 != 0
    }

    #[inline(always)]
    pub fn has(self, seq: Seq) -> bool {
        self.0.wrapping_shr(seq) & 1 != 0
    }

    pub fn count(self) -> u32 {
        self.0.count_ones()
    }

    /// The count, if all are among the eight from `first` on. Not every host has an instruction.
    #[inline(always)]
    pub fn count_near(self, first: Seq) -> u32 {
        const COUNTS: [u8; 256] = {
            let (mut counts, mut byte) = ([0; 256], 0);
            while byte < 256 {
                counts[byte] = byte.count_ones() as u8;
                byte += 1;
            }
            counts
        };
        COUNTS[usize::from(self.0.rotate_right(first) as u8)].into()
    }

    /// How many from `head` on come before the first of these, or [`SLOTS`] if there is none.
    #[inline(always)]
    pub fn distance(self, head: Seq) -> u32 {
        self.0.rotate_right(head).trailing_zeros()
    }

    #[inline(always)]
    pub fn oldest_first(self, head: Seq) -> InOrder {
        InOrder { rest: self.0.rotate_right(head), head }
    }
}

/// The members of a set, by age.
pub struct InOrder {
    rest: Bits,
    head: Seq,
}

impl Iterator for InOrder {
    type Item = Seq;

    #[inline(always)]
    fn next(&mut self) -> Option<Seq> {
        let rest = self.rest;
        self.rest &= rest.checked_sub(1)?;
        Some(self.head.wrapping_add(rest.trailing_zeros()))
    }
}

impl DoubleEndedIterator for InOrder {
    #[inline(always)]
    fn next_back(&mut self) -> Option<Seq> {
        let last = self.rest.checked_ilog2()?;
        self.rest ^= 1 << last;
        Some(self.head.wrapping_add(last))
    }
}

impl BitAnd for Slots {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Slots {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Slots {
    #[inline(always)]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl Sub for Slots {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl SubAssign for Slots {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        self.0 &= !other.0;
    }
}

/// An array that any number indexes, by its remainder.
pub struct Ring<T, const N: usize>([T; N]);

impl<T, const N: usize> Ring<T, N> {
    pub fn from_fn(make: impl FnMut(usize) -> T) -> Self {
        const { assert!(N.is_power_of_two()) };
        Self(std::array::from_fn(make))
    }
}

impl<T, const N: usize> std::ops::Index<u32> for Ring<T, N> {
    type Output = T;

    #[inline(always)]
    fn index(&self, index: u32) -> &T {
        &self.0[index as usize % N]
    }
}

impl<T, const N: usize> std::ops::IndexMut<u32> for Ring<T, N> {
    #[inline(always)]
    fn index_mut(&mut self, index: u32) -> &mut T {
        &mut self.0[index as usize % N]
    }
}
