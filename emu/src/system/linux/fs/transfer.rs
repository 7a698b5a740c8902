//! Reading and writing, a bounded piece at a time.

use std::io::{Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;

use nix::errno::Errno;

use super::{Description, Device, Object};
use crate::memory::Rights;
use crate::system::linux::{Args, Process, Reply, Stop};
use crate::system::streams::StreamError;

const PIECE_BYTES: u32 = 64 << 10;
const MAX_BUFFERS: u32 = 1024;

/// An address and a length.
pub type Buffer = (u32, u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Read,
    Write,
}

impl Process {
    /// Serves `read` and `write`.
    pub fn plain(&mut self, way: Direction, args: Args) -> Reply {
        let [fd, addr, len, ..] = args;
        self.transfer(way, fd, &[(addr, len)], None)
    }

    /// Serves `pread64` and `pwrite64`.
    pub fn positioned(&mut self, way: Direction, args: Args) -> Reply {
        let [fd, addr, len, ..] = args;
        self.transfer(way, fd, &[(addr, len)], Some(self.wide_argument(args, 3)))
    }

    /// Serves `readv` and `writev`.
    pub fn vectored(&mut self, way: Direction, args: Args) -> Reply {
        let [fd, list, count, ..] = args;
        self.transfer(way, fd, &self.buffers(list, count)?, None)
    }

    /// Serves `preadv` and `pwritev`, whose offset has its low word first in either byte order.
    pub fn vectored_at(&mut self, way: Direction, args: Args) -> Reply {
        let [fd, list, count, low, high, _] = args;
        let offset =
            if self.is_wide() { self.argument(3) } else { u64::from(high) << 32 | u64::from(low) };
        self.transfer(way, fd, &self.buffers(list, count)?, Some(offset))
    }

    /// Copies from a file, at the offset that `addr` holds or else at its position.
    pub fn sendfile64(&mut self, [to, from, addr, len, ..]: Args) -> Reply {
        check(self.files.get(to)?, Direction::Write, false)?;
        check(self.files.get(from)?, Direction::Read, false)?;
        let is_pipe = matches!(self.files.get(to)?.object, Object::Pipe(_));
        let (Object::File(file), false) = (&self.files.get(from)?.object, is_pipe) else {
            return Err(Errno::EINVAL.into());
        };
        let mut file = file.try_clone()?;
        let start =
            if addr == 0 { file.stream_position()? } else { self.memory.read(addr, 8)?.get(0, 8) };
        // A file that is sent to its own end must not go on for ever.
        let len = file.metadata()?.len().saturating_sub(start).min(len.min(i32::MAX as u32).into());
        self.shared.before_read(&file, Some(start), len as usize)?;
        let mut done = 0;
        for (at, len) in pieces(&(0, len as u32)) {
            let mut bytes = vec![0; len as usize];
            let count = file.read_at(&mut bytes, start + u64::from(at))?;
            match self.write_bytes(to, &bytes[..count], None) {
                Err(Stop::Error(_)) if done > 0 => break,
                written => done += written?,
            }
            if done < at + len {
                break;
            }
        }
        let end = start + u64::from(done);
        if addr == 0 {
            file.seek(SeekFrom::Start(end))?;
        } else {
            self.memory.write(addr, self.memory.record(8).put(0, 8, end))?;
        }
        Ok(done)
    }

    fn buffers(&self, list: u32, count: u32) -> Result<Vec<Buffer>, Errno> {
        if count > MAX_BUFFERS {
            return Err(Errno::EINVAL);
        }
        let long = self.memory.long;
        let list = self.memory.read(list, 2 * long * count as usize)?;
        let entries = (0..list.bytes.len()).step_by(2 * long);
        Ok(entries.map(|entry| (list.pointer(entry), list.pointer(entry + long))).collect())
    }

    fn transfer(&mut self, way: Direction, fd: u32, buffers: &[Buffer], at: Option<u64>) -> Reply {
        let description = self.files.get(fd)?;
        check(description, way, at.is_some())?;
        let by_line = matches!(description.object, Object::Input);
        let rights = if way == Direction::Read { Rights::WRITE } else { Rights::READ };
        let mut total = 0;
        for &(addr, len) in buffers {
            self.memory.check(addr, len, rights)?;
            total += u64::from(len);
        }
        if total > i32::MAX as u64 || at.is_some_and(|offset| offset > i64::MAX as u64) {
            return Err(Errno::EINVAL.into());
        }
        match &description.object {
            &Object::Pipe(pipe) => {
                let blocks = description.flags & self.abi.open.nonblocking == 0;
                return self.transfer_on_pipe(way, pipe, blocks, buffers);
            }
            Object::File(file) if way == Direction::Read => {
                self.shared.before_read(file, at, total as usize)?
            }
            _ => {}
        }
        let mut done = 0;
        for (addr, len) in buffers.iter().flat_map(pieces) {
            let offset = at.map(|offset| offset + u64::from(done));
            let moved = match way {
                Direction::Read => self.read_piece(fd, addr, len, offset),
                Direction::Write => self.write_piece(fd, addr, len, offset),
            };
            let count = match moved {
                Err(Stop::Error(_)) if done > 0 => break,
                moved => moved?,
            };
            done += count;
            if count < len || by_line && self.memory.read(addr + len - 1, 1)?.bytes == b"\n" {
                break;
            }
        }
        Ok(done)
    }

    fn read_piece(&mut self, fd: u32, addr: u32, len: u32, offset: Option<u64>) -> Reply {
        let mut bytes = vec![0; len as usize];
        let count = match (&mut self.files.get_mut(fd)?.object, offset) {
            (Object::Input, _) => self.streams.read_line(&mut bytes)?,
            (Object::File(file), None) => file.read(&mut bytes)?,
            (Object::File(file), Some(offset)) => file.read_at(&mut bytes, offset)?,
            (Object::Text(text), None) => text.read(&mut bytes)?,
            (Object::Text(text), Some(offset)) => text
                .get_ref()
                .as_bytes()
                .get(offset as usize..)
                .unwrap_or_default()
                .read(&mut bytes)?,
            (Object::Device(Device::Zero), _) => bytes.len(),
            (Object::Device(Device::Random), _) => {
                self.random.fill(&mut bytes);
                bytes.len()
            }
            _ => 0,
        };
        self.memory.write(addr, &bytes[..count])?;
        Ok(count as u32)
    }

    fn write_piece(&mut self, fd: u32, addr: u32, len: u32, offset: Option<u64>) -> Reply {
        let bytes = self.memory.read(addr, len as usize)?.bytes;
        self.write_bytes(fd, &bytes, offset)
    }

    fn write_bytes(&mut self, fd: u32, bytes: &[u8], offset: Option<u64>) -> Reply {
        let count = match (&mut self.files.get_mut(fd)?.object, offset) {
            (Object::Output(sink), _) => match self.streams.write(*sink, bytes) {
                Err(StreamError::Host(Errno::EPIPE)) => return Err(self.broken_pipe()),
                written => written.map(|()| bytes.len())?,
            },
            (Object::File(file), _) => {
                let count = match offset {
                    Some(offset) => file.write_at(bytes, offset)?,
                    None => file.write(bytes)?,
                };
                self.after_write(fd, offset, &bytes[..count])?;
                count
            }
            _ => bytes.len(),
        };
        Ok(count as u32)
    }
}

fn check(description: &Description, way: Direction, positioned: bool) -> Result<(), Errno> {
    match (&description.object, way) {
        (Object::Input | Object::Output(_) | Object::Pipe(_), _) if positioned => {
            Err(Errno::ESPIPE)
        }
        (_, Direction::Read) if !description.can_read() => Err(Errno::EBADF),
        (_, Direction::Write) if !description.can_write() => Err(Errno::EBADF),
        (Object::Directory(_), _) => Err(Errno::EISDIR),
        _ => Ok(()),
    }
}

fn pieces(&(addr, len): &Buffer) -> impl Iterator<Item = Buffer> + use<> {
    (0..len).step_by(PIECE_BYTES as usize).map(move |at| (addr + at, PIECE_BYTES.min(len - at)))
}

impl From<StreamError> for Stop {
    fn from(error: StreamError) -> Self {
        match error {
            StreamError::Interrupted => Self::Interrupted,
            StreamError::Host(errno) => Self::Error(errno),
        }
    }
}
