//! The mapping behind an address space, seen as atomics so that sharing it is sound.
#![allow(unsafe_code)]

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};

use memmap2::{MmapOptions, MmapRaw, UncheckedAdvice};

use super::PAGE;

const GUEST_BYTES: usize = 1 << 32;
const PAGES: usize = GUEST_BYTES / PAGE as usize;
/// A multiple of every host's page size.
const HOST_PAGE: usize = 64 << 10;

/// Every word of a 32-bit address space, followed by one byte for each of its pages.
#[derive(Clone)]
pub struct Words {
    /// A copy of the mapping's address, to save a load on every access.
    base: *mut u8,
    mapping: Arc<MmapRaw>,
}

// SAFETY: `base` points into `mapping`, which lives as long, and is only used through atomics.
unsafe impl Send for Words {}
// SAFETY: as for `Send`.
unsafe impl Sync for Words {}

impl Words {
    pub fn reserve() -> io::Result<Self> {
        let mapping = MmapOptions::new().len(GUEST_BYTES + PAGES).no_reserve_swap().map_anon()?;
        let mapping = Arc::new(MmapRaw::from(mapping));
        Ok(Self { base: mapping.as_mut_ptr(), mapping })
    }

    #[inline]
    pub fn word(&self, addr: u32) -> &AtomicU32 {
        // SAFETY: the mapping is page-aligned and covers every 32-bit offset.
        unsafe { AtomicU32::from_ptr(self.base.add((addr & !3) as usize).cast()) }
    }

    #[inline]
    pub fn page_byte(&self, addr: u32) -> &AtomicU8 {
        // SAFETY: the mapping ends with one byte for each page.
        unsafe { AtomicU8::from_ptr(self.base.add(GUEST_BYTES + (addr / PAGE) as usize)) }
    }

    #[inline]
    pub fn prefetch(&self, addr: u32) {
        let _word = self.word(addr).as_ptr();
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every such host has the instruction, and it only hints.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_word.cast());
        }
    }

    pub fn discard(&self, addr: u32, len: u32) {
        let (start, end) = (addr as usize, (addr as usize + len as usize).min(GUEST_BYTES));
        let inner_start = start.next_multiple_of(HOST_PAGE).min(end);
        let inner_len = (end - inner_start) / HOST_PAGE * HOST_PAGE;
        // SAFETY: on Linux this zeroes private anonymous pages, which to atomics is a plain store.
        let drop_pages = || unsafe {
            self.mapping.unchecked_advise_range(UncheckedAdvice::DontNeed, inner_start, inner_len)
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
