//! A run that writes waves.

use std::path::PathBuf;

use coreswap_adapters::{Backend, SpecError};
use coreswap_sim::Cycle;

use super::{Observer, WaveOptions};
use crate::machine::Machine;
use crate::output::{Draft, OutputError, OutputFile, Purpose};
use crate::untimed::{Ending, Supervisor};
use crate::waves::{Format, NoMatch, Source, Waves};

pub const WAVES: Purpose = Purpose { contents: "the waves", option: "--waves" };

#[derive(Debug, thiserror::Error)]
pub enum WaveFileError {
    #[error("cannot tell the format of {}; give it the ending .vcd or .fst", .0.display())]
    Ending(PathBuf),
    #[error(
        "--waves-inside shows the signals of cores that this process runs under Verilator, and there \
         are none; add `--backend verilator:CORE`, or leave it out"
    )]
    NothingInside,
    #[error(transparent)]
    Backend(#[from] SpecError),
    #[error(transparent)]
    NoMatch(#[from] NoMatch),
    #[error(transparent)]
    Output(#[from] OutputError),
}

/// A file that is ready for waves.
pub struct WaveFile<'a>(&'a WaveOptions, Format, Draft, Vec<Source>);

impl<'a> WaveFile<'a> {
    /// It has those of `backends` dump their cores whose signals it wants. The model has so many `cores`.
    pub fn create(
        options: &'a WaveOptions,
        backends: &mut [Backend],
        cores: usize,
    ) -> Result<Self, WaveFileError> {
        let format =
            Format::of(&options.path).ok_or_else(|| WaveFileError::Ending(options.path.clone()))?;
        let mut sources = Vec::new();
        for backend in backends.iter_mut().filter(|_| options.inside) {
            let Some(board) = backend.dump_inside() else { continue };
            let source = |(index, core)| Source { core, board: board.clone(), index };
            sources.extend(backend.cores(cores)?.into_iter().enumerate().map(source));
        }
        if options.inside && sources.is_empty() {
            return Err(WaveFileError::NothingInside);
        }
        Ok(Self(options, format, OutputFile::prepare(WAVES, &options.path)?.draft()?, sources))
    }
}

/// Waves on their way to a file.
pub struct WaveRun(Waves, Draft);

impl WaveRun {
    pub fn new(
        WaveFile(options, format, draft, inside): WaveFile,
        machine: &Machine,
        observer: &dyn Observer,
    ) -> Result<Self, WaveFileError> {
        let WaveOptions { only, cycles, .. } = options;
        let waves =
            Waves::new(machine.simulator(), (format, draft.file()?), only, inside, cycles.clone())?;
        waves.notice().iter().for_each(|text| observer.notice(text));
        Ok(Self(waves, draft))
    }

    /// Does what `simulate` does up to `limit`, in steps.
    pub fn simulate(
        &mut self,
        machine: &mut Machine,
        limit: Cycle,
        simulate: impl Fn(&mut Machine, Cycle) -> Ending,
    ) -> Ending {
        loop {
            let stop = self.0.before(machine.simulator(), machine.next_busy()).min(limit);
            let ending = simulate(machine, stop);
            self.0.after(machine.simulator());
            if stop == limit || !matches!(ending, Ending::ReachedLimit) {
                return ending;
            }
        }
    }

    pub fn finish(self, supervisor: &dyn Supervisor) -> Result<(), OutputError> {
        if self.0.is_empty() {
            supervisor.notice(
                "the run ended before any cycle that the waves were to show, so they are empty",
            );
        }
        self.1.publish(self.0.finish())
    }
}
