//! Renaming: every result in flight has a value of its own, which its readers wait for.
//!
//! Each RUU slot owns spare values. Dispatch swaps one with the value that a register stood for, and
//! a squash swaps them back. By the time the slot is used again the old value has no reader left,
//! so a commit has nothing to copy or free.

use super::slots::{Ring, SLOTS, Seq, Slots};
use crate::isa::renaming::REGISTERS;

/// Names a value.
pub type Tag = u8;

/// Tables of this length need no check on a [`Tag`] or a register.
const TAGS: usize = 1 << Tag::BITS;
const _: () = assert!(REGISTERS + 2 * SLOTS <= TAGS);

const PENDING: u64 = u64::MAX;

pub struct Values {
    /// Who waits for their first operand, and who for another.
    pub blocked: [Slots; 2],
    /// By register.
    newest: [Tag; TAGS],
    spare: Ring<[Tag; 2], SLOTS>,
    bits: [u64; TAGS],
    /// The first cycle in which a reader may issue, or [`PENDING`].
    ready_at: [u64; TAGS],
    /// Who waits for each as their first operand, and who as another.
    readers: [[Slots; TAGS]; 2],
}

impl Values {
    /// `initial` gives each register's value.
    pub fn new(initial: impl Fn(u8) -> u64) -> Self {
        let bits = |tag| if tag < REGISTERS { initial(tag as u8) } else { 0 };
        Self {
            blocked: [Slots::NONE; 2],
            newest: std::array::from_fn(|register| register as Tag),
            spare: Ring::from_fn(|slot| [0, 1].map(|half| (REGISTERS + 2 * slot + half) as Tag)),
            bits: std::array::from_fn(bits),
            ready_at: [0; TAGS],
            readers: [[Slots::NONE; TAGS]; 2],
        }
    }

    #[inline(always)]
    pub fn newest(&self, register: u8) -> Tag {
        self.newest[usize::from(register)]
    }

    /// What a register stood for before it became the `index`th result of `writer`.
    #[inline(always)]
    pub fn replaced(&self, writer: Seq, index: usize) -> Tag {
        self.spare[writer][index]
    }

    /// Makes `register` stand for the `index`th result of `writer`.
    #[inline(always)]
    pub fn rename(&mut self, register: u8, writer: Seq, index: usize) -> Tag {
        let tag = self.spare[writer][index];
        self.swap(register, writer, index);
        self.ready_at[usize::from(tag)] = PENDING;
        self.readers[0][usize::from(tag)] = Slots::NONE;
        self.readers[1][usize::from(tag)] = Slots::NONE;
        tag
    }

    /// Undoes [`Values::rename`], if all later ones are undone.
    #[inline(always)]
    pub fn swap(&mut self, register: u8, writer: Seq, index: usize) {
        std::mem::swap(&mut self.newest[usize::from(register)], &mut self.spare[writer][index]);
    }

    #[inline(always)]
    pub fn is_ready(&self, tag: Tag, now: u64) -> bool {
        self.ready_at[usize::from(tag)] <= now
    }

    /// Blocks `reader` for as long as a value is pending.
    #[inline(always)]
    pub fn wait(&mut self, tag: Tag, reader: Slots, operand: usize) {
        self.readers[operand][usize::from(tag)] |= reader;
        // No cycle is so late that it has the sign of `PENDING`.
        self.blocked[operand] |= reader.masked(self.ready_at[usize::from(tag)] as i64 >> 63);
    }

    /// Undoes [`Values::wait`], so that the value does not wake the slot's next user.
    #[inline(always)]
    pub fn forget(&mut self, tag: Tag, readers: Slots, operand: usize) {
        self.readers[operand][usize::from(tag)] -= readers;
    }

    #[inline(always)]
    pub fn get(&self, tag: Tag) -> u64 {
        self.bits[usize::from(tag)]
    }

    /// Sets a value, which stays pending until it is published.
    #[inline(always)]
    pub fn set(&mut self, tag: Tag, bits: u64) {
        self.bits[usize::from(tag)] = bits;
    }

    /// Lets a value's readers issue after cycle `now`.
    #[inline(always)]
    pub fn publish(&mut self, tag: Tag, now: u64) {
        self.ready_at[usize::from(tag)] = now + 1;
        self.blocked[0] -= self.readers[0][usize::from(tag)];
        self.blocked[1] -= self.readers[1][usize::from(tag)];
    }
}
