//! `--record`, and the end of a replay.

use std::fs::File;

use coreswap_adapters::{Board, Playback, Recorder};
use coreswap_sim::{Cycle, Threads};

use super::Options;
use crate::output::{Draft, OutputError, OutputFile, Purpose};
use crate::untimed::Ending;

pub const RECORD: Purpose = Purpose { contents: "the recording", option: "--record" };

#[derive(Debug, thiserror::Error)]
pub enum RecordingError {
    #[error(
        "--record keeps the traffic of boards, and every core here is soft; add a backend such as `--backend emu`"
    )]
    NothingToRecord,
    #[error(
        "a recording needs one thread, since the traffic depends on when threads meet; leave out --threads"
    )]
    Threads,
    #[error(transparent)]
    Output(#[from] OutputError),
}

/// What a run records, and what it plays back.
pub struct Recordings {
    draft: Option<Draft>,
    /// The draft's file, until the recorder has it.
    file: Option<File>,
    recorder: Option<Recorder>,
    playbacks: Vec<Playback>,
}

/// The kernel's options for a run that may use recordings.
pub fn kernel_options(options: &Options) -> Result<coreswap_sim::Options, RecordingError> {
    if options.record.is_some() && !options.has_boards() {
        return Err(RecordingError::NothingToRecord);
    }
    let kernel =
        coreswap_sim::Options::default().scheduler(options.scheduler).sample(options.kernel_share);
    match options.threads {
        threads if !options.has_recordings() => Ok(kernel.threads(threads)),
        Threads::Count(2..) => Err(RecordingError::Threads),
        _ => Ok(kernel.threads(Threads::Count(1))),
    }
}

impl Recordings {
    pub fn new(options: &Options) -> Result<Self, RecordingError> {
        let create = |path| OutputFile::prepare(RECORD, path)?.draft();
        let draft = options.record.as_deref().map(create).transpose()?;
        let file = draft.as_ref().map(Draft::file).transpose()?;
        Ok(Self { draft, file, recorder: None, playbacks: Vec::new() })
    }

    /// For before anything is said to the boards.
    pub fn tap(&mut self, boards: Vec<Board>) -> Vec<Board> {
        self.playbacks.extend(boards.iter().filter_map(Board::playback));
        let Some(file) = self.file.take() else { return boards };
        let (recorder, boards) = Recorder::new(file, boards);
        self.recorder = Some(recorder);
        boards
    }

    /// For once the boards have been dropped. A run that went well fails if its recordings did not.
    pub fn finish(self, ending: Ending, cycles: Cycle) -> Ending {
        let recording = self.draft.zip(self.recorder);
        if let Some(Err(error)) =
            recording.map(|(draft, recorder)| draft.publish(recorder.finish()))
        {
            return Ending::Failed(error.to_string());
        }
        match (ending, self.playbacks.iter().try_for_each(Playback::verdict)) {
            (Ending::Guest(_) | Ending::ReachedLimit, Err(departure)) => {
                Ending::Failed(format!("cycle {cycles}, the run's last: {departure}"))
            }
            (ending, _) => ending,
        }
    }
}
