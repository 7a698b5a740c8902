//! The host's standard streams, with the host's timing and chunking taken out.

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};
use nix::unistd;

use super::{Captured, Launch};

/// How long a wait goes without looking at the interrupt flag.
const POLL_MILLISECONDS: u8 = 40;
/// A pipe that has room takes this much without blocking.
const ATOMIC_WRITE: usize = nix::libc::PIPE_BUF;

#[derive(Debug, PartialEq, Eq)]
pub enum StreamError {
    /// The user asked to stop while the stream was not ready.
    Interrupted,
    Host(Errno),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sink {
    Output,
    Error,
}

pub struct Streams {
    interrupt: Arc<AtomicBool>,
    before_use: fn(),
    /// Whether more input can come from the host.
    reads_host: bool,
    captured: Option<Arc<Mutex<Captured>>>,
    /// Input that the host delivered and the guest has not read.
    unread: VecDeque<u8>,
}

impl Streams {
    pub fn new(launch: &Launch) -> Self {
        let (interrupt, before_use) = (Arc::clone(&launch.interrupt), launch.before_streams);
        let given = launch.input.clone().filter(|_| launch.has_input);
        let reads_host = launch.has_input && given.is_none();
        let (captured, unread) = (launch.captured.clone(), given.unwrap_or_default().into());
        Self { interrupt, before_use, reads_host, captured, unread }
    }

    /// Reads until a newline, the end of `buffer` or the end of the input.
    pub fn read_line(&mut self, buffer: &mut [u8]) -> Result<usize, StreamError> {
        self.read_line_from(io::stdin().as_fd(), buffer)
    }

    /// Whether a read would wait for somebody to type a line.
    pub fn awaits_typing(&self) -> bool {
        let input = io::stdin();
        self.reads_host
            && self.unread.is_empty()
            && input.is_terminal()
            && poll(&mut [PollFd::new(input.as_fd(), PollFlags::POLLIN)], 0_u8) != Ok(1)
    }

    /// Writes all of `bytes` now.
    pub fn write(&self, sink: Sink, bytes: &[u8]) -> Result<(), StreamError> {
        if let Some(captured) = &self.captured {
            let Captured { stdout, stderr } =
                &mut *captured.lock().unwrap_or_else(PoisonError::into_inner);
            let stream = if sink == Sink::Output { stdout } else { stderr };
            let fits = stream.len() + bytes.len() <= Captured::LIMIT;
            return fits.then(|| stream.extend(bytes)).ok_or(StreamError::Host(Errno::ENOSPC));
        }
        match sink {
            Sink::Output => self.write_to(io::stdout().as_fd(), bytes),
            Sink::Error => self.write_to(io::stderr().as_fd(), bytes),
        }
    }

    fn read_line_from(&mut self, fd: BorrowedFd, buffer: &mut [u8]) -> Result<usize, StreamError> {
        for (count, slot) in buffer.iter_mut().enumerate() {
            if self.unread.is_empty() && self.reads_host {
                let mut chunk = [0; 16 << 10];
                let len =
                    self.when_ready(fd, PollFlags::POLLIN, || unistd::read(fd, &mut chunk))?;
                self.unread.extend(&chunk[..len]);
            }
            let Some(byte) = self.unread.pop_front() else { return Ok(count) };
            *slot = byte;
            if byte == b'\n' {
                return Ok(count + 1);
            }
        }
        Ok(buffer.len())
    }

    fn write_to(&self, fd: BorrowedFd, mut bytes: &[u8]) -> Result<(), StreamError> {
        while !bytes.is_empty() {
            let chunk = &bytes[..bytes.len().min(ATOMIC_WRITE)];
            bytes =
                &bytes[self.when_ready(fd, PollFlags::POLLOUT, || unistd::write(fd, chunk))?..];
        }
        Ok(())
    }

    fn when_ready(
        &self,
        fd: BorrowedFd,
        event: PollFlags,
        mut transfer: impl FnMut() -> nix::Result<usize>,
    ) -> Result<usize, StreamError> {
        (self.before_use)();
        loop {
            let polled = poll(&mut [PollFd::new(fd, event)], POLL_MILLISECONDS);
            match polled.and_then(|ready| if ready > 0 { transfer() } else { Err(Errno::EAGAIN) }) {
                Err(Errno::EAGAIN | Errno::EINTR) if self.interrupt.load(Relaxed) => {
                    return Err(StreamError::Interrupted);
                }
                Err(Errno::EAGAIN | Errno::EINTR) => {}
                result => return result.map_err(StreamError::Host),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::thread;
    use std::time::Duration;

    use super::*;

    fn reads_of(input: &'static [u8], chunk: usize) -> Vec<Vec<u8>> {
        let (reader, mut writer) = io::pipe().unwrap();
        thread::spawn(move || {
            for piece in input.chunks(chunk) {
                writer.write_all(piece).unwrap();
                thread::sleep(Duration::from_millis(1));
            }
        });
        let mut streams = Streams::new(&Launch::new(1));
        let next = || {
            let mut buffer = [0; 4];
            let len = streams.read_line_from(reader.as_fd(), &mut buffer).unwrap();
            (len > 0).then(|| buffer[..len].to_vec())
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn reads_do_not_depend_on_chunking() {
        for chunk in [1, 3, 100] {
            let expected: [&[u8]; 5] = [b"a\n", b"\n", b"bcde", b"f\n", b"gh"];
            assert_eq!(reads_of(b"a\n\nbcdef\ngh", chunk), expected);
        }
    }

    #[test]
    fn an_interrupt_ends_a_wait_in_either_direction() {
        let (reader, writer) = io::pipe().unwrap();
        let mut streams = Streams::new(&Launch::new(1));
        streams.interrupt.store(true, Relaxed);
        assert_eq!(streams.read_line_from(reader.as_fd(), &mut [0]), Err(StreamError::Interrupted));
        assert_eq!(streams.write_to(writer.as_fd(), &[0; 1 << 20]), Err(StreamError::Interrupted));
    }

    #[test]
    fn a_closed_pipe_is_reported() {
        let (_, writer) = io::pipe().unwrap();
        let written = Streams::new(&Launch::new(1)).write_to(writer.as_fd(), b"x");
        assert_eq!(written, Err(StreamError::Host(Errno::EPIPE)));
    }
}
