//! The calls on a file's owner, times and room, which archivers and `cp` make.

use std::os::fd::AsFd;

use nix::errno::Errno;
use nix::fcntl::AT_FDCWD as HOST_CWD;
use nix::sys::stat::{UtimensatFlags, futimens, utimensat};
use nix::sys::time::TimeSpec;

use super::resolve::Link;
use crate::system::linux::identity::USER;
use crate::system::linux::{Args, Process, Reply};

const UTIME_NOW: u32 = (1 << 30) - 1;
const UTIME_OMIT: u32 = (1 << 30) - 2;
const FALLOC_FL_KEEP_SIZE: u32 = 1;

impl Process {
    pub fn fchownat(&mut self, [at, path, user, group, flags, _]: Args) -> Reply {
        let link = Link::of(flags);
        link.metadata(&self.resolve_on_host(at, path, link)?)?;
        keep_owner([user, group])
    }

    pub fn fchown(&mut self, [fd, user, group, ..]: Args) -> Reply {
        self.files.get(fd)?;
        keep_owner([user, group])
    }

    /// Sets the host's times. The guest goes on seeing those of cycle 0.
    pub fn utimensat<const WIDTH: usize>(&mut self, [at, path, addr, flags, ..]: Args) -> Reply {
        let mut times = [TimeSpec::UTIME_NOW; 2];
        if addr != 0 {
            let record = self.memory.read(addr, 4 * WIDTH)?;
            for (index, time) in times.iter_mut().enumerate() {
                let [seconds, nanos] = [0, 1].map(|at| record.get((2 * index + at) * WIDTH, WIDTH));
                let seconds = if WIDTH == 4 { (seconds as i32).into() } else { seconds as i64 };
                *time = match nanos as u32 {
                    UTIME_NOW => TimeSpec::UTIME_NOW,
                    UTIME_OMIT => TimeSpec::UTIME_OMIT,
                    nanos @ ..1_000_000_000 => TimeSpec::new(seconds as _, nanos as _),
                    _ => return Err(Errno::EINVAL.into()),
                };
            }
        }
        let [accessed, modified] = &times;
        if path == 0 {
            futimens(self.host_file(at)?.as_fd(), accessed, modified)?;
        } else {
            let link = Link::of(flags);
            let follow = match link {
                Link::Target => UtimensatFlags::FollowSymlink,
                Link::Itself => UtimensatFlags::NoFollowSymlink,
            };
            utimensat(
                HOST_CWD,
                &self.resolve_on_host(at, path, link)?,
                accessed,
                modified,
                follow,
            )?;
        }
        Ok(0)
    }

    /// Gives the file its size, and leaves it to the host when to find the blocks.
    pub fn fallocate(&mut self, args @ [fd, mode, ..]: Args) -> Reply {
        let [start, len] =
            [2, 2 + 8 / self.memory.long].map(|before| self.wide_argument(args, before) as i64);
        if !self.files.get(fd)?.can_write() {
            return Err(Errno::EBADF.into());
        }
        let end = start.checked_add(len).filter(|_| start >= 0 && len > 0).ok_or(Errno::EINVAL)?;
        let file = self.host_file(fd)?;
        match mode {
            0 if end as u64 > file.metadata()?.len() => file.set_len(end as u64)?,
            0 | FALLOC_FL_KEEP_SIZE => {}
            _ => return Err(Errno::EOPNOTSUPP.into()),
        }
        Ok(0)
    }
}

/// The guest's user owns every file and, like any ordinary user, cannot give one away.
fn keep_owner(ids: [u32; 2]) -> Reply {
    if ids.iter().all(|&id| id == USER || id == u32::MAX) {
        Ok(0)
    } else {
        Err(Errno::EPERM.into())
    }
}
