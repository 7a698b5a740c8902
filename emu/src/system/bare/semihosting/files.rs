//! The files that a guest opens by semihosting.

use std::ffi::OsStr;
use std::fs::{self, File, OpenOptions};
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use nix::errno::Errno;

use super::Failure;
use crate::system::bare::call::{CHUNK, Call};
use crate::system::streams::Sink;

const MOST_FILES: usize = 512;
const CONSOLE: &[u8] = b":tt";
const FEATURES: &[u8] = b":semihosting-features";
/// A magic number, then the bits for the extended exit and for a standard error of its own.
const FEATURE_BYTES: &[u8] = b"SHFB\x03";

enum Handle {
    Input,
    Output(Sink),
    Features(Cursor<&'static [u8]>),
    File(File),
}

/// By number. Debuggers let a guest use 0, 1 and 2 without opening them, so those start as the streams.
pub struct Files(Vec<Option<Handle>>);

impl Files {
    pub fn new() -> Self {
        let streams = [Handle::Input, Handle::Output(Sink::Output), Handle::Output(Sink::Error)];
        Self(streams.map(Some).into())
    }

    fn get(&mut self, number: u64) -> Result<&mut Handle, Errno> {
        self.0.get_mut(number as usize).and_then(Option::as_mut).ok_or(Errno::EBADF)
    }

    /// `mode` counts through `fopen`'s: r, rb, r+ and r+b, then likewise for w and a.
    pub fn open(&mut self, call: &mut Call, name: &[u8], mode: u64) -> Result<u64, Failure> {
        // 0 is never a result.
        let is_free = |number: &usize| self.0.get(*number).is_none_or(Option::is_none);
        let number = (1..MOST_FILES).find(is_free).ok_or(Errno::EMFILE)?;
        let handle = match (name, mode) {
            (_, 12..) => return Err(Errno::EINVAL.into()),
            (CONSOLE, 0..4) => Handle::Input,
            (CONSOLE, 4..8) => Handle::Output(Sink::Output),
            (CONSOLE, _) => Handle::Output(Sink::Error),
            (FEATURES, 0 | 1) => Handle::Features(Cursor::new(FEATURE_BYTES)),
            (FEATURES, _) => return Err(Errno::EACCES.into()),
            _ => Handle::File(open_on_host(call, path(name), mode)?),
        };
        self.0.resize_with(self.0.len().max(number + 1), || None);
        self.0[number] = Some(handle);
        Ok(number as u64)
    }

    pub fn close(&mut self, number: u64) -> Result<(), Errno> {
        self.0.get_mut(number as usize).and_then(Option::take).map(drop).ok_or(Errno::EBADF)
    }

    pub fn write(&mut self, call: &Call, [number, addr, len]: [u64; 3]) -> Result<(), Failure> {
        match self.get(number)? {
            Handle::Output(sink) => Ok(call.print_from(*sink, addr, len)?),
            Handle::File(file) => call.read_chunks(addr, len, |bytes| Ok(file.write_all(bytes)?)),
            Handle::Input | Handle::Features(_) => Err(Errno::EBADF.into()),
        }
    }

    /// Returns the number of bytes read.
    pub fn read(&mut self, call: &mut Call, [number, addr, len]: [u64; 3]) -> Result<u64, Failure> {
        call.check(addr, len)?;
        let source: &mut dyn Read = match self.get(number)? {
            Handle::Input => &mut Cursor::new(call.input(len)?),
            Handle::Features(bytes) => bytes,
            Handle::File(file) => file,
            Handle::Output(_) => return Err(Errno::EBADF.into()),
        };
        let (mut source, mut bytes, mut done) =
            (source.take(len), vec![0; len.min(CHUNK) as usize], 0);
        while let count @ 1.. = source.read(&mut bytes)? {
            call.write(addr + done, &bytes[..count])?;
            done += count as u64;
        }
        Ok(done)
    }

    pub fn seek(&mut self, [number, position]: [u64; 2]) -> Result<(), Failure> {
        match self.get(number)? {
            Handle::Features(bytes) => bytes.set_position(position),
            Handle::File(file) => _ = file.seek(SeekFrom::Start(position))?,
            Handle::Input | Handle::Output(_) => return Err(Errno::ESPIPE.into()),
        }
        Ok(())
    }

    pub fn length(&mut self, number: u64) -> Result<u64, Failure> {
        Ok(match self.get(number)? {
            Handle::Features(_) => FEATURE_BYTES.len() as u64,
            Handle::File(file) => file.metadata()?.len(),
            Handle::Input | Handle::Output(_) => 0,
        })
    }
}

fn path(name: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(name))
}

fn open_on_host(call: &mut Call, path: &Path, mode: u64) -> Result<File, Failure> {
    let is_special = |found: fs::Metadata| !found.is_file() && !found.is_dir();
    if path != "/dev/null" && fs::metadata(path).is_ok_and(is_special) {
        call.notice(format!(
            "{path:?} is a pipe, socket or device, whose timing would differ from run to run, so \
             the guest got ENXIO; use an ordinary file or standard input"
        ));
        return Err(Errno::ENXIO.into());
    }
    let (letter, both) = (b"rwa"[mode as usize / 4], mode & 2 != 0);
    let mut options = OpenOptions::new();
    options.read(letter == b'r' || both).write(letter != b'r' || both).create(letter != b'r');
    Ok(options.truncate(letter == b'w').append(letter == b'a').open(path)?)
}

pub fn remove(name: &[u8]) -> std::io::Result<()> {
    match fs::remove_file(path(name)) {
        Err(error) if error.kind() == std::io::ErrorKind::IsADirectory => {
            fs::remove_dir(path(name))
        }
        removed => removed,
    }
}

pub fn rename(old: &[u8], new: &[u8]) -> std::io::Result<()> {
    fs::rename(path(old), path(new))
}
