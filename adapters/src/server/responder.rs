//! The board's end of a byte link.

use coreswap_hdl::link::{self, kind};

use crate::protocol::{Decoder, Frame, Header, encode};
use crate::{Batch, Driver, DriverError};

/// Answers frames on behalf of any board, over a byte stream that the caller carries.
pub struct Responder {
    decoder: Decoder,
    capacity: u16,
    greeted: bool,
    last: u8,
    batch: Batch,
    reply: Vec<u32>,
}

impl Responder {
    /// A board just after power-on, whose buffers hold `capacity` words each.
    pub fn new(capacity: u16) -> Self {
        let decoder = Decoder::new(capacity.into());
        Self { decoder, capacity, greeted: false, last: 0, batch: Batch::default(), reply: vec![] }
    }

    /// Takes any bytes from the host, has `board` perform their batches, and appends the answers
    /// to `output`. Only `board` can make it fail.
    pub fn feed(
        &mut self,
        mut input: &[u8],
        board: &mut dyn Driver,
        output: &mut Vec<u8>,
    ) -> Result<(), DriverError> {
        while let Some(frame) = self.decoder.next(&mut input) {
            let Frame::Intact(Header { kind, number, .. }, payload) = frame else {
                encode(kind::DAMAGED, 0, &[], output);
                continue;
            };
            match kind {
                kind::FROM_BOARD.. => {}
                kind::HELLO => {
                    self.greeted = true;
                    let [low, high] = self.capacity.to_le_bytes();
                    let status = u32::from_le_bytes([link::VERSION, self.last, low, high]);
                    encode(kind::STATUS, number, &[status], output);
                }
                kind::BATCH if self.greeted && number.wrapping_sub(self.last) <= 1 => {
                    if number != self.last {
                        let words = payload.iter().copied().map(u32::from_le_bytes);
                        self.batch.load(words, self.capacity.into());
                        self.reply.resize(self.batch.reads(), 0);
                        board.exchange(&self.batch, &mut self.reply)?;
                        self.last = number;
                    }
                    encode(kind::REPLY, number, &self.reply, output);
                }
                _ => encode(kind::REFUSED, number, &[], output),
            }
        }
        Ok(())
    }
}
