//! Decoded instructions, by address.
//!
//! An entry is used only if it was decoded from the very word that was just fetched. So nothing
//! ever needs invalidating, and any cores may share one cache.

use std::any::Any;
use std::cell::RefCell;

use crate::isa::{Isa, Registers};

const ENTRIES: usize = 1 << 14;
/// No register has this bit, and every instruction reads it. So a core's test for a late result
/// finds an interrupt too, at no cost.
pub const ATTENTION: Registers = 1 << 62;

pub struct Decoded<I: Isa> {
    pub lanes: u32,
    pub op: I::Op,
    pub reads: Registers,
}

impl<I: Isa> Decoded<I> {
    #[cold]
    #[inline(never)]
    fn new(lanes: u32) -> Self {
        let (op, reads) = I::decode(I::ARCH.swap_lanes(lanes));
        Self { lanes, op, reads: reads | ATTENTION }
    }
}

pub struct DecodeCache<I: Isa>(Box<[Decoded<I>; ENTRIES]>);

thread_local! {
    static CACHE: RefCell<Option<Box<dyn Any>>> = const { RefCell::new(None) };
}

impl<I: Isa> DecodeCache<I> {
    #[cold]
    pub fn new() -> Self {
        let entries: Box<[Decoded<I>]> = (0..ENTRIES).map(|_| Decoded::new(0)).collect();
        Self(entries.try_into().unwrap_or_else(|_| unreachable!("collected ENTRIES entries")))
    }

    /// Lends out this thread's cache. With one each, many cores would crowd the host's own caches.
    #[inline]
    pub fn with<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        CACHE.with_borrow_mut(|slot| {
            loop {
                match slot.as_mut().and_then(|cache| cache.downcast_mut()) {
                    Some(cache) => return work(cache),
                    None => *slot = Some(Box::new(Self::new())),
                }
            }
        })
    }

    #[inline(always)]
    pub fn get(&mut self, pc: u32, lanes: u32) -> &Decoded<I> {
        let entry = &mut self.0[(pc >> I::ARCH.alignment_bits()) as usize % ENTRIES];
        if entry.lanes != lanes {
            *entry = Decoded::new(lanes);
        }
        entry
    }
}
