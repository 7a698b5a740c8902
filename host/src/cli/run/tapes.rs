//! `--record`, and the end of a replay.

use std::fs::File;

use coreswap_adapters::{Backend, Board, Playback, Recorder};
use coreswap_sim::{Cycle, Options, Threads};

use super::args::RunArgs;
use crate::output::{Draft, OutputError, OutputFile};
use crate::untimed::Ending;

#[derive(Debug, thiserror::Error)]
pub enum TapeError {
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
pub struct Tapes {
    draft: Option<Draft>,
    /// The draft's file, until the recorder has it.
    file: Option<File>,
    recorder: Option<Recorder>,
    playbacks: Vec<Playback>,
}

/// The kernel's options for a run that may use tapes.
pub fn kernel_options(args: &RunArgs) -> Result<Options, TapeError> {
    if args.record.is_some() && args.backend.iter().all(Backend::is_soft) {
        return Err(TapeError::NothingToRecord);
    }
    let options = args.threads.options();
    match args.threads.threads {
        _ if args.record.is_none() && args.backend.iter().all(|it| it.recording().is_none()) => {
            Ok(options)
        }
        Threads::Count(2..) => Err(TapeError::Threads),
        _ => Ok(options.threads(Threads::Count(1))),
    }
}

impl Tapes {
    pub fn new(record: Option<OutputFile>) -> Result<Self, TapeError> {
        let draft = record.map(OutputFile::draft).transpose()?;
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

    /// For once the boards have been dropped. A run that went well fails if its tapes did not.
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
