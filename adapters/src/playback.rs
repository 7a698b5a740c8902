//! How playing a recording back can fail.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

/// A file that cannot be played back at all.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum RecordingError {
    #[error("cannot read the recording {}: {cause}; make one with `--record FILE`", .path.display())]
    Unreadable { path: PathBuf, cause: String },
    #[error("{} is no recording, or is cut off before cycle 0; make one with `--record FILE`", .0.display())]
    Foreign(PathBuf),
    #[error("{} has format {format}, which is newer than this coreswap; upgrade coreswap", .path.display())]
    Newer { path: PathBuf, format: u32 },
}

/// How a run and its recording part ways.
#[derive(Clone, Debug, thiserror::Error, PartialEq, Eq)]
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
    #[error(
        "the run departs here from a recording that coreswap {0} made, and another release may \
         talk to boards otherwise; replay it with that release and the same program, input, model \
         and options, or record the run anew"
    )]
    OtherRelease(String),
}

/// Tells whether a run has matched its recording to the very end.
#[derive(Clone, Debug, Default)]
pub struct Playback(Arc<OnceLock<Departure>>);

impl Playback {
    /// For once the board has been dropped.
    pub fn verdict(&self) -> Result<(), Departure> {
        self.0.get().cloned().map_or(Ok(()), Err)
    }

    /// Returns the first departure, which is the one that counts.
    pub(crate) fn depart(&self, how: Departure) -> Departure {
        self.0.get_or_init(|| how).clone()
    }
}
