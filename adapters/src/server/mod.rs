//! Serving a board to other processes, one run after another.

mod mapped;
mod pty;
pub(crate) mod responder;
mod socket;
mod stream;
mod uart;

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::atomic::AtomicBool;

pub use uart::UartServer;

use crate::driver::claim;
use crate::{BuildError, Driver, DriverError, SpecError};

/// Enough for a cycle of the most cores that a board can hold.
const CAPACITY: u16 = 2048;
const OWNER_ONLY: u32 = 0o600;

/// Where a server can be reached: `mmap:FILE`, `pty:SYMLINK` or `socket:PATH`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    kind: Kind,
    path: PathBuf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Mapped,
    Pty,
    Socket,
}

impl FromStr for Link {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Self, SpecError> {
        // A backend's text could not name a path with a comma.
        let parts =
            text.split_once(':').filter(|(_, path)| !path.is_empty() && !path.contains(','));
        let (kind, path) = match parts {
            Some(("mmap", path)) => (Kind::Mapped, path),
            Some(("pty", path)) => (Kind::Pty, path),
            Some(("socket", path)) => (Kind::Socket, path),
            _ => return Err(SpecError::BadLink(text.to_owned())),
        };
        Ok(Self { kind, path: path.into() })
    }
}

/// Why a server could not start, or had to stop.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum ServeError {
    #[error("cannot serve on {}: {source}; choose a short path in a folder that you may write", .path.display())]
    Io { path: PathBuf, source: io::Error },
    #[error("{} is in use by another server or by a run; end that, or choose another path", .0.display())]
    InUse(PathBuf),
    #[error("{} exists, and no server of this kind left it; remove it, or choose another path", .0.display())]
    Occupied(PathBuf),
    #[error("{} shrank or was overwritten while it was served; start the server again", .0.display())]
    Wiped(PathBuf),
    #[error("the served board failed: {0}")]
    Board(#[from] DriverError),
    #[error(transparent)]
    Build(#[from] BuildError),
    #[error("a served UART takes no `latency=`; give that to the run's `serial:` instead")]
    Latency,
}

/// The far end of a link, which only this user can reach. Dropping it removes what it created.
pub struct Server(End);

enum End {
    Mapped(mapped::Mapped),
    Pty(pty::Pty),
    Socket(socket::Socket),
}

impl Server {
    /// Creates the link. A host may open it as soon as this returns.
    pub fn bind(link: &Link) -> Result<Self, ServeError> {
        Ok(Self(match link.kind {
            Kind::Mapped => End::Mapped(mapped::Mapped::bind(&link.path)?),
            Kind::Pty => End::Pty(pty::Pty::bind(&link.path)?),
            Kind::Socket => End::Socket(socket::Socket::bind(&link.path)?),
        }))
    }

    /// Has `board` perform the batches of one host after another, until `stop` is raised.
    pub fn serve(self, board: &mut dyn Driver, stop: &AtomicBool) -> Result<(), ServeError> {
        match self.0 {
            End::Mapped(end) => end.serve(board, stop),
            End::Pty(end) => end.serve(board, stop),
            End::Socket(end) => end.serve(board, stop),
        }
    }
}

fn failed<E: Into<io::Error>>(path: &Path) -> impl Fn(E) -> ServeError + Copy {
    move |error| ServeError::Io { path: path.into(), source: error.into() }
}

/// A name that a server made, and removes unless it has come to mean something else.
struct Created {
    path: PathBuf,
    inode: u64,
}

impl Created {
    fn new(path: &Path) -> Result<Self, ServeError> {
        let inode = fs::symlink_metadata(path).map_err(failed(path))?.ino();
        Ok(Self { path: path.into(), inode })
    }
}

impl Drop for Created {
    fn drop(&mut self) {
        if fs::symlink_metadata(&self.path).is_ok_and(|found| found.ino() == self.inode) {
            // What stays behind is replaced by the next server.
            _ = fs::remove_file(&self.path);
        }
    }
}

/// Marks `file` as served under `key` while it stays open, or fails if it already is.
fn mark_served(file: &File, key: u64, path: &Path) -> Result<(), ServeError> {
    let byte = key % claim::SERVER_MARKS;
    claim::lock_bytes(file, byte..=byte).map_err(|error| not_locked(error, path))
}

fn not_locked(error: TryLockError, path: &Path) -> ServeError {
    match error {
        TryLockError::WouldBlock => ServeError::InUse(path.into()),
        TryLockError::Error(error) => failed(path)(error),
    }
}
