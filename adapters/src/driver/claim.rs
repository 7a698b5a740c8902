//! Getting a device file to oneself.

use std::fs::{self, File, TryLockError};
use std::io;
use std::ops::RangeInclusive;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::unistd::{Gid, Group};

use super::OpenError;

/// Servers mark a file by locking one of this many bytes. The locks of windows come after them.
pub const SERVER_MARKS: u64 = 1 << 30;
/// Windows start at pages, and no page is smaller.
const PAGE: u64 = 4096;

/// Opens `path` and locks it. The kernel drops the lock with the file, however the process ends.
pub fn open(path: &Path, hint: &'static str) -> Result<File, OpenError> {
    let file = open_unlocked(path, hint)?;
    lock(&file, path)?;
    Ok(file)
}

/// Like [`open`], but leaves the file's other windows to others.
pub fn open_window(path: &Path, offset: u64, hint: &'static str) -> Result<File, OpenError> {
    let file = open_unlocked(path, hint)?;
    lock_windows(&file, offset..=offset).map_err(|error| refusal(error, path))?;
    Ok(file)
}

fn open_unlocked(path: &Path, hint: &'static str) -> Result<File, OpenError> {
    let mut options = File::options();
    options.read(true).write(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    options.open(path).map_err(|error| OpenError::of_path(path, error, hint))
}

pub fn lock(file: &File, path: &Path) -> Result<(), OpenError> {
    file.try_lock().map_err(|error| refusal(error, path))
}

/// Locks the windows that start at `offsets`. A window's length plays no part, since UIO's maps
/// are a page apart whatever their size.
pub fn lock_windows(file: &File, offsets: RangeInclusive<u64>) -> Result<(), TryLockError> {
    // This excludes whoever locks the whole file, as earlier releases do.
    file.try_lock_shared()?;
    let [first, last] = [offsets.start(), offsets.end()].map(|at| SERVER_MARKS + at / PAGE);
    lock_bytes(file, first..=last)
}

/// Locks bytes, which need not exist, until `file` is closed. It is independent of `flock`.
pub fn lock_bytes(file: &File, bytes: RangeInclusive<u64>) -> Result<(), TryLockError> {
    let lock = libc::flock {
        l_type: libc::F_WRLCK as _,
        l_whence: libc::SEEK_SET as _,
        l_start: *bytes.start() as _,
        l_len: (bytes.end() - bytes.start() + 1) as _,
        l_pid: 0,
    };
    match fcntl(file, FcntlArg::F_OFD_SETLK(&lock)) {
        Ok(_) => Ok(()),
        Err(Errno::EAGAIN | Errno::EACCES) => Err(TryLockError::WouldBlock),
        Err(error) => Err(TryLockError::Error(io::Error::from(error))),
    }
}

fn refusal(error: TryLockError, path: &Path) -> OpenError {
    match error {
        TryLockError::WouldBlock => OpenError::InUse,
        TryLockError::Error(source) => {
            OpenError::Unusable { path: path.into(), source, hint: "it must allow locks" }
        }
    }
}

/// What to do about a file that this user may not open.
pub fn how_to_get(path: &Path) -> String {
    let Ok(found) = fs::metadata(path) else {
        return "a folder above it is closed to you; run as its owner".into();
    };
    let group = Group::from_gid(Gid::from_raw(found.gid())).ok().flatten();
    let real = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    match group {
        Some(Group { name, .. }) if found.mode() & 0o060 == 0o060 && found.gid() != 0 => {
            format!("join its group with `sudo usermod -aG {name} $USER`, and log in again")
        }
        _ if found.file_type().is_char_device() && !real.starts_with("/dev/pts") => format!(
            "put the udev rule `KERNEL==\"{}\", GROUP=\"plugdev\", MODE=\"0660\"` in \
             /etc/udev/rules.d/60-coreswap.rules, and join that group",
            real.file_name().unwrap_or_default().display()
        ),
        _ if real.starts_with("/sys") => {
            format!("run as root, or take it with `sudo chown $USER {}`", path.display())
        }
        _ => format!(
            "a served board is private to its user; run as user {}, or start your own \
             `coreswap board serve`",
            found.uid()
        ),
    }
}
