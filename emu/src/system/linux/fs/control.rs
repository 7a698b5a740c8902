//! The calls on descriptors that move no data.

use std::fs::File;
use std::io::{Seek, SeekFrom};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};

use super::pipe::CAPACITY;
use super::{MAX_FILES, O_ACCMODE, O_CLOEXEC, Object};
use crate::system::linux::{Args, Process, Reply, Stop};

const F_DUPFD: u32 = 0;
const F_GETFD: u32 = 1;
const F_SETFD: u32 = 2;
const F_GETFL: u32 = 3;
const F_SETFL: u32 = 4;
const F_SETLK: u32 = 6;
const F_SETLKW: u32 = 7;
const F_DUPFD_CLOEXEC: u32 = 1030;
const F_GETPIPE_SZ: u32 = 1032;
const F_UNLCK: u32 = 2;

impl Process {
    pub fn close(&mut self, [fd, ..]: Args) -> Reply {
        self.files.close(fd)?;
        Ok(0)
    }

    pub fn dup(&mut self, [fd, ..]: Args) -> Reply {
        self.fcntl([fd, F_DUPFD, 0, 0, 0, 0])
    }

    pub fn dup2(&mut self, [old, new, ..]: Args) -> Reply {
        self.files.get(old)?;
        if old == new { Ok(new) } else { self.dup3([old, new, 0, 0, 0, 0]) }
    }

    pub fn dup3(&mut self, [old, new, flags, ..]: Args) -> Reply {
        if old == new || flags & !O_CLOEXEC != 0 {
            return Err(Errno::EINVAL.into());
        } else if new >= MAX_FILES {
            return Err(Errno::EBADF.into());
        }
        Ok(self.files.duplicate(old, new, flags != 0)?)
    }

    pub fn fcntl(&mut self, [fd, command, arg, ..]: Args) -> Reply {
        let is_pipe = matches!(self.files.get(fd)?.object, Object::Pipe(_));
        let descriptor = self.files.descriptors.get_mut(&fd).ok_or(Errno::EBADF)?;
        match command {
            F_DUPFD | F_DUPFD_CLOEXEC if arg >= MAX_FILES => return Err(Errno::EINVAL.into()),
            F_DUPFD | F_DUPFD_CLOEXEC => {
                let new = self.files.lowest_free(arg)?;
                return Ok(self.files.duplicate(fd, new, command == F_DUPFD_CLOEXEC)?);
            }
            F_GETFD => return Ok(descriptor.close_on_exec.into()),
            F_SETFD => descriptor.close_on_exec = arg & 1 != 0,
            F_GETFL => return Ok(self.files.get(fd)?.flags),
            F_SETFL => {
                let (guest, description) = (&self.abi.open, self.files.get_mut(fd)?);
                if let Object::File(file) = &description.object {
                    let append =
                        if arg & guest.append != 0 { OFlag::O_APPEND } else { OFlag::empty() };
                    fcntl(file, FcntlArg::F_SETFL(append))?;
                }
                description.flags &= O_ACCMODE;
                description.flags |= arg & (guest.append | guest.nonblocking);
            }
            F_GETPIPE_SZ if is_pipe => return Ok(CAPACITY as u32),
            // The guest is alone on its machine, so no lock is ever in its way.
            F_SETLK | F_SETLKW => {}
            _ if self.abi.get_lock.contains(&command) => {
                self.memory.write(arg, self.memory.record(2).put(0, 2, F_UNLCK))?;
            }
            _ if (1..=2).contains(&command.wrapping_sub(self.abi.get_lock[1])) => {}
            _ => {
                let why = format!("fcntl command {command} is not supported; the guest got EINVAL");
                return self.refuse(Errno::EINVAL, why);
            }
        }
        Ok(0)
    }

