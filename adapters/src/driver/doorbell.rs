//! The driver for memory-mapped links.

use std::fs::File;
use std::io;
use std::path::Path;

use coreswap_hdl::link::{self, kind, window};

use super::batch::payload::{Cursor, Piece};
use super::wait::{Deadline, Patience, Poller};
use super::window::{Window, barrier};
use super::{Batch, Driver, DriverError, OpenError, claim};
use crate::protocol::Header;

const PAYLOAD: usize = window::DOORBELL + 4;

/// Carries batches through a board's window.
pub struct Doorbell {
    window: Window,
    /// Holds the lock.
    _file: File,
    patience: Patience,
    poller: Poller,
    capacity: usize,
    reply_at: usize,
    /// The number of the batch under way, or else of the last one.
    number: u8,
    piece: Piece,
    /// Set from `send` until a `receive` succeeds.
    under_way: bool,
}

impl Doorbell {
    /// Opens a file or a device whose window starts at `offset`.
    pub fn open(path: &Path, offset: u64, patience: Patience) -> Result<Self, OpenError> {
        let hint = "start `coreswap board serve`, or see `coreswap board list`";
        Self::connect(claim::open_window(path, offset, hint)?, path, offset, patience)
    }

    /// Maps a file that has been claimed, and writes nothing to it yet.
    pub fn connect(
        file: File,
        path: &Path,
        offset: u64,
        patience: Patience,
    ) -> Result<Self, OpenError> {
        let identity = map(&file, path, offset, PAYLOAD)?;
        match identity.read(window::MAGIC) {
            window::SIGNATURE => {}
            u32::MAX => return Err(DriverError::AllOnes.into()),
            other => return Err(OpenError::NoSignature(other)),
        }
        let version = identity.read(window::VERSION);
        if version != u32::from(link::VERSION) {
            return Err(OpenError::Version(version));
        }
        let [capacity, reply_at] =
            [window::CAPACITY, window::REPLY_AT].map(|at| identity.read(at) as usize);
        let sound = (link::MIN_CAPACITY..=u16::MAX.into()).contains(&capacity)
            && (PAYLOAD + 4 * capacity..1 << 30).contains(&reply_at)
            && reply_at.is_multiple_of(4);
        if !sound {
            return Err(OpenError::BadBuffers);
        }
        let window = map(&file, path, offset, reply_at + 8 + 4 * capacity)?;
        let mut link = Self {
            number: Header::from_word(window.read(window::DOORBELL)).number,
            window,
            _file: file,
            patience,
            poller: Poller::default(),
            capacity,
            reply_at,
            piece: Piece::default(),
            under_way: false,
        };
        // A host that was killed may have left a batch behind.
        link.wait()?;
        Ok(link)
    }

    fn post(&mut self, batch: &Batch, start: Cursor) {
        self.piece.cut(batch, start, self.capacity);
        for (index, &word) in self.piece.words.iter().enumerate() {
            self.window.write(PAYLOAD + 4 * index, word);
        }
        barrier();
        self.number = self.number.wrapping_add(1);
        let header = Header { kind: kind::BATCH, number: self.number, len: self.piece.words.len() };
        self.window.write(window::DOORBELL, header.to_word());
    }

    /// Waits for the header of the reply. The first read also pushes posted writes through.
    fn wait(&mut self) -> Result<Header, DriverError> {
        let look = || {
            let header = Header::from_word(self.window.read(self.reply_at));
            (header.kind != kind::REPLY || header.number == self.number).then_some(header)
        };
        let mut deadline = None;
        let header = self.poller.poll(look, |now| {
            deadline.get_or_insert(Deadline::start(now)).check(&self.patience, now).map(drop)
        })?;
        barrier();
        if header.kind == kind::REPLY { Ok(header) } else { Err(vanished(header.to_word())) }
    }
}

impl Driver for Doorbell {
    fn send(&mut self, batch: &Batch) -> Result<(), DriverError> {
        if std::mem::replace(&mut self.under_way, true) {
            return Err(DriverError::Unfinished);
        }
        self.post(batch, Cursor::default());
        Ok(())
    }

    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        loop {
            let (header, needed) = (self.wait()?, self.piece.reads());
            if header.len != needed {
                return Err(DriverError::WrongLength { found: header.len, needed });
            }
            let mut at = self.reply_at + 4;
            for word in &mut reply[self.piece.start.read..self.piece.end.read] {
                *word = self.window.read(at);
                at += 4;
            }
            barrier();
            let copy = self.window.read(at);
            if copy != header.to_word() {
                return Err(vanished(copy));
            }
            if self.piece.is_last_of(batch) {
                self.under_way = false;
                return Ok(());
            }
            self.post(batch, self.piece.end);
        }
    }
}

fn vanished(word: u32) -> DriverError {
    if word == u32::MAX { DriverError::AllOnes } else { DriverError::Wiped(word) }
}

fn map(file: &File, path: &Path, offset: u64, len: usize) -> Result<Window, OpenError> {
    let failed = |source: io::Error| {
        let hint = match source.kind() {
            io::ErrorKind::PermissionDenied => {
                "a locked-down kernel forbids mapping a BAR (see /sys/kernel/security/lockdown); \
                 docs/links.md says which drivers can map it for you"
            }
            _ if path.starts_with("/dev") => {
                "it must be a device that can be mapped, and long enough from `offset=`; \
                 `coreswap board list` shows what UIO devices can map"
            }
            _ => "it must be a file that can be mapped, and long enough from `offset=`",
        };
        OpenError::Unusable { path: path.into(), source, hint }
    };
    // A device has no length to ask for, and refuses a mapping that is too long.
    let metadata = file.metadata().map_err(failed)?;
    let found = metadata.len().saturating_sub(offset);
    if metadata.is_file() && found < len as u64 {
        return Err(OpenError::TooShort { found, needed: len as u64 });
    }
    Window::map(file, offset, len).map_err(failed)
}
