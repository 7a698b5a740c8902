//! Playing a recording back.

use std::fs::File;
use std::io::{self, BufReader, Read};

use lz4_flex::frame::FrameDecoder;

use super::{END, MADE_BY, MOST_WORDS, RELEASE, Track, read_word};
use crate::{Batch, Departure, Driver, DriverError, Playback, RecordingError};

pub struct Replayer {
    frame: FrameDecoder<BufReader<File>>,
    index: u32,
    instant: bool,
    /// The batch and then the reply of the trip in hand.
    bytes: Vec<u8>,
    /// The release that recorded, if it is not this one.
    other_release: Option<String>,
    playback: Playback,
}

impl Replayer {
    pub fn open(track: &Track, playback: &Playback) -> Result<Self, RecordingError> {
        let frame = FrameDecoder::new(BufReader::new(super::open(&track.path)?.1));
        let &Track { index, instant, .. } = track;
        let playback = playback.clone();
        Ok(Self { frame, index, instant, bytes: Vec::new(), other_release: None, playback })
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
            } else if board == MADE_BY {
                let name = self.bytes.iter().filter(|byte| byte.is_ascii_graphic());
                let name: String = name.map(|&byte| char::from(byte)).collect();
                self.other_release = (name != RELEASE).then_some(name);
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

    fn depart(&self, how: Departure) -> Departure {
        let release = self.other_release.clone().filter(|_| how != Departure::Truncated);
        self.playback.depart(release.map_or(how, Departure::OtherRelease))
    }
}

impl Driver for Replayer {
    fn send(&mut self, _batch: &Batch) -> Result<(), DriverError> {
        Ok(())
    }

    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        self.play(batch, reply).map_err(|how| self.depart(how).into())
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
        self.depart(departure);
    }
}
