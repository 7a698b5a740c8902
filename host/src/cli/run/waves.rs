//! The options of `--waves`, and a run under them.

use std::ops::Range;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use coreswap_sim::{Cycle, NEVER};

use crate::cli::say;
use crate::machine::Machine;
use crate::output::{Draft, OutputError};
use crate::untimed::Ending;
use crate::waves::{Format, NoMatch, Waves};

#[derive(Args)]
pub struct WaveArgs {
    /// Write connections and the cores' pins to a .vcd or .fst file; this runs the plain way
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(known_ending))]
    pub waves: Option<PathBuf>,
    /// Only the signals under this name, in which * is any text, as in core0 or *.addr; repeatable
    #[arg(long, value_name = "NAME", requires = "waves")]
    waves_only: Vec<String>,
    /// Only these cycles, the last included; either end may be left out
    #[arg(long, value_name = "FIRST-LAST", requires = "waves", allow_hyphen_values = true, value_parser = cycles)]
    waves_cycles: Option<Range<Cycle>>,
}

fn format_of(path: &std::path::Path) -> Option<Format> {
    match path.extension()?.to_ascii_lowercase().to_str()? {
        "vcd" => Some(Format::Vcd),
        "fst" => Some(Format::Fst),
        _ => None,
    }
}

fn known_ending(path: PathBuf) -> Result<PathBuf, &'static str> {
    format_of(&path).map(|_| path).ok_or("give it the ending .vcd or .fst, which picks the format")
}

fn cycles(text: &str) -> Result<Range<Cycle>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let number =
        |text: &str, default| if text.is_empty() { Some(default) } else { text.parse().ok() };
    let range = number(first, 0)
        .zip(number(last, NEVER))
        .map(|(first, last)| first..last.saturating_add(1));
    range
        .filter(|range| !range.is_empty())
        .ok_or("write a rising range of cycles, such as 1000-2000")
}

#[derive(Debug, thiserror::Error)]
pub enum WaveFileError {
    #[error(transparent)]
    NoMatch(#[from] NoMatch),
    #[error(transparent)]
    Output(#[from] OutputError),
}

/// Waves on their way to a file.
pub struct WaveRun(Waves, Draft);

impl WaveRun {
    pub fn new(args: &WaveArgs, draft: Draft, machine: &Machine) -> Result<Self, WaveFileError> {
        let format = args.waves.as_deref().and_then(format_of).unwrap_or(Format::Vcd);
        let cycles = args.waves_cycles.clone().unwrap_or(0..NEVER);
        Ok(Self(
            Waves::new(machine.simulator(), (format, draft.file()?), &args.waves_only, cycles)?,
            draft,
        ))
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

    pub fn finish(self) -> Result<(), OutputError> {
        if self.0.is_empty() {
            say("the run ended before any cycle that the waves were to show, so they are empty");
        }
        self.1.publish(self.0.finish())
    }
}
