//! The options of `--waves`.

use std::ops::Range;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use coreswap_sim::{Cycle, NEVER};

use crate::WaveOptions;
use crate::waves::Format;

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
    /// Also the signals inside each Verilated core, under coreN.verilog; this takes another build
    #[arg(long, requires = "waves")]
    waves_inside: bool,
}

impl WaveArgs {
    pub fn options(&self) -> Option<WaveOptions> {
        let mut options = WaveOptions::new(self.waves.clone()?);
        options.only.clone_from(&self.waves_only);
        options.cycles = self.waves_cycles.clone().unwrap_or(options.cycles);
        options.inside = self.waves_inside;
        Some(options)
    }
}

fn known_ending(path: PathBuf) -> Result<PathBuf, &'static str> {
    Format::of(&path).map(|_| path).ok_or("give it the ending .vcd or .fst, which picks the format")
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
