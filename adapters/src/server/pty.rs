//! A server behind a pseudo-terminal, which `serial:` opens like any port.

use std::fs::{self, File, Permissions};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, symlink};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags};
use nix::pty::{grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr};

use super::stream::{Answerer, write};
use super::{Created, OWNER_ONLY, ServeError, failed, mark_served};
use crate::Driver;
use crate::driver::wait::SLICE;
use crate::driver::wire::{Stream, wait_for};
use crate::verilator::UartBoard;

pub struct Pty {
    link: Created,
    master: Stream,
    /// Without this, the master would hang up between runs.
    _slave: File,
}

impl Pty {
    pub fn bind(path: &Path) -> Result<Self, ServeError> {
        remove_stale(path)?;
        let (master, name, slave) = open_pair().map_err(failed(path))?;
        symlink(name, path).map_err(failed(path))?;
        let link = Created::new(path)?;
        mark_served(&slave, link.inode, path)?;
        Ok(Self { link, master, _slave: slave })
    }

    pub fn serve(mut self, board: &mut dyn Driver, stop: &AtomicBool) -> Result<(), ServeError> {
        let (mut answerer, failed) = (Answerer::new(), failed(&self.link.path));
        while !stop.load(Relaxed) {
            let master = PollFd::new(self.master.as_fd(), PollFlags::POLLIN);
            if wait_for(&mut [master], SLICE).map_err(failed)? > 0 {
                answerer.answer(&mut self.master, board)?.map_err(failed)?;
            }
        }
        Ok(())
    }

    pub fn serve_pins(
        &mut self,
        board: &mut UartBoard,
        stop: &AtomicBool,
    ) -> Result<(), ServeError> {
        let (mut busy, failed) = (false, failed(&self.link.path));
        while !stop.load(Relaxed) {
            let master = PollFd::new(self.master.as_fd(), PollFlags::POLLIN);
            if busy || wait_for(&mut [master], SLICE).map_err(failed)? > 0 {
                let output;
                (output, busy) = board.step(self.master.take().map_err(failed)?)?;
                write(&mut self.master, output, SLICE).map_err(failed)?;
            }
        }
        Ok(())
    }
}

fn open_pair() -> std::io::Result<(Stream, String, File)> {
    let master =
        posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_NONBLOCK | OFlag::O_CLOEXEC)?;
    grantpt(&master)?;
    let name = ptsname_r(&master)?;
    fs::set_permissions(&name, Permissions::from_mode(OWNER_ONLY))?;
    unlockpt(&master)?;
    let slave = open_slave(name.as_ref())?;
    let mut settings = tcgetattr(&slave)?;
    cfmakeraw(&mut settings);
    tcsetattr(&slave, SetArg::TCSANOW, &settings)?;
    Ok((Stream::new(master, Duration::ZERO), name, slave))
}

fn open_slave(path: &Path) -> std::io::Result<File> {
    File::options()
        .read(true)
        .write(true)
        .custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK)
        .open(path)
}

/// Removes the link of a server that was killed. Its terminal may by now be anyone's.
fn remove_stale(path: &Path) -> Result<(), ServeError> {
    let Ok(found) = fs::symlink_metadata(path) else { return Ok(()) };
    if !fs::read_link(path).is_ok_and(|target| target.starts_with("/dev/pts")) {
        return Err(ServeError::Occupied(path.into()));
    }
    if let Ok(slave) = open_slave(path) {
        mark_served(&slave, found.ino(), path)?;
    }
    fs::remove_file(path).map_err(failed(path))
}
