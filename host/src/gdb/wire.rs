//! The connection to gdb. No wait on it is long, so that a signal can end the run.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use gdbstub::conn::Connection;

const PATIENCE: Duration = Duration::from_millis(20);
/// A peer that takes nothing for this long is lost.
const WRITE_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Wire {
    stream: TcpStream,
    received: VecDeque<u8>,
    unsent: Vec<u8>,
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

impl Wire {
    /// Waits for one connection to a listener that does not block, unless told to give up.
    pub fn accept(
        listener: TcpListener,
        mut give_up: impl FnMut() -> bool,
    ) -> io::Result<Option<Self>> {
        while !give_up() {
            match listener.accept() {
                Ok((stream, _)) => {
                    stream.set_nodelay(true)?;
                    stream.set_read_timeout(Some(PATIENCE))?;
                    stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
                    return Ok(Some(Self { stream, received: [].into(), unsent: Vec::new() }));
                }
                Err(error) if is_passing(&error) => std::thread::sleep(PATIENCE),
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    /// The next byte, if there is one now or, with `wait`, soon.
    pub fn receive(&mut self, wait: bool) -> io::Result<Option<u8>> {
        if self.received.is_empty() {
            self.flush()?;
            self.stream.set_nonblocking(!wait)?;
            let mut bytes = [0; 4096];
            match self.stream.read(&mut bytes) {
                Ok(0) => return Err(io::Error::other("it closed the connection")),
                Ok(count) => self.received.extend(&bytes[..count]),
                Err(error) if is_passing(&error) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(self.received.pop_front())
    }

    /// Sends the last words. gdb expects an answer to its `vKill`, and gdbstub gives none.
    pub fn close(&mut self, killed: bool) {
        if killed {
            self.unsent.extend(b"$OK#9a");
        }
        // It may have gone already.
        _ = self.flush();
    }
}

impl Connection for Wire {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.unsent.push(byte);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.unsent.is_empty() {
            return Ok(());
        }
        self.stream.set_nonblocking(false)?;
        Write::write_all(&mut self.stream, &std::mem::take(&mut self.unsent))
    }
}
