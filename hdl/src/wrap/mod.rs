//! `coreswap wrap`: a description, found by reading the Verilog with Verilator and Yosys.

mod block;
mod buses;
mod isa;
mod names;
mod netlist;
mod outline;
mod print;
mod processor;
mod tree;

use std::io;
use std::path::{self, PathBuf};
use std::sync::atomic::AtomicBool;

use outline::{Outline, Pin};
use processor::Processor;

use crate::block::{DataSearch, Defines, RVFI_MACROS, SourceKeys, identifier};
use crate::yosys::Job;
use crate::{Block, BlockError, Sources, ToolError, Verilator, YosysError};

const GUESSED: &str = "\
# A processor, as guessed from its names. Read this through, and then try it with
# `coreswap board check verilator:THIS.toml`. docs/rtl.md explains the keys.
";

/// What to describe.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Wrap {
    /// The Verilog files.
    pub sources: Vec<PathBuf>,
    /// Where else to look for the files that they include.
    pub include_folders: Vec<PathBuf>,
    /// The module's name.
    pub top: String,
    /// Values for its parameters.
    pub parameters: Vec<(String, u32)>,
    /// The reset pin, after `!` if it is active low, or "none". `None` looks for it.
    pub reset: Option<String>,
    /// A Python package in which paths are looked for first.
    pub package: Option<String>,
    /// `.f` files.
    pub file_lists: Vec<PathBuf>,
    /// Values for the variables in those.
    pub variables: Vec<(String, String)>,
    /// Globs of files to leave out.
    pub exclude: Vec<String>,
    /// Macros, and their text.
    pub defines: Vec<(String, String)>,
    /// Whether to describe it as a processor. `None` tells by its names.
    pub processor: Option<bool>,
}

/// A module that cannot be described, or that the shell cannot hold.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum WrapError {
    #[error("cannot read {}: {source}; name a Verilog file", .path.display())]
    Unreadable { path: PathBuf, source: io::Error },
    #[error("there is no folder {}; correct --include", .0.display())]
    NoFolder(PathBuf),
    #[error("cannot use a temporary folder: {0}; set TMPDIR to one with room")]
    Files(#[from] io::Error),
    #[error("{0}")]
    BadName(String),
    #[error(transparent)]
    Tool(#[from] ToolError),
    #[error("cannot follow Yosys's netlist ({0}); use Yosys 0.23 or later")]
    Netlist(String),
    #[error("`{0}` is an inout port; split it into an input, an output and an output enable")]
    Inout(String),
    #[error("there are several clocks ({}), and the shell has one; wrap each clock's part apart", .0.join(", "))]
    Clocks(Vec<String>),
    #[error("the clock `{0}` is no one-bit input; use the input's clock with an enable instead")]
    DerivedClock(String),
    #[error(
        "`{0}` changes on the clock's falling edge, but a cycle has one edge; use the rising one"
    )]
    FallingEdge(String),
    #[error(
        "the clock `{0}` is also used as data, which has no value within a cycle; remove that use"
    )]
    ClockAsData(String),
    #[error("`{0}` is held in a latch; assign it in every branch, or make it a flip-flop")]
    Latch(String),
    #[error(
        "`{0}` is no one-bit input, other than the clock; give --reset the name of one, or none"
    )]
    NoSuchReset(String),
    #[error(transparent)]
    Block(#[from] BlockError),
    #[error(transparent)]
    Yosys(YosysError),
    #[error("cannot follow Verilator's syntax tree ({0}); try its version 5.006 or 5.052")]
    Tree(String),
    #[error(
        "no pins are named as those of a bus that can write; describe it by hand (docs/buses.md), \
         in a module of your own if its buses are structs or interfaces"
    )]
    NoBus,
    #[error("no input is named as a clock; describe it by hand (docs/rtl.md), or give --as block")]
    NoClock,
    #[error("a processor has a reset, and no input is named as one; give --reset, or --as block")]
    NoReset,
}

impl Wrap {
    /// The module `top` with its own parameters.
    pub fn new(sources: Vec<PathBuf>, top: impl Into<String>) -> Self {
        Self {
            sources,
            include_folders: Vec::new(),
            top: top.into(),
            parameters: Vec::new(),
            reset: None,
            package: None,
            file_lists: Vec::new(),
            variables: Vec::new(),
            exclude: Vec::new(),
            defines: Vec::new(),
            processor: None,
        }
    }

    /// The block's description, as TOML that [`Block::parse`] accepts.
    pub fn describe(&self) -> Result<String, WrapError> {
        let sources = self.sources()?;
        let verilator = Verilator::find().ok();
        let by_verilator = verilator.as_ref().map(|it| self.outline_by_verilator(it, &sources));
        let has_verilators = matches!(by_verilator, Some(Ok(_)));
        let outline = match by_verilator {
            Some(Ok(outline)) => outline,
            Some(Err(its)) => self
                .outline_by_yosys(&sources)
                .map_err(|error| if error.lacks_a_reader() { its } else { error })?,
            None => self.outline_by_yosys(&sources)?,
        };
        let text = match self.processor.unwrap_or_else(|| Processor::new(&outline).is_one()) {
            true => self.describe_processor(&outline, &sources, verilator.as_ref())?,
            false => match self.describe_block(&sources) {
                Err(error) if has_verilators && error.lacks_a_reader() => {
                    self.describe_ports(&outline)?
                }
                result => result?,
            },
        };
        Block::parse(&text, self.top.as_ref())?;
        Ok(text)
    }

