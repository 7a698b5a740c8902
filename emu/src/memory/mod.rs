//! Guest memory: the one store that every core, cache and system call works on.

mod chunks;
mod words;

use std::ops::BitOr;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use words::Words;

/// The size of a page, the unit of [`Rights`].
pub const PAGE: u32 = 4096;

/// What a guest may do with a page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rights(u8);

impl Rights {
    /// No access.
    pub const NONE: Self = Self(0);
    /// Loads.
    pub const READ: Self = Self(1);
    /// Stores.
    pub const WRITE: Self = Self(2);
    /// Fetches.
    pub const EXECUTE: Self = Self(4);
    /// Not a right, but a mark: the system answers the loads and stores that the page forbids.
    pub const SERVED: Self = Self(8);

    /// The rights in the low three bits, which are those of Linux's `PROT_` flags.
    #[inline]
    pub const fn from_bits(bits: u32) -> Self {
        Self((bits & 7) as u8)
    }

    /// The inverse of [`Rights::from_bits`].
    #[inline]
    pub const fn bits(self) -> u32 {
        self.0 as u32 & 7
    }

    /// Whether these rights include all of `needed`.
    #[inline]
    pub const fn allow(self, needed: Self) -> bool {
        self.0 & needed.0 == needed.0
    }
}

