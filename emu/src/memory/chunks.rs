//! An address space that takes the host's addresses a chunk at a time, as the guest touches them.
//!
//! The guest sees no difference, so its results are the same.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use memmap2::{MmapOptions, MmapRaw};

pub const CHUNK: usize = 256 << 10;
/// What is left for the simulator itself, which could not report a failure of its own allocator.
const HEADROOM: usize = 32 << 20;

/// Takes `len` bytes of the host's addresses, if `headroom` more are to be had.
pub fn reserve(len: usize, headroom: usize) -> io::Result<MmapRaw> {
    let map = |len| MmapOptions::new().len(len).no_reserve_swap().map_anon();
    let mapping = map(len)?;
    if headroom > 0 {
        map(headroom)?;
    }
    Ok(mapping.into())
}

pub struct Chunks {
    /// `None` for one that the host refused.
    table: Vec<OnceLock<Option<MmapRaw>>>,
    /// Stands in for those until the run is ended, since an access cannot fail.
    spare: MmapRaw,
    is_exhausted: AtomicBool,
}

impl Chunks {
    pub fn new() -> io::Result<Self> {
        let spare = reserve(CHUNK, HEADROOM)?;
        let table = (0..(1 << 32) / CHUNK).map(|_| OnceLock::new()).collect();
        Ok(Self { table, spare, is_exhausted: AtomicBool::new(false) })
    }

    /// The chunk around `addr`, if that has been touched.
    pub fn get(&self, addr: u32) -> Option<&MmapRaw> {
        self.table[addr as usize / CHUNK].get()?.as_ref()
    }

    #[inline]
    pub fn place(&self, addr: u32) -> *mut u8 {
        let chunk = self.table[addr as usize / CHUNK].get_or_init(|| {
            reserve(CHUNK, HEADROOM).inspect_err(|_| self.is_exhausted.store(true, Relaxed)).ok()
        });
        chunk.as_ref().unwrap_or(&self.spare).as_mut_ptr().wrapping_add(addr as usize % CHUNK)
    }

    /// The bytes that the host gave, if it has refused more.
    pub fn exhausted_at(&self) -> Option<usize> {
        let given = || self.table.iter().filter_map(OnceLock::get).flatten().count() * CHUNK;
        self.is_exhausted.load(Relaxed).then(given)
    }
}
