//! Streams of bytes, which carry frames.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::socket::{self, AddressFamily, SockFlag, SockType, UnixAddr};

use super::OpenError;

/// A stream of bytes. A call waits about `wait` at most, and moves as many as it can, perhaps none.
/// An error means that the link is gone.
pub trait Wire: Send {
    fn write(&mut self, bytes: &[u8], wait: Duration) -> io::Result<usize>;
    fn read(&mut self, wait: Duration) -> io::Result<&[u8]>;

    /// How long a byte is on the line, where that matters.
    fn byte_time(&self) -> Duration {
        Duration::ZERO
    }
}

/// A UART sends a start bit and a stop bit with each byte.
pub fn uart_byte_time(baud: u32) -> Duration {
    Duration::from_secs(10) / baud
}

/// A terminal or a socket that does not block.
pub struct Stream {
    file: File,
    buffer: Box<[u8; 4096]>,
    byte_time: Duration,
}

impl Stream {
    pub fn new(descriptor: impl Into<OwnedFd>, byte_time: Duration) -> Self {
        Self { file: descriptor.into().into(), buffer: Box::new([0; _]), byte_time }
    }

    /// Connects to a server's Unix socket.
    pub fn connect(path: &Path) -> Result<Self, OpenError> {
        let connect = || {
            let socket = new_socket()?;
            socket::connect(socket.as_raw_fd(), &UnixAddr::new(path)?)?;
            Ok(Self::new(socket, Duration::ZERO))
        };
        let hint = "start its server, such as `coreswap board serve`";
        connect().map_err(|error| OpenError::of_path(path, error, hint))
    }

    /// Reads what has come, without waiting.
    pub fn take(&mut self) -> io::Result<&[u8]> {
        match self.file.read(&mut *self.buffer) {
            Ok(0) => Err(hung_up()),
            result => Ok(&self.buffer[..moved(result)?]),
        }
    }

    fn ready(&self, events: PollFlags, wait: Duration) -> io::Result<bool> {
        Ok(wait_for(&mut [PollFd::new(self.file.as_fd(), events)], wait)? > 0)
    }
}

impl AsFd for Stream {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl Wire for Stream {
    fn write(&mut self, bytes: &[u8], wait: Duration) -> io::Result<usize> {
        match moved(self.file.write(bytes)) {
            Ok(0) if self.ready(PollFlags::POLLOUT, wait)? => moved(self.file.write(bytes)),
            // `read` reports a hang-up, after whatever the far end said before it.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(bytes.len()),
            result => result,
        }
    }

    fn read(&mut self, wait: Duration) -> io::Result<&[u8]> {
        if self.ready(PollFlags::POLLIN, wait)? { self.take() } else { Ok(&[]) }
    }

    fn byte_time(&self) -> Duration {
        self.byte_time
    }
}

pub fn new_socket() -> io::Result<OwnedFd> {
    let flags = SockFlag::SOCK_NONBLOCK | SockFlag::SOCK_CLOEXEC;
    Ok(socket::socket(AddressFamily::Unix, SockType::Stream, flags, None)?)
}

/// Waits until one of `descriptors` is ready, or for a signal, and says how many are.
pub fn wait_for(descriptors: &mut [PollFd], wait: Duration) -> io::Result<i32> {
    let milliseconds = u16::try_from(wait.as_micros().div_ceil(1000)).unwrap_or(u16::MAX);
    match poll(descriptors, PollTimeout::from(milliseconds)) {
        Err(Errno::EINTR) => Ok(0),
        result => Ok(result?),
    }
}

fn moved(result: io::Result<usize>) -> io::Result<usize> {
    result.or_else(|error| match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::Interrupted => Ok(0),
        ErrorKind::BrokenPipe | ErrorKind::ConnectionReset => Err(hung_up()),
        _ if error.raw_os_error() == Some(libc::EIO) => Err(hung_up()),
        _ => Err(error),
    })
}

fn hung_up() -> io::Error {
    io::Error::new(ErrorKind::BrokenPipe, "the far end hung up")
}
