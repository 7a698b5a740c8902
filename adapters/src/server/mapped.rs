//! A server behind a shared file, which is a board's window in plain RAM.

use std::fs::{self, File, Permissions};
use std::io::Read;
use std::os::unix::fs::{FileExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use coreswap_hdl::link::{self, kind, window};

use super::{CAPACITY, Created, OWNER_ONLY, ServeError, failed, mark_served, not_locked};
use crate::driver::claim;
use crate::driver::wait::Poller;
use crate::driver::window::{Window, barrier};
use crate::protocol::Header;
use crate::{Batch, Driver};

/// A power of two, so that a virtual machine can show the file as a BAR.
const SIZE: usize = 0x8000;
const REPLY_AT: usize = SIZE / 2;

pub struct Mapped {
    path: PathBuf,
    window: Window,
    /// `None` if the file was there before, in which case someone else may have it mapped.
    _created: Option<Created>,
    /// Holds the mark.
    _file: File,
}

impl Mapped {
    pub fn bind(path: &Path) -> Result<Self, ServeError> {
        let (file, claimed, created) = open(path)?;
        let failed = failed(path);
        // Written rather than merely sized, so that a full disk is an error and not a signal.
        file.write_all_at(&[0; SIZE], 0).map_err(failed)?;
        let window = Window::map(&file, 0, SIZE).map_err(failed)?;
        window.write(window::VERSION, link::VERSION.into());
        window.write(window::CAPACITY, CAPACITY.into());
        window.write(window::REPLY_AT, REPLY_AT as u32);
        window.write(window::DOORBELL, kind::BATCH.into());
        window.write(REPLY_AT, kind::REPLY.into());
        barrier();
        window.write(window::MAGIC, window::SIGNATURE);
        drop(claimed);
        Ok(Self { path: path.into(), window, _created: created, _file: file })
    }

    pub fn serve(self, board: &mut dyn Driver, stop: &AtomicBool) -> Result<(), ServeError> {
        let (window, capacity) = (&self.window, usize::from(CAPACITY));
        let (mut poller, mut batch, mut reply) = (Poller::default(), Batch::default(), Vec::new());
        let mut last = 0;
        while !stop.load(Relaxed) {
            let look = || {
                let header = Header::from_word(window.read(window::DOORBELL));
                (header.kind != kind::BATCH || header.number != last).then_some(header)
            };
            let go_on = |_| if stop.load(Relaxed) { Err(()) } else { Ok(()) };
            let Ok(Header { kind, number, len }) = poller.poll(look, go_on) else { break };
            barrier();
            let words = (1..=len.min(capacity)).map(|at| window.read(window::DOORBELL + 4 * at));
            batch.load(words, capacity);
            if kind != kind::BATCH || window.read(window::MAGIC) != window::SIGNATURE {
                return Err(ServeError::Wiped(self.path.clone()));
            }
            reply.resize(batch.reads(), 0);
            board.exchange(&batch, &mut reply)?;
            let header = Header { kind: kind::REPLY, number, len: reply.len() }.to_word();
            for (index, &word) in reply.iter().chain([&header]).enumerate() {
                window.write(REPLY_AT + 4 + 4 * index, word);
            }
            barrier();
            window.write(REPLY_AT, header);
            last = number;
        }
        Ok(())
    }
}

impl Drop for Mapped {
    /// Spares a host its timeout, and leaves nothing that looks like a board.
    fn drop(&mut self) {
        (0..SIZE).step_by(4).for_each(|offset| self.window.write(offset, 0));
    }
}

/// Creates the file, or takes over one that is blank or that a server left. Hosts are locked out
/// for as long as the second file is open.
fn open(path: &Path) -> Result<(File, File, Option<Created>), ServeError> {
    let failed = failed(path);
    let new = match fs::symlink_metadata(path) {
        Ok(found) if !found.is_file() => return Err(ServeError::Occupied(path.into())),
        found => found.is_err(),
    };
    let mut options = File::options();
    options.read(true).write(true).create_new(new).mode(OWNER_ONLY).custom_flags(libc::O_NOFOLLOW);
    let file = options.open(path).map_err(failed)?;
    mark_served(&file, 0, path)?;
    let created = new.then(|| Created::new(path)).transpose()?;
    let claimed = options.create_new(false).open(path).map_err(failed)?;
    // A run that outlived its server must not carry on with fresh cores.
    claim::lock_windows(&claimed, 0..=SIZE as u64 - 1).map_err(|error| not_locked(error, path))?;
    let mut start = Vec::new();
    (&file).take(SIZE as u64).read_to_end(&mut start).map_err(failed)?;
    if !start.starts_with(&window::SIGNATURE.to_le_bytes()) && start.iter().any(|&byte| byte != 0) {
        return Err(ServeError::Occupied(path.into()));
    }
    file.set_permissions(Permissions::from_mode(OWNER_ONLY)).map_err(failed)?;
    Ok((file, claimed, created))
}
