//! The mapping behind an address space, seen as atomics so that sharing it is sound.
#![allow(unsafe_code)]

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64, Ordering::Relaxed};

use memmap2::{MmapRaw, UncheckedAdvice};

use super::PAGE;
use super::chunks::{CHUNK, Chunks, reserve};

const GUEST_BYTES: usize = 1 << 32;
const PAGES: usize = GUEST_BYTES / PAGE as usize;
/// A multiple of every host's page size.
const HOST_PAGE: usize = 64 << 10;
/// What a whole space must leave of a limit on the host's addresses.
const HEADROOM: usize = 1 << 30;

/// Every word of a 32-bit address space, and one byte for each of its pages.
#[derive(Clone)]
pub struct Words {
    /// Copies of the mappings' addresses, to save a load on every access. This is null for chunks.
    base: *mut u8,
    page_bytes: *mut u8,
    mappings: Arc<(Store, MmapRaw)>,
}

enum Store {
    Whole(MmapRaw),
    /// For a host that refuses so many addresses.
    Chunks(Chunks),
}

// SAFETY: the pointers point into `mappings`, which lives as long, and are only used through atomics.
unsafe impl Send for Words {}
// SAFETY: as for `Send`.
unsafe impl Sync for Words {}

impl Words {
    pub fn reserve() -> io::Result<Self> {
        reserve(GUEST_BYTES, HEADROOM)
            .map_or_else(|_| Self::in_chunks(), |whole| Self::new(Store::Whole(whole)))
    }

    pub fn in_chunks() -> io::Result<Self> {
        Self::new(Store::Chunks(Chunks::new()?))
    }

    fn new(store: Store) -> io::Result<Self> {
        let pages = reserve(PAGES, 0)?;
        let base = match &store {
            Store::Whole(whole) => whole.as_mut_ptr(),
            Store::Chunks(_) => std::ptr::null_mut(),
        };
        Ok(Self { base, page_bytes: pages.as_mut_ptr(), mappings: Arc::new((store, pages)) })
    }

    /// Where the byte at `addr` is. The rest of its page is around it.
    #[inline]
    fn place(&self, addr: u32) -> *mut u8 {
        if self.base.is_null() {
            return self.place_slowly(addr);
        }
        self.base.wrapping_add(addr as usize)
    }

    #[cold]
    #[inline(never)]
    fn place_slowly(&self, addr: u32) -> *mut u8 {
        match &self.mappings.0 {
            Store::Whole(whole) => whole.as_mut_ptr().wrapping_add(addr as usize),
            Store::Chunks(chunks) => chunks.place(addr),
        }
    }

    #[inline]
    pub fn word(&self, addr: u32) -> &AtomicU32 {
        // SAFETY: every address has a place in a page-aligned mapping that lives as long as `self`.
        unsafe { AtomicU32::from_ptr(self.place(addr & !3).cast()) }
    }

    /// The same for the hottest uses. With a copy of `act` for each kind of store, the host adds for nothing.
    #[inline(always)]
    pub fn with_word<T>(&self, addr: u32, act: impl FnOnce(&AtomicU32) -> T) -> T {
        if self.base.is_null() {
            return self.with_word_slowly(addr, act);
        }
        act(self.word(addr))
    }

    #[cold]
    #[inline(never)]
    fn with_word_slowly<T>(&self, addr: u32, act: impl FnOnce(&AtomicU32) -> T) -> T {
        act(self.word(addr))
    }

    /// The words of the page around `addr`.
    #[inline]
    pub fn page(&self, addr: u32) -> &[AtomicU32; PAGE as usize / 4] {
        // SAFETY: as for a word, since a page is in one piece.
        unsafe { &*self.place(addr & !(PAGE - 1)).cast() }
    }

    /// The aligned doubleword around `addr`, on a little-endian host.
    #[inline]
    pub fn double(&self, addr: u32) -> &AtomicU64 {
        // SAFETY: both words are mapped, and aligned as one. Accesses of two sizes meet only where a
        // guest's threads race so, and every 64-bit host keeps those coherent.
        unsafe { AtomicU64::from_ptr(self.word(addr & !7).as_ptr().cast()) }
    }

    #[inline]
    pub fn page_byte(&self, addr: u32) -> &AtomicU8 {
        // SAFETY: that mapping has one byte for each page.
        unsafe { AtomicU8::from_ptr(self.page_bytes.add((addr / PAGE) as usize)) }
    }

    #[inline]
    pub fn prefetch(&self, addr: u32) {
        let _place = self.base.wrapping_add(addr as usize);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every such host has the instruction, and it only hints, whatever the address.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_place.cast());
        }
    }

    /// The bytes that the host gave, if it has refused more.
    pub fn exhausted_at(&self) -> Option<usize> {
        match &self.mappings.0 {
            Store::Whole(_) => None,
            Store::Chunks(chunks) => chunks.exhausted_at(),
        }
    }

    pub fn discard(&self, addr: u32, len: u32) {
        let (start, end) = (addr as usize, (addr as usize + len as usize).min(GUEST_BYTES));
        match &self.mappings.0 {
            Store::Whole(whole) => self.discard_in(whole, 0, start, end),
            Store::Chunks(chunks) => {
                for origin in (start / CHUNK * CHUNK..end).step_by(CHUNK) {
                    if let Some(chunk) = chunks.get(origin as u32) {
                        self.discard_in(chunk, origin, start.max(origin), end.min(origin + CHUNK));
                    }
                }
            }
        }
    }

    /// `mapping` holds the addresses from `origin` on.
    fn discard_in(&self, mapping: &MmapRaw, origin: usize, start: usize, end: usize) {
        let inner_start = start.next_multiple_of(HOST_PAGE).min(end);
        let inner_len = (end - inner_start) / HOST_PAGE * HOST_PAGE;
        let offset = inner_start - origin;
        // SAFETY: on Linux this zeroes private anonymous pages, which to atomics is a plain store.
        let drop_pages = || unsafe {
            mapping.unchecked_advise_range(UncheckedAdvice::DontNeed, offset, inner_len)
        };
        let dropped = cfg!(target_os = "linux") && inner_len > 0 && drop_pages().is_ok();
        let rest = if dropped { inner_start + inner_len } else { inner_start };
        for addr in (start..inner_start).step_by(4).chain((rest..end).step_by(4)) {
            // Reading first leaves untouched pages unallocated.
            let word = self.word(addr as u32);
            if word.load(Relaxed) != 0 {
                word.store(0, Relaxed);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_hold_what_a_whole_space_does() {
        let addrs = [0, 0xf_fffc, 0x10_0000, 0x11_0ffc, 0x31_1000, 0x7fff_0000, 0xffff_0000, !3];
        for words in [Words::reserve(), Words::in_chunks()].map(Result::unwrap) {
            addrs.iter().for_each(|&addr| words.word(addr).store(!addr, Relaxed));
            words.discard(0xf_f000, 0x21_2000);
            for addr in addrs {
                let kept = !(0xf_f000..0x31_1000).contains(&addr);
                assert_eq!(words.word(addr).load(Relaxed), if kept { !addr } else { 0 });
            }
        }
    }
}
