//! A mapping of device memory or of a shared file, reached one word at a time.
//!
//! Touching a file that has shrunk, or a device that was removed, raises SIGBUS. A handler then
//! puts zeros in the mapping's place, which the doorbell protocol recognises as no reply.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{Ordering::SeqCst, compiler_fence};

use memmap2::{MmapOptions, MmapRaw};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};
use nix::unistd::{SysconfVar, sysconf};

thread_local! {
    /// The start and length of the window that this thread is touching, if any.
    static TOUCHING: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
}

static EARLIER_HANDLER: OnceLock<nix::Result<SigAction>> = OnceLock::new();

pub struct Window(MmapRaw);

impl Window {
    /// Maps `len` bytes from `offset`, which must be at the start of a page.
    pub fn map(file: &File, offset: u64, len: usize) -> io::Result<Self> {
        let action = SigAction::new(
            SigHandler::SigAction(on_bus_error),
            SaFlags::SA_ONSTACK,
            SigSet::empty(),
        );
        // SAFETY: the handler makes only system calls, and reads a thread-local without a destructor.
        (*EARLIER_HANDLER.get_or_init(|| unsafe { sigaction(Signal::SIGBUS, &action) }))?;
        MmapOptions::new().offset(offset).len(len).map_raw(file).map(Self)
    }

    /// The word at byte `offset`.
    #[inline]
    pub fn read(&self, offset: usize) -> u32 {
        // SAFETY: `touch` gives an aligned pointer into the mapping, to which no reference exists.
        u32::from_le(self.touch(offset, |word| unsafe { word.read_volatile() }))
    }

    #[inline]
    pub fn write(&self, offset: usize, value: u32) {
        // SAFETY: as for `read`, and the mapping is writable.
        self.touch(offset, |word| unsafe { word.write_volatile(value.to_le()) });
    }

    #[inline]
    fn touch<T>(&self, offset: usize, access: impl FnOnce(*mut u32) -> T) -> T {
        let (start, len) = (self.0.as_mut_ptr(), self.0.len());
        let word = start.wrapping_add(offset).cast::<u32>();
        assert!(offset / 4 < len / 4 && word.is_aligned(), "offset {offset} is not in the window");
        TOUCHING.set((start as usize, len));
        compiler_fence(SeqCst);
        let result = access(word);
        compiler_fence(SeqCst);
        TOUCHING.set((0, 0));
        result
    }
}

/// The offset at which a UIO device shows its map with this number.
pub fn uio_offset(map: usize) -> usize {
    map * sysconf(SysconfVar::PAGE_SIZE).ok().flatten().map_or(4096, |size| size as usize)
}

/// Keeps the accesses before it ahead of those after it, as a device sees them.
#[inline]
pub fn barrier() {
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a barrier changes no state. Rust's own fence orders accesses only among the CPUs.
    unsafe {
        std::arch::asm!("dmb osh", options(nostack, preserves_flags));
    }
    std::sync::atomic::fence(std::sync::atomic::Ordering::AcqRel);
}

extern "C" fn on_bus_error(_signal: c_int, info: *mut libc::siginfo_t, _context: *mut c_void) {
    let (start, len) = TOUCHING.get();
    // SAFETY: the kernel passes a valid `info`. The range that is replaced is a live `Window`'s own.
    let replaced = unsafe {
        let rights = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
        ((*info).si_addr() as usize).wrapping_sub(start) < len
            && libc::mmap(start as *mut c_void, len, rights, flags, -1, 0) != libc::MAP_FAILED
    };
    if !replaced && let Some(Ok(earlier)) = EARLIER_HANDLER.get() {
        // SAFETY: this handler was installed before. It gets the fault when the access is retried.
        _ = unsafe { sigaction(Signal::SIGBUS, earlier) };
    }
}
