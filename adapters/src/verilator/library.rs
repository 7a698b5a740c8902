//! One instance of a design in a library that was built around `shim.cpp`.

#![allow(unsafe_code, reason = "the design is C++")]

use std::ffi::{CStr, CString, c_char, c_void};
use std::path::Path;

use coreswap_hdl::retired;
use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};

use super::BuildError;
use super::data::{self, DataFiles, Find};
use crate::{Batch, DriverError};

type New = unsafe extern "C" fn(Find, *mut c_void) -> *mut c_void;
type Start = unsafe extern "C" fn(*mut c_void, *const *const c_char, usize, bool) -> *const c_char;
type IsRandom = unsafe extern "C" fn() -> bool;
type Run = unsafe extern "C" fn(
    *mut c_void,
    *const u32,
    u32,
    bool,
    bool,
    u32,
    *mut u32,
    &mut bool,
) -> *const c_char;
type TakeDump = unsafe extern "C" fn(*mut c_void) -> *const c_char;
type Free = unsafe extern "C" fn(*mut c_void);
type Exchange = unsafe extern "C" fn(
    *mut c_void,
    *const u8,
    usize,
    *mut u8,
    &mut usize,
    &mut bool,
) -> *const c_char;

/// A socket's inputs beside its words.
#[derive(Clone, Copy)]
pub struct Levels {
    pub pins: u32,
    /// Whether it is in reset.
    pub is_held: bool,
    /// Whether it dumps its signals, if it was built to.
    pub dumps: bool,
}

pub struct Instance {
    opaque: *mut c_void,
    /// A box, which the C++ points at too.
    files: *mut DataFiles,
    start: Start,
    free: Free,
    exchange: Exchange,
    /// A socket's functions, and how many input and output words it has.
    socket: Option<(Run, TakeDump, [usize; 2])>,
    /// Whether it draws on Verilator's random numbers, of which each thread has one stream.
    pub is_random: bool,
}

// SAFETY: an instance has a Verilator context of its own, which the shim selects on every call.
unsafe impl Send for Instance {}

impl Instance {
    /// `words` are the counts of input and output words that a socket was built with.
    pub fn load(
        path: &Path,
        files: DataFiles,
        words: [usize; 2],
    ) -> Result<Self, libloading::Error> {
        // SAFETY: the cache holds only libraries that were built around shim.cpp, whose functions
        // have these types. The library is never unloaded, so they stay valid.
        unsafe {
            let library = Library::open(Some(path), RTLD_NOW | RTLD_LOCAL)?;
            let new = *library.get::<New>(b"coreswap_new")?;
            let start = *library.get::<Start>(b"coreswap_start")?;
            let free = *library.get::<Free>(b"coreswap_free")?;
            let exchange = *library.get::<Exchange>(b"coreswap_exchange")?;
            let run = library.get::<Run>(b"coreswap_run").ok();
            let take_dump = library.get::<TakeDump>(b"coreswap_take_dump").ok();
            let socket = run.zip(take_dump).map(|(run, take_dump)| (*run, *take_dump, words));
            let is_random = library.get::<IsRandom>(b"coreswap_is_random")?();
            library.into_raw();
            let files = Box::into_raw(files.into());
            Ok(Self {
                opaque: new(data::find, files.cast()),
                files,
                start,
                free,
                exchange,
                socket,
                is_random,
            })
        }
    }

    /// Runs the design's `initial` blocks, and resets the shell. It comes before any other call.
    /// One that is `muted` prints nothing, and writes no file.
    pub fn start(&mut self, plusargs: &[String], muted: bool) -> Result<(), BuildError> {
        let strings: Vec<_> = plusargs.iter().flat_map(|text| CString::new(&**text)).collect();
        let pointers: Vec<_> = strings.iter().map(|text| text.as_ptr()).collect();
        // SAFETY: the strings outlive the call, after which nothing else is using the files.
        unsafe {
            let Err(stopped) =
                verdict((self.start)(self.opaque, pointers.as_ptr(), pointers.len(), muted))
            else {
                return Ok(());
            };
            // A `$fopen` may fail to find its file, and go on.
            let said = stopped.to_string();
            let cause = (*self.files).failure.take().filter(|it| said.contains(&it.to_string()));
            Err(cause.map_or(BuildError::Stopped(stopped), BuildError::Data))
        }
    }

