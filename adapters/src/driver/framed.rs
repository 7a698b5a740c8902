//! The driver for byte links: frames, sent until they are answered.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use coreswap_hdl::link::{self, kind};

use super::batch::payload::{Cursor, Piece, SHORT};
use super::pace::{Pace, Retries};
use super::wait::{Deadline, Patience};
use super::wire::Wire;
use super::{Batch, Driver, DriverError, OpenError};
use crate::protocol::{Decoder, Frame, encode};

/// A long frame gets this many tries before the driver falls back on shorter ones.
const LONG_TRIES: u32 = 2;
/// The flags, the header and the CRC.
const FRAME_BYTES: usize = 10;

/// What the board said to the frame under way.
enum Answer {
    /// Its words are in `Framed::payload`.
    Reply,
    Status {
        version: u8,
        last: u8,
        capacity: usize,
    },
    Busy,
    Refused,
    Damage,
    Silence,
}

/// Carries batches over any [`Wire`].
pub struct Framed<W> {
    wire: W,
    patience: Patience,
    pace: Pace,
    retries: Retries,
    decoder: Decoder,
    /// The number of the batch under way, or else of the last one.
    number: u8,
    /// The tag of the last HELLO, and whether its answer is still wanted.
    hello: (u8, bool),
    piece: Piece,
    payload: Vec<u32>,
    outgoing: Vec<u8>,
    written: usize,
    sent: Instant,
    /// Whether any bytes have come since the last progress.
    heard: bool,
    /// Set from `send` until a `receive` succeeds.
    under_way: bool,
}

impl<W: Wire> Framed<W> {
    /// Greets the board, which also gets past whatever an earlier host left on the link.
    pub fn connect(wire: W, patience: Patience) -> Result<Self, OpenError> {
        let sent = Instant::now();
        let mut link = Self {
            wire,
            patience,
            pace: Pace::new(link::MIN_CAPACITY),
            retries: Retries::default(),
            decoder: Decoder::new(u16::MAX.into()),
            number: 0,
            // Random, so that an answer meant for an earlier host is unlikely to match.
            hello: (RandomState::new().hash_one(()) as u8, false),
            piece: Piece::default(),
            payload: Vec::new(),
            outgoing: Vec::new(),
            written: 0,
            sent,
            heard: false,
            under_way: false,
        };
        let mut deadline = Deadline::start(sent);
        link.greet();
        loop {
            match link.listen(&mut deadline)? {
                Answer::Status { version: link::VERSION, last, capacity } => {
                    (link.number, link.pace) = (last, Pace::new(capacity));
                    return (capacity >= link::MIN_CAPACITY)
                        .then_some(link)
                        .ok_or(OpenError::BadBuffers);
                }
                Answer::Status { version, .. } => return Err(OpenError::Version(version.into())),
                Answer::Busy => return Err(OpenError::InUse),
                Answer::Reply | Answer::Refused => {}
                // Damage may be an earlier host's, so it does not count as a retry.
                Answer::Damage => link.rewind(),
                Answer::Silence => {
                    link.pace.failed(true);
                    link.rewind();
                }
            }
        }
    }

    fn greet(&mut self) {
        self.hello = (self.hello.0.wrapping_add(1), true);
        self.outgoing.clear();
        encode(kind::HELLO, self.hello.0, &[], &mut self.outgoing);
        self.rewind();
    }

    /// Starts the next batch, with as much as fits from `start` on.
    fn post(&mut self, batch: &Batch, start: Cursor) {
        self.piece.cut(batch, start, self.pace.limit);
        (self.number, self.hello.1) = (self.number.wrapping_add(1), false);
        self.outgoing.clear();
        encode(kind::BATCH, self.number, &self.piece.words, &mut self.outgoing);
        self.rewind();
    }

    fn rewind(&mut self) {
        (self.written, self.sent) = (0, Instant::now());
    }

    /// Writes what the wire has room for, and says whether the whole frame has gone.
    fn push(&mut self, wait: Duration) -> Result<bool, DriverError> {
        if self.written < self.outgoing.len() {
            let rest = &self.outgoing[self.written..];
            self.written += self.wire.write(rest, wait).map_err(DriverError::Gone)?;
        }
        Ok(self.written == self.outgoing.len())
    }

