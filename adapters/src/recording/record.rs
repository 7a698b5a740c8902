//! Writing a recording.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use lz4_flex::frame::{BlockSize, FrameEncoder, FrameInfo};

use super::{END, FORMAT, FULL_SYSTEM, MADE_BY, MAGIC, RELEASE};
use crate::{Batch, Board, Driver, DriverError};

/// The first error stands in for the frame, and is reported at the end rather than ending the run.
type Output = Arc<Mutex<io::Result<FrameEncoder<Box<dyn Write + Send>>>>>;

/// Keeps the traffic of some boards.
pub struct Recorder(Output);

fn write_words(to: &mut impl Write, words: impl IntoIterator<Item = u32>) -> io::Result<()> {
    words.into_iter().try_for_each(|word| to.write_all(&word.to_le_bytes()))
}

/// Each note has the shape of a trip, so that a reader passes over it as it does another board's.
fn write_release(to: &mut impl Write) -> io::Result<()> {
    let words = RELEASE.len().div_ceil(4);
    write_words(to, [MADE_BY, words as u32, 0])?;
    write!(to, "{RELEASE:\0<0$}", 4 * words)?;
    write_words(to, [FULL_SYSTEM, 0, 0])
}

impl Recorder {
    /// Records each of `boards` from now on. Their cores must be consecutive.
    pub fn new(mut file: impl Write + Send + 'static, boards: Vec<Board>) -> (Self, Vec<Board>) {
        let describe = |Board { cores, driver, .. }: &Board| {
            [
                cores.first().map_or(0, |&first| first as u32),
                cores.len() as u32,
                driver.is_instant().into(),
            ]
        };
        let header =
            [FORMAT, boards.len() as u32].into_iter().chain(boards.iter().flat_map(describe));
        let started = file.write_all(&MAGIC).and_then(|()| write_words(&mut file, header));
        let info = FrameInfo::new().block_size(BlockSize::Max64KB).block_checksums(true);
        let frame = started.map(|()| FrameEncoder::with_frame_info(info, Box::new(file) as Box<_>));
        let frame = frame.and_then(|mut frame| write_release(&mut frame).map(|()| frame));
        let output = Arc::new(Mutex::new(frame));
        let tap = |(board, index): (Board, u32)| {
            let driver =
                Box::new(Tapped { inner: board.driver, index, output: Arc::clone(&output) });
            Board { driver, recorded: true, ..board }
        };
        let boards = boards.into_iter().zip(0..).map(tap).collect();
        (Self(output), boards)
    }

    /// Ends the recording, once its boards have made their last trip.
    pub fn finish(self) -> io::Result<()> {
        let mut output = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut frame = std::mem::replace(&mut *output, Err(io::ErrorKind::BrokenPipe.into()))?;
        write_words(&mut frame, [END])?;
        frame.finish()?.flush()
    }
}

struct Tapped {
    inner: Box<dyn Driver>,
    index: u32,
    output: Output,
}

impl Driver for Tapped {
    fn send(&mut self, batch: &Batch) -> Result<(), DriverError> {
        self.inner.send(batch)
    }

    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        self.inner.receive(batch, reply)?;
        let (batch, reply) = (batch.words(), &reply[..batch.reads()]);
        let head = [self.index, batch.len() as u32, reply.len() as u32];
        let mut output = self.output.lock().unwrap_or_else(PoisonError::into_inner);
        if let Ok(frame) = &mut *output
            && let Err(error) = write_words(frame, head.iter().chain(batch).chain(reply).copied())
        {
            *output = Err(error);
        }
        Ok(())
    }

    fn is_instant(&self) -> bool {
        self.inner.is_instant()
    }

    fn retries(&self) -> u64 {
        self.inner.retries()
    }
}