    /// Has a design without a front end perform a batch.
    #[inline]
    pub fn perform(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        let (words, reply) = (batch.words(), &mut reply[..batch.reads()]);
        let input = (words.as_ptr().cast(), size_of_val(words));
        // SAFETY: the bursts of a batch are whole, and the reply has room for all of its reads.
        unsafe { self.call(input, (reply.as_mut_ptr().cast(), size_of_val(reply))) }.map(drop)
    }

    /// Runs a socket for up to `cycles`. `reply` gets how many it ran and its outputs, and must hold
    /// the last ones. Returns whether those changed.
    #[inline]
    pub fn run(
        &mut self,
        inputs: &[u32],
        Levels { pins, is_held, dumps }: Levels,
        cycles: u32,
        reply: &mut [u32],
    ) -> Result<bool, DriverError> {
        let (run, _, [input_words, output_words]) = self.socket.expect("a socket");
        assert!(inputs.len() == input_words && reply.len() == 1 + output_words);
        let (inputs, reply, mut changed) = (inputs.as_ptr(), reply.as_mut_ptr(), false);
        // SAFETY: the buffers are as long as the design takes them to be.
        unsafe {
            verdict(run(self.opaque, inputs, pins, is_held, dumps, cycles, reply, &mut changed))
        }?;
        Ok(changed)
    }

    /// What a socket has dumped since the last call.
    pub fn take_dump(&mut self) -> &[u8] {
        let (_, take_dump, _) = self.socket.expect("a socket");
        // SAFETY: the instance keeps the string until the next call, which needs `self` again.
        unsafe { CStr::from_ptr(take_dump(self.opaque)) }.to_bytes()
    }

    /// A socket's retirement words.
    pub fn retired(&mut self) -> Result<[u32; retired::WORDS], DriverError> {
        assert!(self.socket.is_some());
        let mut words = [0; retired::WORDS];
        // SAFETY: a socket reads nothing, and writes that many words.
        unsafe {
            self.call((std::ptr::null(), 0), (words.as_mut_ptr().cast(), size_of_val(&words)))
        }?;
        Ok(words)
    }

    /// Sends bytes to a UART design. Returns how many came back, and whether it has work left.
    pub fn converse(&mut self, input: &[u8], out: &mut [u8]) -> Result<(usize, bool), DriverError> {
        // SAFETY: a UART design stays within the lengths that it is given.
        unsafe { self.call((input.as_ptr(), input.len()), (out.as_mut_ptr(), out.len())) }
    }

    /// # Safety
    /// The buffers must be valid, and be what this kind of design expects.
    #[inline]
    unsafe fn call(
        &mut self,
        (input, count): (*const u8, usize),
        (out, mut room): (*mut u8, usize),
    ) -> Result<(usize, bool), DriverError> {
        let mut busy = false;
        // SAFETY: the caller vouches for the buffers. An error is a string that the instance keeps.
        unsafe { verdict((self.exchange)(self.opaque, input, count, out, &mut room, &mut busy)) }?;
        Ok((room, busy))
    }
}

/// # Safety
/// `error` must be null or a C string.
#[inline]
unsafe fn verdict(error: *const c_char) -> Result<(), DriverError> {
    if error.is_null() {
        return Ok(());
    }
    // SAFETY: the caller vouches for it.
    Err(DriverError::Verilog(unsafe { CStr::from_ptr(error) }.to_string_lossy().into()))
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: both came from `load`, and are not used again.
        unsafe {
            (self.free)(self.opaque);
            drop(Box::from_raw(self.files));
        }
    }
}
