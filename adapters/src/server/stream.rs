//! Answering the frames of a terminal or a socket.

use std::io;
use std::time::Duration;

use super::CAPACITY;
use super::responder::Responder;
use crate::driver::wait::SLICE;
use crate::driver::wire::{Stream, Wire};
use crate::{Driver, DriverError};

pub struct Answerer {
    responder: Responder,
    output: Vec<u8>,
}

impl Answerer {
    pub fn new() -> Self {
        Self { responder: Responder::new(CAPACITY), output: Vec::new() }
    }

    /// Answers what has come. The outer error is the board's, and the inner one the stream's.
    pub fn answer(
        &mut self,
        stream: &mut Stream,
        board: &mut dyn Driver,
    ) -> Result<io::Result<()>, DriverError> {
        self.output.clear();
        match stream.take() {
            Ok(input) => self.responder.feed(input, board, &mut self.output)?,
            Err(error) => return Ok(Err(error)),
        }
        Ok(write(stream, &self.output, SLICE))
    }
}

/// Drops what a host does not make room for. If it still lives, it will ask again.
pub fn write(stream: &mut Stream, mut bytes: &[u8], wait: Duration) -> io::Result<()> {
    while !bytes.is_empty() {
        match stream.write(bytes, wait)? {
            0 => break,
            count => bytes = &bytes[count..],
        }
    }
    Ok(())
}