    /// Finishes writing the frame, and waits for the board's answer to it.
    fn listen(&mut self, deadline: &mut Deadline) -> Result<Answer, DriverError> {
        let bytes = self.outgoing.len() + FRAME_BYTES + 4 * self.piece.reads();
        let on_the_line = self.wire.byte_time() * bytes as u32;
        let (mut damage, mut late) = (false, false);
        loop {
            let now = Instant::now();
            let slice = deadline.check(&self.patience, now).map_err(|error| match error {
                DriverError::Timeout(timeout) if self.heard => DriverError::Garbled(timeout),
                other => other,
            })?;
            let mut wait = Duration::ZERO;
            // Reading goes on while the wire is full, or both ends could wait to write.
            if self.push(slice.min(self.pace.silence))? {
                match (damage, late) {
                    (true, _) => return Ok(Answer::Damage),
                    (_, true) => return Ok(Answer::Silence),
                    _ => {}
                }
                wait = (self.sent + on_the_line + self.pace.silence).saturating_duration_since(now);
                late = wait.is_zero();
            }
            match self.take_in(wait.min(slice))? {
                Some(Answer::Damage) => damage = true,
                Some(answer) => return Ok(answer),
                None => {}
            }
        }
    }

    /// Reads once, and returns the answer that settles the most.
    fn take_in(&mut self, wait: Duration) -> Result<Option<Answer>, DriverError> {
        let mut input = self.wire.read(wait).map_err(DriverError::Gone)?;
        self.heard |= !input.is_empty();
        let mut answer = None;
        while let Some(frame) = self.decoder.next(&mut input) {
            let open = matches!(answer, None | Some(Answer::Damage));
            let Frame::Intact(header, payload) = frame else {
                answer.get_or_insert(Answer::Damage);
                continue;
            };
            match (header.kind, payload) {
                (kind::DAMAGED, _) => _ = answer.get_or_insert(Answer::Damage),
                (kind::BUSY, _) => answer = Some(Answer::Busy),
                (kind::STATUS, &[[version, last, low, high], ..])
                    if open && self.hello == (header.number, true) =>
                {
                    let capacity = u16::from_le_bytes([low, high]).into();
                    answer = Some(Answer::Status { version, last, capacity });
                }
                (kind::REPLY, _) if open && self.under_way && header.number == self.number => {
                    self.payload.clear();
                    self.payload.extend(payload.iter().copied().map(u32::from_le_bytes));
                    answer = Some(Answer::Reply);
                }
                (kind::REFUSED, _) if self.under_way && header.number == self.number => {
                    answer = Some(Answer::Refused);
                }
                (kind::STATUS | kind::REPLY, _) if self.retries.answered_twice() => {
                    self.pace.was_hasty()
                }
                _ => {}
            }
        }
        Ok(answer)
    }

    /// Sees the posted piece through. Returns where to go on, or `None` at the batch's end.
    fn settle(
        &mut self,
        batch: &Batch,
        reply: &mut [u32],
        deadline: &mut Deadline,
    ) -> Result<Option<Cursor>, DriverError> {
        let words = self.piece.words.len().max(self.piece.reads());
        let (start, end) = (self.piece.start, self.piece.end);
        let onwards = (!self.piece.is_last_of(batch)).then_some(end);
        let mut failures = 0;
        loop {
            let silently = match self.listen(deadline)? {
                Answer::Reply => break,
                Answer::Status { last, .. } => {
                    self.pace.too_long(words);
                    if last == self.number {
                        // Only the reply was lost, and reading again does no harm.
                        return Ok(self.piece.first_read.or(onwards));
                    }
                    self.number = self.number.wrapping_sub(1);
                    return (last == self.number)
                        .then_some(Some(start))
                        .ok_or(DriverError::OutOfTurn);
                }
                Answer::Busy | Answer::Refused => return Err(DriverError::OutOfTurn),
                Answer::Damage => false,
                Answer::Silence => true,
            };
            failures += 1;
            self.pace.failed(silently);
            self.retries.repeated(silently);
            if words > SHORT && failures == LONG_TRIES {
                self.greet();
            } else {
                self.rewind();
            }
        }
        let (found, needed) = (self.payload.len(), self.piece.reads());
        if found != needed {
            return Err(DriverError::WrongLength { found, needed });
        }
        reply[start.read..end.read].copy_from_slice(&self.payload);
        let now = Instant::now();
        self.pace.answered(now - self.sent);
        self.retries.trip_ended();
        (*deadline, self.heard) = (Deadline::start(now), false);
        Ok(onwards)
    }
}

impl<W: Wire> Driver for Framed<W> {
    fn send(&mut self, batch: &Batch) -> Result<(), DriverError> {
        if std::mem::replace(&mut self.under_way, true) {
            return Err(DriverError::Unfinished);
        }
        self.heard = false;
        self.post(batch, Cursor::default());
        self.push(Duration::ZERO).map(drop)
    }

    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        // Not from `send`: the time since then may have gone on waiting for other boards.
        let mut deadline = Deadline::start(Instant::now());
        while let Some(rest) = self.settle(batch, reply, &mut deadline)? {
            self.post(batch, rest);
        }
        self.under_way = false;
        Ok(())
    }

    fn retries(&self) -> u64 {
        self.retries.count
    }
}
