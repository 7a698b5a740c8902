//! Renaming: every result in flight has a value of its own, which its readers wait for.
//!
//! Each RUU slot owns spare values. Dispatch swaps one with the value that a register stood for, and
//! a squash swaps them back. By the time the slot is used again the old value has no reader left,
//! so a commit has nothing to copy or free.

use super::slots::{Ring, SLOTS, Seq, Slots};
use crate::isa::renaming::REGISTERS;

/// Names a value.
pub type Tag = u16;

const VALUES: usize = (REGISTERS + 2 * SLOTS).next_power_of_two();

const PENDING: u64 = u64::MAX;

#[derive(Default)]
#[repr(align(32))]
struct Value {
    /// Who waits for it as their first operand, and who as another.
    readers: [Slots; 2],
    /// The first cycle in which a reader may issue, or [`PENDING`].
    ready_at: u64,
    bits: u32,
}

pub struct Values {
    /// Who waits for their first operand, and who for another.
    pub blocked: [Slots; 2],
    newest: Ring<Tag, REGISTERS>,
    spare: Ring<[Tag; 2], SLOTS>,
    values: Ring<Value, VALUES>,
}

impl Values {
    /// `initial` gives each register's value.
    pub fn new(initial: impl Fn(u8) -> u32) -> Self {
        let bits = |tag| if tag < REGISTERS { initial(tag as u8) } else { 0 };
        Self {
            blocked: [Slots::NONE; 2],
            newest: Ring::from_fn(|register| register as Tag),
            spare: Ring::from_fn(|slot| [0, 1].map(|half| (REGISTERS + 2 * slot + half) as Tag)),
            values: Ring::from_fn(|tag| Value { bits: bits(tag), ..Value::default() }),
        }
    }

    #[inline(always)]
    pub fn newest(&self, register: u8) -> Tag {
        self.newest[register.into()]
    }

    /// What a register stood for before it became the `index`th result of `writer`.
    #[inline(always)]
    pub fn replaced(&self, writer: Seq, index: usize) -> Tag {
        self.spare[writer][index]
    }

    /// Makes `register` stand for the `index`th result of `writer`.
    #[inline(always)]
    pub fn rename(&mut self, register: u8, writer: Seq, index: usize) -> Tag {
        self.swap(register, writer, index);
        let tag = self.newest(register);
        let value = &mut self.values[tag.into()];
        (value.readers, value.ready_at) = ([Slots::NONE; 2], PENDING);
        tag
    }

    /// Undoes [`Values::rename`], if all later ones are undone.
    #[inline(always)]
    pub fn swap(&mut self, register: u8, writer: Seq, index: usize) {
        std::mem::swap(&mut self.newest[register.into()], &mut self.spare[writer][index]);
    }

    #[inline(always)]
    pub fn is_ready(&self, tag: Tag, now: u64) -> bool {
        self.values[tag.into()].ready_at <= now
    }

    /// Blocks `reader` for as long as a value is pending.
    #[inline(always)]
    pub fn wait(&mut self, tag: Tag, reader: Slots, operand: usize) {
        let value = &mut self.values[tag.into()];
        value.readers[operand] |= reader;
        let pending = value.ready_at == PENDING;
        self.blocked[operand] |= std::hint::select_unpredictable(pending, reader, Slots::NONE);
    }

    /// Undoes [`Values::wait`], so that the value does not wake the slot's next user.
    #[inline(always)]
    pub fn forget(&mut self, tag: Tag, readers: Slots, operand: usize) {
        self.values[tag.into()].readers[operand] -= readers;
    }

    #[inline(always)]
    pub fn get(&self, tag: Tag) -> u32 {
        self.values[tag.into()].bits
    }

    /// Sets a value, which stays pending until it is published.
    #[inline(always)]
    pub fn set(&mut self, tag: Tag, bits: u32) {
        self.values[tag.into()].bits = bits;
    }

    /// Lets a value's readers issue after cycle `now`.
    #[inline(always)]
    pub fn publish(&mut self, tag: Tag, now: u64) {
        let value = &mut self.values[tag.into()];
        value.ready_at = now + 1;
        self.blocked[0] -= value.readers[0];
        self.blocked[1] -= value.readers[1];
    }
}
