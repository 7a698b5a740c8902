//! The calls on descriptors that move no data.

use std::fs::File;
use std::io::{Seek, SeekFrom};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};

use super::{MAX_FILES, O_ACCMODE, O_CLOEXEC, Object};
use crate::system::linux::{Args, Process, Reply, Stop};

const F_DUPFD: u32 = 0;
const F_GETFD: u32 = 1;
const F_SETFD: u32 = 2;
const F_GETFL: u32 = 3;
const F_SETFL: u32 = 4;
const F_DUPFD_CLOEXEC: u32 = 1030;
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
            // The guest is alone on its machine, so no lock is ever in its way.
            _ if command == self.abi.get_lock => {
                self.memory.write(arg, self.memory.record(2).put(0, 2, F_UNLCK))?;
            }
            _ if (1..=2).contains(&command.wrapping_sub(self.abi.get_lock)) => {}
            _ => {
                let why = format!("fcntl command {command} is not supported; the guest got EINVAL");
                return self.refuse(Errno::EINVAL, why);
            }
        }
        Ok(0)
    }

    /// Nothing is a terminal, or any other device with controls.
    pub fn ioctl(&mut self, [fd, request, ..]: Args) -> Reply {
        self.files.get(fd)?;
        if self.abi.stream_controls.contains(&request) {
            self.notice("FIONREAD and FIONBIO are not supported; the guest got ENOTTY");
        }
        Err(Errno::ENOTTY.into())
    }

    /// Serves locks and hints, which change nothing for a process that is alone.
    pub fn check_descriptor(&mut self, [fd, ..]: Args) -> Reply {
        self.files.get(fd)?;
        Ok(0)
    }

    pub fn fsync(&mut self, [fd, ..]: Args) -> Reply {
        self.host_file(fd)?.sync_all()?;
        Ok(0)
    }

    pub fn ftruncate(&mut self, [fd, len, ..]: Args) -> Reply {
        self.host_file(fd)?.set_len(len as i32 as u64)?;
        Ok(0)
    }

    pub fn ftruncate64(&mut self, args @ [fd, ..]: Args) -> Reply {
        self.host_file(fd)?.set_len(self.wide_argument(args, 1))?;
        Ok(0)
    }

    pub fn lseek(&mut self, [fd, offset, whence, ..]: Args) -> Reply {
        let position = self.seek(fd, (offset as i32).into(), whence)?;
        Ok(i32::try_from(position).map_err(|_| Errno::EOVERFLOW)? as u32)
    }

    pub fn llseek(&mut self, args: Args) -> Reply {
        let [fd, high, low, result, whence, _] = args;
        let position = self.seek(fd, i64::from(high) << 32 | i64::from(low), whence)?;
        self.memory.write(result, self.memory.record(8).put(0, 8, position))?;
        Ok(0)
    }

    pub(super) fn host_file(&self, fd: u32) -> Result<&File, Errno> {
        self.files.get(fd)?.host_file().ok_or(Errno::EINVAL)
    }

    fn seek(&mut self, fd: u32, offset: i64, whence: u32) -> Result<u64, Stop> {
        match (&mut self.files.get_mut(fd)?.object, whence) {
            (Object::Input | Object::Output(_), _) => Err(Errno::ESPIPE.into()),
            (Object::Device(_), _) => Ok(0),
            (Object::File(file), 0) => Ok(file.seek(SeekFrom::Start(offset as u64))?),
            (Object::File(file), 1) => Ok(file.seek(SeekFrom::Current(offset))?),
            (Object::File(file), 2) => Ok(file.seek(SeekFrom::End(offset))?),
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
