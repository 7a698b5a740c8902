//! Getting a device file to oneself.

use std::fs::{self, File, TryLockError};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

use nix::unistd::{Gid, Group};

use super::OpenError;

/// Opens `path` and locks it. The kernel drops the lock with the file, however the process ends.
pub fn open(path: &Path, hint: &'static str) -> Result<File, OpenError> {
    let mut options = File::options();
    options.read(true).write(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    let file = options.open(path).map_err(|error| OpenError::of_path(path, error, hint))?;
    lock(&file, path)?;
    Ok(file)
}

pub fn lock(file: &File, path: &Path) -> Result<(), OpenError> {
    file.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => OpenError::InUse,
        TryLockError::Error(source) => {
            OpenError::Unusable { path: path.into(), source, hint: "it must allow flock" }
        }
    })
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
