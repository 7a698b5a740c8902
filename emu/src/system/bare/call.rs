//! What every device on bare metal works with while it serves a core.

use std::collections::HashSet;

use nix::errno::Errno;

use crate::memory::{Rights, Space};
use crate::ports::{Access, AccessKind};
use crate::system::fault::{self, Fault};
use crate::system::streams::{Sink, StreamError, Streams};
use crate::system::{DEVICE_PAGE, Effect, Outcome};

/// A guest cannot flood the terminal with ever new notices.
const MOST_NOTICES: usize = 100;
/// Long transfers are made in pieces of this many bytes.
pub const CHUNK: u64 = 64 << 10;

/// Why a request gets no answer.
pub enum Stop {
    Fault(Fault),
    /// The user asked to stop while a stream was not ready.
    Interrupted,
    End(Outcome),
}

impl Stop {
    pub fn exit(status: u64) -> Self {
        Self::End(Outcome::Exited(status as u8))
    }

    fn of_stream(error: StreamError, doing: &str, advice: &str) -> Self {
        match error {
            StreamError::Interrupted => Self::Interrupted,
            StreamError::Host(Errno::EPIPE) => Self::End(fault::closed_pipe()),
            StreamError::Host(errno) => Self::End(Outcome::Killed {
                signal: fault::SIGPIPE,
                message: format!("cannot {doing} ({errno}); {advice}"),
            }),
        }
    }
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// An access of any width, as a part of the aligned, little-endian doubleword around it.
#[derive(Clone, Copy)]
pub struct Part {
    pub access: Access,
    /// The bits that it covers, and what it stores in them.
    pub mask: u64,
    pub data: u64,
}

impl Part {
    /// `upper` counts only for a doubleword.
    pub fn of(access: Access, upper: u32) -> Self {
        let shift = 8 * (access.addr & 4);
        let mask = if access.is_double() { !0 } else { u64::from(access.mask()) << shift };
        let data = (u64::from(upper) << 32 | u64::from(access.data)) << shift & mask;
        Self { access, mask, data }
    }

    pub fn doubleword(&self) -> u32 {
        self.access.addr & !7
    }

    /// What the doubleword holds after this store.
    pub fn merged(&self, old: u64) -> u64 {
        old & !self.mask | self.data
    }

    /// Answers a load, given the whole doubleword, or a store, given whether a conditional one succeeded.
    pub fn answer(&self, core: usize, value: u64) -> Effect {
        let lanes = match self.access.kind {
            AccessKind::Store => 0,
            AccessKind::StoreConditional => value,
            AccessKind::Load | AccessKind::LoadReserved => value >> (8 * (self.access.addr & 4)),
        };
        match self.access.is_double() {
            true => Effect::AnswerDouble { core, lanes },
            false => Effect::Answer { core, lanes: lanes as u32 },
        }
    }
}

/// The guest's standard streams, and the notices that it has caused.
pub struct Console {
    streams: Streams,
    said: HashSet<String>,
}

impl Console {
    pub fn new(streams: Streams) -> Self {
        Self { streams, said: HashSet::new() }
    }
}

/// One request of a core, or one timer, while it is served.
pub struct Call<'a> {
    pub now: u64,
    pub core: usize,
    /// The memory that this core sees.
    pub space: &'a Space,
    pub console: &'a mut Console,
    pub effects: &'a mut Vec<Effect>,
}

