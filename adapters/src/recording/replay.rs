//! Playing a recording back.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::sync::{Arc, OnceLock};

use lz4_flex::frame::FrameDecoder;

use super::{END, MOST_WORDS, RecordingError, Track, read_word};
use crate::{Batch, Driver, DriverError};

/// How a run and its recording part ways.
#[derive(Clone, Copy, Debug, thiserror::Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum Departure {
    #[error(
        "the recording is cut off or damaged at this cycle; copy it again, or record the run anew"
    )]
    Truncated,
    #[error(
        "the run departs from the recording in this cycle; use the same program, input, model and \
         options, or record the run anew"
    )]
    Differs,
    #[error(
        "the recorded run had ended by this cycle; use the same options, or record the run anew"
    )]
    Over,
    #[error(
        "the recorded run went on past this cycle; use the same options, or record the run anew"
    )]
    Unfinished,
}

/// Tells whether a run has matched its recording to the very end.
#[derive(Clone, Debug, Default)]
pub struct Playback(Arc<OnceLock<Departure>>);

impl Playback {
    /// For once the board has been dropped.
    pub fn verdict(&self) -> Result<(), Departure> {
        self.0.get().copied().map_or(Ok(()), Err)
    }
}

pub struct Replayer {
    frame: FrameDecoder<BufReader<File>>,
    index: u32,
    instant: bool,
    /// The batch and then the reply of the trip in hand.
    bytes: Vec<u8>,
    playback: Playback,
}

impl Replayer {
    pub fn open(track: &Track, playback: &Playback) -> Result<Self, RecordingError> {
        let frame = FrameDecoder::new(BufReader::new(super::open(&track.path)?.1));
        let &Track { index, instant, .. } = track;
        Ok(Self { frame, index, instant, bytes: Vec::new(), playback: playback.clone() })
    }

    /// Reads this board's next trip, and returns the length of its batch. `None` at the end.
    fn next_trip(&mut self) -> io::Result<Option<usize>> {
        loop {
            let board = read_word(&mut self.frame)?;
            if board == END {
                return Ok(None);
            }
            let (batch, reply) = (read_word(&mut self.frame)?, read_word(&mut self.frame)?);
            if batch.max(reply) > MOST_WORDS {
                return Err(io::ErrorKind::InvalidData.into());
            }
            self.bytes.resize(4 * (batch + reply) as usize, 0);
            self.frame.read_exact(&mut self.bytes)?;
            if board == self.index {
                return Ok(Some(batch as usize));
            }
        }
    }

    fn play(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), Departure> {
        self.playback.verdict()?;
        let length = self.next_trip().map_err(|_| Departure::Truncated)?.ok_or(Departure::Over)?;
        let mut words = self.bytes.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes));
        if !words.by_ref().take(length).eq(batch.words().iter().copied())
            || words.len() != batch.reads()
        {
            return Err(Departure::Differs);
        }
        reply.iter_mut().zip(words).for_each(|(word, recorded)| *word = recorded);
        Ok(())
    }
}

impl Driver for Replayer {
    fn send(&mut self, _batch: &Batch) -> Result<(), DriverError> {
        Ok(())
    }

    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        self.play(batch, reply)
            .map_err(|departure| (*self.playback.0.get_or_init(|| departure)).into())
    }

    fn is_instant(&self) -> bool {
        self.instant
    }
}

impl Drop for Replayer {
    fn drop(&mut self) {
        // The decoder takes a missing end mark for the frame's end, so look for the mark itself.
        let mut rest = Vec::new();
        let departure = match self.next_trip() {
            Ok(Some(_)) => Departure::Unfinished,
            Ok(None)
                if self.frame.get_mut().take(8).read_to_end(&mut rest).is_ok()
                    && rest == [0; 4] =>
            {
                return;
            }
            _ => Departure::Truncated,
        };
        _ = self.playback.0.set(departure);
    }
}
