//! The calls that make, change and remove names in the host's file system.

use std::fs::{self, DirBuilder, File, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, PermissionsExt, symlink};
use std::path::Path;

use nix::errno::Errno;
use nix::unistd::{self, AccessFlags};

use super::resolve::{Link, Place};
use super::{AT_FDCWD, AT_REMOVEDIR};
use crate::system::linux::{Args, Process, Reply};

const AT_SYMLINK_FOLLOW: u32 = 0x400;
const RENAME_NOREPLACE: u32 = 1;

impl Process {
    pub fn faccessat(&mut self, [at, path, mode, ..]: Args) -> Reply {
        let mode = AccessFlags::from_bits(mode as i32).ok_or(Errno::EINVAL)?;
        match self.resolve(at, path, Link::Target)? {
            Place::Host(path) => unistd::access(&path, mode)?,
            Place::Machine(..) if mode.contains(AccessFlags::W_OK) => {
                return Err(Errno::EACCES.into());
            }
            _ => {}
        }
        Ok(0)
    }

    pub fn mkdirat(&mut self, [at, path, mode, ..]: Args) -> Reply {
        let path = self.resolve_on_host(at, path, Link::Itself)?;
        DirBuilder::new().mode(mode & 0o777 & !self.files.umask).create(&path)?;
        self.created(&path)
    }

    pub fn symlinkat(&mut self, [target, at, path, ..]: Args) -> Reply {
        let path = self.resolve_on_host(at, path, Link::Itself)?;
        symlink(self.files.for_host(&self.read_path(target)?), &path)?;
        self.created(&path)
    }

    pub fn linkat(&mut self, [old_at, old, new_at, new, flags, _]: Args) -> Reply {
        let old = match flags {
            0 => self.resolve_on_host(old_at, old, Link::Itself)?,
            AT_SYMLINK_FOLLOW => self.resolve_on_host(old_at, old, Link::Target)?.canonicalize()?,
            _ => return Err(Errno::EINVAL.into()),
        };
        fs::hard_link(old, self.resolve_on_host(new_at, new, Link::Itself)?)?;
        Ok(0)
    }

    pub fn unlinkat(&mut self, [at, path, flags, ..]: Args) -> Reply {
        let path = self.resolve_on_host(at, path, Link::Itself)?;
        match flags {
            0 => fs::remove_file(path)?,
            AT_REMOVEDIR => fs::remove_dir(path)?,
            _ => return Err(Errno::EINVAL.into()),
        }
        Ok(0)
    }

    pub fn renameat2(&mut self, args: Args) -> Reply {
        let [old_at, old, new_at, new, flags, _] = args;
        let old = self.resolve_on_host(old_at, old, Link::Itself)?;
        let new = self.resolve_on_host(new_at, new, Link::Itself)?;
        match flags {
            RENAME_NOREPLACE if new.symlink_metadata().is_ok() => return Err(Errno::EEXIST.into()),
            0 | RENAME_NOREPLACE => fs::rename(old, new)?,
            _ => return Err(Errno::EINVAL.into()),
        }
        Ok(0)
    }

    pub fn readlinkat(&mut self, [at, path, addr, room, ..]: Args) -> Reply {
        let target = match (self.resolve(at, path, Link::Itself)?, room as i32) {
            (Place::Host(path), 1..) => path.read_link()?,
            (Place::LinkTo(target), 1..) => target,
            _ => return Err(Errno::EINVAL.into()),
        };
        let target = self.files.for_guest(&target);
        let target = target.as_os_str().as_bytes();
        let len = target.len().min(room as usize);
        self.memory.write(addr, &target[..len])?;
        Ok(len as u32)
    }

    pub fn fchmodat(&mut self, [at, path, mode, ..]: Args) -> Reply {
        let path = self.resolve_on_host(at, path, Link::Target)?;
        fs::set_permissions(path, Permissions::from_mode(mode & 0o777))?;
        Ok(0)
    }

    pub fn fchmod(&mut self, [fd, mode, ..]: Args) -> Reply {
        self.host_file(fd)?.set_permissions(Permissions::from_mode(mode & 0o777))?;
        Ok(0)
    }

    pub fn truncate64(&mut self, args @ [path, ..]: Args) -> Reply {
        let path = self.resolve_on_host(AT_FDCWD, path, Link::Target)?;
        // Opening a pipe could wait for ever.
        let (before, len) = (path.metadata()?, self.wide_argument(args, 1));
        if !before.is_file() {
            return Err(Errno::EINVAL.into());
        }
        File::options().write(true).open(path)?.set_len(len)?;
        self.after_truncation(&before, len);
        Ok(0)
    }

    fn created(&mut self, path: &Path) -> Reply {
        self.files.inodes.forget(&path.symlink_metadata()?);
        Ok(0)
    }
}