impl Call<'_> {
    /// Tells the user, once.
    pub fn notice(&mut self, text: impl Into<String>) {
        let (text, said) = (text.into(), &mut self.console.said);
        if said.len() < MOST_NOTICES && said.insert(text.clone()) {
            self.effects.push(Effect::Notice(text));
        }
    }

    pub fn print(&self, sink: Sink, bytes: &[u8]) -> Result<(), Stop> {
        let written = self.console.streams.write(sink, bytes);
        written.map_err(|error| {
            Stop::of_stream(error, "write the guest's output", "send it elsewhere")
        })
    }

    /// Prints `len` bytes of memory.
    pub fn print_from(&self, sink: Sink, addr: u64, len: u64) -> Result<(), Stop> {
        self.read_chunks(addr, len, |bytes| self.print(sink, bytes))
    }

    /// The next line of input, or at most so many bytes of it. It is empty at the end of the input.
    pub fn input(&mut self, most: u64) -> Result<Vec<u8>, Stop> {
        let mut line = vec![0; most.min(CHUNK) as usize];
        let len = self.console.streams.read_line(&mut line).map_err(|error| {
            Stop::of_stream(error, "read the guest's input", "give it a file or a pipe")
        })?;
        line.truncate(len);
        Ok(line)
    }

    /// Whether [`Call::input`] would wait for somebody to type.
    pub fn awaits_typing(&self) -> bool {
        self.console.streams.awaits_typing()
    }

    /// The start of `len` bytes that the guest has named, if they are all RAM.
    pub fn check(&self, addr: u64, len: u64) -> Result<u32, Stop> {
        let is_ram = |at: u64| {
            at < DEVICE_PAGE.into()
                && self.space.at(at as u32).rights(at as u32).allow(Rights::READ)
        };
        let last = (len > 0).then(|| addr.saturating_add(len - 1));
        let pages = (addr..addr.saturating_add(len)).step_by(crate::memory::PAGE as usize);
        match pages.chain(last).find(|&at| !is_ram(at)) {
            None => Ok(addr as u32),
            Some(at) => Err(Stop::Fault(Fault::new(
                fault::SIGSEGV,
                format!("bad address {at:#010x} (in the arguments of a call to the host)"),
                format!("check the pointers and lengths; RAM ends at {DEVICE_PAGE:#010x}"),
            ))),
        }
    }

    pub fn read(&self, addr: u64, bytes: &mut [u8]) -> Result<(), Stop> {
        // Byte by byte, since they may straddle the end of private memory.
        for (at, byte) in (self.check(addr, bytes.len() as u64)?..).zip(bytes.chunks_mut(1)) {
            self.space.at(at).read(at, byte);
        }
        Ok(())
    }

    /// Gives `len` bytes of memory to `take`, in pieces.
    pub fn read_chunks<E: From<Stop>>(
        &self,
        addr: u64,
        len: u64,
        mut take: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.check(addr, len)?;
        for offset in (0..len).step_by(CHUNK as usize) {
            let mut bytes = vec![0; CHUNK.min(len - offset) as usize];
            self.read(addr + offset, &mut bytes)?;
            take(&bytes)?;
        }
        Ok(())
    }

    /// The little-endian number in `size` bytes.
    pub fn read_number(&self, addr: u64, size: usize) -> Result<u64, Stop> {
        let mut bytes = [0; 8];
        self.read(addr, &mut bytes[..size])?;
        Ok(u64::from_le_bytes(bytes))
    }

    /// Writes memory, and has the caches follow.
    pub fn write(&mut self, addr: u64, bytes: &[u8]) -> Result<(), Stop> {
        let start = self.check(addr, bytes.len() as u64)?;
        let boundary = self.space.local().map_or(0, |local| local.below);
        let (private, shared) =
            bytes.split_at(bytes.len().min(boundary.saturating_sub(start) as usize));
        self.space.at(start).write(start, private);
        let start = start + private.len() as u32;
        if !shared.is_empty() {
            // An untimed core on another thread must not see half of a doubleword.
            match <[u8; 8]>::try_from(shared) {
                Ok(whole) if start.is_multiple_of(8) => {
                    self.space.store_double(start, u64::from_le_bytes(whole))
                }
                _ => self.space.write(start, shared),
            }
            self.effects.push(Effect::Written(self.space.id(), start..start + shared.len() as u32));
        }
        Ok(())
    }
}
