//! Opening files.

use std::fs::File;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::fcntl::{self, OFlag};
use nix::sys::stat::Mode;

use super::machine::Entry;
use super::resolve::{Link, Place};
use super::{
    AT_FDCWD, Description, Directory, MAX_FILES, O_ACCMODE, O_CLOEXEC, O_RDONLY, O_WRONLY, Object,
};
use crate::system::linux::{Args, Process, Reply, Stop};

const O_TRUNC: u32 = 0x200;

impl Process {
    pub fn creat(&mut self, [path, mode, ..]: Args) -> Reply {
        self.openat([AT_FDCWD, path, self.abi.open.create | O_WRONLY | O_TRUNC, mode, 0, 0])
    }

    /// Newlib has BSD's flags. Builds of it that have Linux's show that by `O_CREAT`, which is no flag of the others.
    pub fn newlib_open(&mut self, [path, mut flags, mode, ..]: Args) -> Reply {
        let linux = &self.abi.open;
        if flags & linux.create == 0 {
            let translation = [
                (0x8, linux.append),
                (0x200, linux.create),
                (0x400, O_TRUNC),
                (0x800, linux.exclusive),
                (0x4000, linux.nonblocking),
                (0x10_0000, linux.no_follow),
                (0x20_0000, linux.directory),
            ];
            let given = translation.into_iter().filter(|(bit, _)| flags & bit != 0);
            flags = given.fold(flags & O_ACCMODE, |all, (_, flag)| all | flag);
        }
        self.is_newlib = true;
        self.openat([AT_FDCWD, path, flags, mode, 0, 0])
    }

    pub fn openat(&mut self, [at, path, flags, mode, ..]: Args) -> Reply {
        let link = if flags & self.abi.open.no_follow == 0 { Link::Target } else { Link::Itself };
        let place = self.resolve(at, path, link)?;
        let Ok(fd) = self.files.lowest_free(0) else {
            let why =
                format!("the guest reached the limit of {MAX_FILES} open files, and got EMFILE");
            return self.refuse(Errno::EMFILE, why);
        };
        let close_on_exec = flags & O_CLOEXEC != 0;
        let (object, path) = match place {
            Place::Host(path) => (self.open_on_host(&path, link, flags, mode)?, path),
            Place::LinkTo(_) => return Err(Errno::ELOOP.into()),
            Place::Machine(..) if flags & O_ACCMODE != O_RDONLY => return Err(Errno::EACCES.into()),
            Place::Machine(path, Entry::Folder(_)) => {
                let directory =
                    Directory { file: None, path: path.clone(), names: Vec::new(), position: 0 };
                (Object::Directory(directory), path)
            }
            _ if flags & self.abi.open.directory != 0 => return Err(Errno::ENOTDIR.into()),
            Place::Machine(path, Entry::Text(text)) => (Object::Text(Cursor::new(text)), path),
            Place::Device(device) => (Object::Device(device), PathBuf::new()),
            Place::Descriptor(old) => {
                return self.files.duplicate(old, fd, close_on_exec).or_else(|_| {
                    let why = "the guest inherits only the three standard streams, so /dev/fd \
                               has no others; pass the data in an ordinary file";
                    self.refuse(Errno::ENOENT, why)
                });
            }
        };
        let flags = flags & (O_ACCMODE | self.abi.open.append | self.abi.open.nonblocking);
        self.files.install(fd, Description { object, flags, path }, close_on_exec);
        Ok(fd)
    }

    fn open_on_host(
        &mut self,
        path: &Path,
        link: Link,
        flags: u32,
        mode: u32,
    ) -> Result<Object, Stop> {
        let before = link.metadata(path).ok().filter(|found| !found.is_symlink());
        if before.as_ref().is_some_and(|found| !found.is_file() && !found.is_dir()) {
            let why = format!(
                "{path:?} is a pipe, socket or device, whose timing would differ from run to run, \
                 so the guest got ENXIO; use an ordinary file or standard input"
            );
            return self.refuse(Errno::ENXIO, why);
        }
        let guest = &self.abi.open;
        let access = [OFlag::O_RDONLY, OFlag::O_WRONLY, OFlag::O_RDWR];
        let access = *access.get((flags & O_ACCMODE) as usize).ok_or(Errno::EINVAL)?;
        let translation = [
            (guest.create, OFlag::O_CREAT),
            (guest.exclusive, OFlag::O_EXCL),
            (guest.append, OFlag::O_APPEND),
            (guest.directory, OFlag::O_DIRECTORY),
            (guest.no_follow, OFlag::O_NOFOLLOW),
            (O_TRUNC, OFlag::O_TRUNC),
        ];
        let host_flags = (translation.into_iter().filter(|(bit, _)| flags & bit != 0))
            .fold(access | OFlag::O_CLOEXEC, |all, (_, flag)| all | flag);
        let mode = Mode::from_bits_truncate((mode & 0o777 & !self.files.umask) as _);
        let file = File::from(fcntl::open(path, host_flags, mode)?);
        let metadata = file.metadata()?;
        match &before {
            Some(before) => self.after_truncation(before, metadata.len()),
            None => self.files.inodes.forget(&metadata),
        }
        Ok(if metadata.is_dir() {
            let path = path.canonicalize()?;
            Object::Directory(Directory { file: Some(file), path, names: Vec::new(), position: 0 })
        } else {
            Object::File(file)
        })
    }

    pub fn umask(&mut self, [mask, ..]: Args) -> Reply {
        Ok(std::mem::replace(&mut self.files.umask, mask & 0o777))
    }
}
