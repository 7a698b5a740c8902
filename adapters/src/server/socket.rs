//! A server behind a Unix socket.

use std::fs;
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::FileTypeExt;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use coreswap_hdl::link::kind;
use nix::poll::{PollFd, PollFlags};
use nix::sys::socket::{Backlog, UnixAddr, bind, listen};
use nix::sys::stat::{Mode, fchmod};

use super::stream::{self, Answerer};
use super::{Created, OWNER_ONLY, ServeError, failed};
use crate::driver::wait::SLICE;
use crate::driver::wire::{Stream, new_socket, wait_for};
use crate::protocol::encode;
use crate::{Driver, OpenError};

pub struct Socket {
    name: Created,
    listener: UnixListener,
}

impl Socket {
    pub fn bind(path: &Path) -> Result<Self, ServeError> {
        remove_stale(path)?;
        let socket = new_socket().map_err(failed(path))?;
        let open = || {
            // The name takes the socket's mode, so it is never open to others, even for a moment.
            fchmod(&socket, Mode::from_bits_truncate(OWNER_ONLY))?;
            bind(socket.as_raw_fd(), &UnixAddr::new(path)?)?;
            listen(&socket, Backlog::MAXCONN)
        };
        open().map_err(failed(path))?;
        Ok(Self { name: Created::new(path)?, listener: socket.into() })
    }

    pub fn serve(self, board: &mut dyn Driver, stop: &AtomicBool) -> Result<(), ServeError> {
        let failed = failed(&self.name.path);
        let mut host: Option<(Stream, Answerer)> = None;
        while !stop.load(Relaxed) {
            let listener = self.listener.as_fd();
            let connection = host.as_ref().map_or(listener, |(stream, _)| stream.as_fd());
            let mut both = [listener, connection].map(|end| PollFd::new(end, PollFlags::POLLIN));
            wait_for(&mut both, SLICE).map_err(failed)?;
            let [knocked, spoke] = both.map(|end| end.any().unwrap_or(true));
            match &mut host {
                // The host goes first: it may have hung up just before the next one knocked.
                Some((stream, answerer)) if spoke => {
                    if answerer.answer(stream, board)?.is_err() {
                        host = None;
                    }
                }
                _ if !knocked => {}
                None => {
                    host = self.accept().map_err(failed)?.map(|stream| (stream, Answerer::new()))
                }
                Some(_) => self.accept().map_err(failed)?.into_iter().for_each(turn_away),
            }
        }
        Ok(())
    }

    fn accept(&self) -> io::Result<Option<Stream>> {
        match self.listener.accept() {
            Ok((stream, _)) => {
                stream.set_nonblocking(true)?;
                Ok(Some(Stream::new(stream, Duration::ZERO)))
            }
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::ConnectionAborted) =>
            {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}

fn turn_away(mut stream: Stream) {
    let mut busy = Vec::new();
    encode(kind::BUSY, 0, &[], &mut busy);
    // If it has gone already, so much the better.
    _ = stream::write(&mut stream, &busy, Duration::ZERO);
}

/// Removes the socket of a server that was killed.
fn remove_stale(path: &Path) -> Result<(), ServeError> {
    match fs::symlink_metadata(path) {
        Err(_) => Ok(()),
        Ok(found) if !found.file_type().is_socket() => Err(ServeError::Occupied(path.into())),
        Ok(_) => match Stream::connect(path) {
            Err(OpenError::Unusable { source, .. })
                if source.kind() == ErrorKind::ConnectionRefused =>
            {
                fs::remove_file(path).map_err(failed(path))
            }
            _ => Err(ServeError::InUse(path.into())),
        },
    }
}