    /// Nothing is a terminal, or any other device with controls.
    pub fn ioctl(&mut self, [fd, request, addr, ..]: Args) -> Reply {
        let [count_unread, set_nonblocking] = self.abi.stream_controls;
        match self.files.get(fd)?.object {
            _ if request != count_unread && request != set_nonblocking => {
                return Err(Errno::ENOTTY.into());
            }
            Object::Pipe(pipe) if request == count_unread => {
                self.memory.write_word(addr, self.files.pipes.get(pipe).bytes.len() as u32)?;
            }
            Object::Pipe(_) => {
                let (flag, is_set) = (self.abi.open.nonblocking, self.memory.word(addr)? != 0);
                let flags = &mut self.files.get_mut(fd)?.flags;
                *flags = if is_set { *flags | flag } else { *flags & !flag };
            }
            _ => {
                let why = "FIONREAD and FIONBIO work only on the guest's own pipes; it got ENOTTY";
                return self.refuse(Errno::ENOTTY, why);
            }
        }
        Ok(0)
    }

    /// Serves locks and hints, which change nothing for a process that is alone.
    pub fn check_descriptor(&mut self, [fd, ..]: Args) -> Reply {
        self.files.get(fd)?;
        Ok(0)
    }

    pub fn fsync(&mut self, [fd, ..]: Args) -> Reply {
        let file = self.host_file(fd)?;
        self.shared.before_read(file, Some(0), usize::MAX)?;
        file.sync_all()?;
        Ok(0)
    }

    pub fn ftruncate(&mut self, [fd, len, ..]: Args) -> Reply {
        self.set_len(fd, len as i32 as u64)
    }

    pub fn ftruncate64(&mut self, args @ [fd, ..]: Args) -> Reply {
        self.set_len(fd, self.wide_argument(args, 1))
    }

    pub fn lseek(&mut self, [fd, _, whence, ..]: Args) -> Reply {
        match self.seek(fd, self.signed_argument(1), whence)? {
            position if position >> (8 * self.memory.long - 1) == 0 => self.long_result(position),
            _ => Err(Errno::EOVERFLOW.into()),
        }
    }

    pub fn llseek(&mut self, args: Args) -> Reply {
        // Newlib has the plain call under this number.
        if self.is_newlib {
            return self.lseek(args);
        }
        let [fd, high, low, result, whence, _] = args;
        let position = self.seek(fd, i64::from(high) << 32 | i64::from(low), whence)?;
        self.memory.write(result, self.memory.record(8).put(0, 8, position))?;
        Ok(0)
    }

    pub fn host_file(&self, fd: u32) -> Result<&File, Errno> {
        self.files.get(fd)?.host_file().ok_or(Errno::EINVAL)
    }

    fn set_len(&mut self, fd: u32, len: u64) -> Reply {
        let file = self.host_file(fd)?;
        let before = file.metadata()?;
        file.set_len(len)?;
        self.after_truncation(&before, len);
        Ok(0)
    }

    fn seek(&mut self, fd: u32, offset: i64, whence: u32) -> Result<u64, Stop> {
        let from =
            [SeekFrom::Start(offset as u64), SeekFrom::Current(offset), SeekFrom::End(offset)];
        match (&mut self.files.get_mut(fd)?.object, whence) {
            (Object::Input | Object::Output(_) | Object::Pipe(_), _) => Err(Errno::ESPIPE.into()),
            (Object::Device(_), _) => Ok(0),
            (_, 0) if offset < 0 => Err(Errno::EINVAL.into()),
            (Object::File(file), 0..3) => Ok(file.seek(from[whence as usize])?),
            (Object::Text(text), 0..3) => Ok(text.seek(from[whence as usize])?),
            (Object::Directory(directory), 0 | 1) => {
                let origin = if whence == 0 { 0 } else { directory.position };
                let position = origin.checked_add_signed(offset as isize).ok_or(Errno::EINVAL)?;
                directory.position = position;
                Ok(position as u64)
            }
            _ => Err(Errno::EINVAL.into()),
        }
    }
}
