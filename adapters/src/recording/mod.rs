//! Recordings of boards' traffic, and a driver that plays one back in a board's place.
//!
//! `docs/replay.md` gives the format.

mod record;
mod replay;
#[cfg(test)]
mod tests;

use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

pub use record::Recorder;
pub(crate) use replay::Replayer;

use crate::RecordingError;

const MAGIC: [u8; 8] = *b"CSWAPREC";
const FORMAT: u32 = 1;
/// In place of a board's index: the end, and the name of the release that recorded.
const END: u32 = u32::MAX;
const MADE_BY: u32 = END - 1;
/// Likewise: the guest's system had all that the first release lacked.
const FULL_SYSTEM: u32 = END - 2;
const RELEASE: &str = env!("CARGO_PKG_VERSION");
const MOST_BOARDS: u32 = 256;
/// No batch or reply is nearly as long.
const MOST_WORDS: u32 = 1 << 24;

/// One board of a recording.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Track {
    pub path: PathBuf,
    pub index: u32,
    pub cores: RangeInclusive<usize>,
    /// It decides how the adapter groups its trips.
    instant: bool,
}

fn read_word(from: &mut impl Read) -> io::Result<u32> {
    let mut bytes = [0; 4];
    from.read_exact(&mut bytes).map(|()| u32::from_le_bytes(bytes))
}

/// Whether a recording lacks the note that follows the release's name in all later ones.
pub(crate) fn is_of_first_release(path: &Path) -> bool {
    let look = |file| {
        let mut frame = lz4_flex::frame::FrameDecoder::new(file);
        let (kind, words) = (read_word(&mut frame)?, read_word(&mut frame)?);
        io::copy(&mut frame.by_ref().take(4 + 4 * u64::from(words)), &mut io::sink())?;
        io::Result::Ok(kind != MADE_BY || read_word(&mut frame)? != FULL_SYSTEM)
    };
    // A damaged one is reported where the run reaches the damage.
    open(path).is_ok_and(|(_, file)| look(file).unwrap_or(false))
}

/// The boards of a recording, and the file just past its header.
pub(crate) fn open(path: &Path) -> Result<(Vec<Track>, std::fs::File), RecordingError> {
    let foreign = || RecordingError::Foreign(path.into());
    let failed = |error: io::Error| match error.kind() {
        io::ErrorKind::UnexpectedEof => foreign(),
        _ => RecordingError::Unreadable { path: path.into(), cause: error.to_string() },
    };
    // Each board reads the file anew, and opening a pipe could wait for ever.
    if !std::fs::metadata(path).map_err(failed)?.is_file() {
        return Err(foreign());
    }
    let (mut file, mut magic) = (std::fs::File::open(path).map_err(failed)?, [0; 8]);
    file.read_exact(&mut magic).map_err(failed)?;
    let mut word = || read_word(&mut file).map_err(failed);
    let boards = match (magic, word()?, word()?) {
        (MAGIC, FORMAT, boards @ 1..=MOST_BOARDS) => boards,
        (MAGIC, format, _) if format > FORMAT => {
            return Err(RecordingError::Newer { path: path.into(), format });
        }
        _ => return Err(foreign()),
    };
    let track = |index| match (word()?, word()?, word()?) {
        (first @ ..MOST_BOARDS, count @ 1..=MOST_BOARDS, instant @ ..2) => {
            let cores = first as usize..=(first + count - 1) as usize;
            Ok(Track { path: path.into(), index, cores, instant: instant == 1 })
        }
        _ => Err(foreign()),
    };
    Ok(((0..boards).map(track).collect::<Result<_, _>>()?, file))
}