impl BitOr for Rights {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The host refused to reserve an address space.
#[derive(Debug, thiserror::Error)]
#[error(
    "cannot reserve any addresses for the guest's memory ({0}); raise the limit on virtual memory \
     (`ulimit -v`)"
)]
pub struct ReserveError(#[source] std::io::Error);

/// One 32-bit address space. Clones share it.
///
/// Accessors check no rights; that is the caller's job. Untouched pages read as zero and cost
/// nothing.
#[derive(Clone)]
pub struct Space {
    id: u16,
    words: Words,
    local: Option<Arc<Local>>,
}

/// A core's own memory. The space that it lies over has no rights at those addresses.
pub struct Local {
    /// It takes the addresses below this.
    pub below: u32,
    /// Its contents.
    pub space: Space,
}

impl Space {
    /// An empty space with no rights anywhere. `id` tells it from others in shared caches.
    pub fn new(id: u16) -> Result<Self, ReserveError> {
        Ok(Self { id, words: Words::reserve().map_err(ReserveError)?, local: None })
    }

    /// This space as one core sees it that has a new memory of its own below an address.
    ///
    /// Accessors do not reach that memory, but [`Space::at`] and [`Space::local`] do.
    pub(crate) fn with_local(&self, below: u32) -> Result<Self, ReserveError> {
        let local = (below != 0).then(|| Self::new(self.id)).transpose()?;
        Ok(Self { local: local.map(|space| Arc::new(Local { below, space })), ..self.clone() })
    }

    /// The core's own memory, if it has one.
    #[inline]
    pub fn local(&self) -> Option<&Local> {
        self.local.as_deref()
    }

    /// The memory that holds `addr`.
    #[inline]
    pub fn at(&self, addr: u32) -> &Self {
        self.local().filter(|local| addr < local.below).map_or(self, |local| &local.space)
    }

    /// The number given to [`Space::new`].
    #[inline]
    pub fn id(&self) -> u16 {
        self.id
    }

    /// The aligned word around `addr`, in lanes.
    #[inline]
    pub fn load(&self, addr: u32) -> u32 {
        self.words.with_word(addr, |word| word.load(Relaxed))
    }

    /// Writes the bits of `mask` in the aligned word around `addr`.
    ///
    /// This is not atomic: the caller holds the only permission to write the word.
    #[inline]
    pub fn store(&self, addr: u32, lanes: u32, mask: u32) {
        let word = self.words.word(addr);
        // Without the load, a miss in the host's caches stalls nothing.
        let kept = if mask == u32::MAX { 0 } else { word.load(Relaxed) & !mask };
        word.store(kept | lanes & mask, Relaxed);
    }

    /// What [`Space::load`] does for the page around `page`, by the low bits of an address.
    #[inline(always)]
    pub(crate) fn page_reader(&self, page: u32) -> impl Fn(u32) -> u32 + Copy {
        let words = self.words.page(page);
        move |addr| words[(addr % PAGE / 4) as usize].load(Relaxed)
    }

    /// Starts bringing `addr` into the host's caches.
    #[inline]
    pub(crate) fn prefetch(&self, addr: u32) {
        self.words.prefetch(addr);
    }

    // The next eight are for cores that race on several host threads.

    #[inline]
    pub(crate) fn load_acquire(&self, addr: u32) -> u32 {
        self.words.with_word(addr, |word| word.load(Acquire))
    }

    #[inline]
    pub(crate) fn store_release(&self, addr: u32, lanes: u32) {
        self.words.word(addr).store(lanes, Release);
    }

    /// As [`Space::store`], but atomic. Rust has no atomics of two sizes on one word.
    #[inline]
    pub(crate) fn merge(&self, addr: u32, lanes: u32, mask: u32) {
        self.words.word(addr).update(Release, Relaxed, |old| old & !mask | lanes & mask);
    }

    pub(crate) fn load_ordered(&self, addr: u32) -> u32 {
        self.words.word(addr).load(SeqCst)
    }

    pub(crate) fn swap_if(&self, addr: u32, old: u32, new: u32) -> bool {
        self.words.word(addr).compare_exchange(old, new, SeqCst, SeqCst).is_ok()
    }

    #[inline]
    pub(crate) fn load_double(&self, addr: u32) -> u64 {
        self.words.double(addr).load(SeqCst)
    }

    #[inline]
    pub(crate) fn store_double(&self, addr: u32, lanes: u64) {
        self.words.double(addr).store(lanes, Release);
    }

    pub(crate) fn swap_double_if(&self, addr: u32, old: u64, new: u64) -> bool {
        self.words.double(addr).compare_exchange(old, new, SeqCst, SeqCst).is_ok()
    }

    /// The rights of the page around `addr`.
    #[inline]
    pub fn rights(&self, addr: u32) -> Rights {
        Rights(self.words.page_byte(addr).load(Relaxed))
    }

    /// Sets the rights of every page that `len` bytes from `addr` touch.
    pub fn set_rights(&self, addr: u32, len: u32, rights: Rights) {
        let end = (u64::from(addr) + u64::from(len)).min(1 << 32);
        for page in (u64::from(addr & !(PAGE - 1))..end).step_by(PAGE as usize) {
            self.words.page_byte(page as u32).store(rights.0, Relaxed);
        }
    }

    /// Copies bytes out.
    pub fn read(&self, addr: u32, bytes: &mut [u8]) {
        for (offset, byte) in bytes.iter_mut().enumerate() {
            let addr = addr.wrapping_add(offset as u32);
            *byte = (self.load(addr) >> (8 * (addr & 3))) as u8;
        }
    }

    /// Copies bytes in. Their neighbours in a word are safe from it, even if another thread writes them.
    pub fn write(&self, addr: u32, bytes: &[u8]) {
        let (mut addr, mut rest) = (addr, bytes);
        while !rest.is_empty() {
            let offset = addr as usize % 4;
            let (part, mut lanes) =
                (rest.split_off(..rest.len().min(4 - offset)).unwrap_or_default(), [0; 4]);
            lanes[offset..][..part.len()].copy_from_slice(part);
            match (u32::from_le_bytes(lanes), part.len()) {
                (lanes, 4) => self.store_release(addr, lanes),
                (lanes, len) => self.merge(addr, lanes, !(!0 << (8 * len)) << (8 * offset)),
            }
            addr = addr.wrapping_add(part.len() as u32);
        }
    }

    /// If the host has refused memory that the guest touched, what to say. The contents are wrong from then on.
    pub(crate) fn shortage(&self) -> Option<String> {
        let bytes =
            self.words.exhausted_at().or_else(|| self.local()?.space.words.exhausted_at())?;
        Some(format!(
            "the host refused the guest more memory after {} MiB; raise the limit on virtual memory \
             (`ulimit -v`), or use a smaller input",
            bytes >> 20
        ))
    }

    /// Zeroes whole pages and gives their memory back to the host.
    pub(crate) fn discard(&self, addr: u32, len: u32) {
        self.words.discard(addr, len);
    }
}