    fn describe_processor(
        &self,
        outline: &Outline,
        sources: &Sources,
        verilator: Option<&Verilator>,
    ) -> Result<String, WrapError> {
        let processor = Processor::new(outline);
        if !processor.has_rvfi()
            && let Some((wrap, outline, sources)) = self.with_rvfi(sources, verilator)
        {
            return wrap.describe_processor(&outline, &sources, verilator);
        }
        let guesses = processor.guess(self, &sources.text)?;
        let waiver = verilator.and_then(|verilator| self.waiver(verilator, sources));
        let options = waiver
            .map(|option| format!("verilator_options = [{option:?}]  # or it would not build\n"));
        let (head, settings) = (self.head(true), self.settings(&guesses.parameters));
        Ok([
            GUESSED,
            &head,
            &options.unwrap_or_default(),
            &guesses.keys,
            &settings,
            &guesses.tables(),
        ]
        .concat())
    }

    /// With the macro that gives the module RVFI's pins, if there is one.
    fn with_rvfi(
        &self,
        sources: &Sources,
        verilator: Option<&Verilator>,
    ) -> Option<(Self, Outline, Sources)> {
        let is_tested = |name: &&str| sources.text.contains(&format!("`ifdef {name}"));
        RVFI_MACROS.into_iter().filter(is_tested).find_map(|name| {
            let mut wrap = self.clone();
            wrap.defines.push((name.into(), "1".into()));
            let sources = wrap.sources().ok()?;
            let outline = match verilator {
                Some(verilator) => wrap.outline_by_verilator(verilator, &sources).ok()?,
                None => wrap.outline_by_yosys(&sources).ok()?,
            };
            Processor::new(&outline).has_rvfi().then_some((wrap, outline, sources))
        })
    }

    fn sources(&self) -> Result<Sources, WrapError> {
        let name = |key, name: &str| identifier(key, name).map(drop).map_err(WrapError::BadName);
        name("--top", &self.top)?;
        self.parameters.iter().try_for_each(|(it, _)| name("--parameter", it))?;
        let defines = self.defines.iter().map(|(name, text)| (name.clone(), text.clone().into()));
        let keys = SourceKeys {
            package: self.package.clone(),
            sources: print::texts(&self.sources),
            exclude: self.exclude.clone(),
            file_lists: print::texts(&self.file_lists),
            include_folders: print::texts(&self.include_folders),
            variables: self.variables.iter().cloned().collect(),
            defines: Defines::try_from(toml::Table::from_iter(defines))
                .map_err(WrapError::BadName)?,
            ..SourceKeys::default()
        };
        let read = keys.read(self.top.as_ref(), &self.top, DataSearch::default());
        let mut sources = read.map_err(|error| match error {
            BlockError::Source { path, source, .. } => WrapError::Unreadable { path, source },
            BlockError::Folder { path, .. } => WrapError::NoFolder(path),
            other => other.into(),
        })?;
        // As when a tool is run by hand.
        sources.include_folders.push(path::absolute(".")?);
        Ok(sources)
    }

    /// Yosys's netlist of the module, after `passes`.
    fn netlist(&self, sources: &Sources, passes: &str) -> Result<String, WrapError> {
        let mut job =
            Job::new(sources, &self.top, format!("hierarchy -check -top {}; {passes}", self.top));
        (job.parameters, job.one_dialect) = (&self.parameters, true);
        job.options = " -sv -noblackbox";
        job.netlist(&AtomicBool::new(false)).map_err(|error| match error {
            YosysError::Tool(error) => error.into(),
            YosysError::Files(error) => error.into(),
            error => WrapError::Yosys(error),
        })
    }

    fn parameter(&self, name: &str) -> Option<u32> {
        self.parameters.iter().find(|(given, _)| given == name).map(|(_, value)| *value)
    }

    /// The reset that was given or is named as one, and whether it is active low.
    fn reset_among<'a>(&self, pins: &'a [Pin]) -> Result<Option<(&'a Pin, bool)>, WrapError> {
        match self.reset.as_deref() {
            None => Ok(names::reset(pins)),
            Some("none") => Ok(None),
            Some(given) => {
                let pin = names::single_inputs(pins)
                    .find(|pin| pin.name == given.trim_start_matches('!'));
                let pin = pin.ok_or_else(|| WrapError::NoSuchReset(given.into()))?;
                Ok(Some((pin, given.starts_with('!'))))
            }
        }
    }
}

impl WrapError {
    /// Whether no Yosys is installed that could read such Verilog.
    fn lacks_a_reader(&self) -> bool {
        matches!(self, Self::Tool(ToolError::Missing { .. }) | Self::Yosys(YosysError::NoSlang(_)))
    }
}
