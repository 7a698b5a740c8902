//! `coreswap wrap`: a block description, found by reading the Verilog with Yosys.

mod netlist;

use std::collections::BTreeSet;
use std::fmt::Write;
use std::io;
use std::path::{self, PathBuf};
use std::sync::atomic::AtomicBool;

use netlist::{Direction, Module, Paths};

use crate::block::{DataSearch, SourceKeys, identifier};
use crate::yosys::{DROP_CHECKS, Job};
use crate::{Block, BlockError, ToolError, YosysError};

/// Flattens to single bits where that is cheap, so that a path is found only where one exists.
/// Memories stay as ports, whose reads are all asynchronous with any register after them.
const PASSES: &str = "opt -nodffe -nosdff; pmuxtree; simplemap; opt_expr; opt_clean";
const FLATTEN: &str =
    "setattr -mod -unset keep_hierarchy; setattr -unset keep_hierarchy; proc; flatten";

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
        }
    }

    /// The block's description, as TOML that [`Block::parse`] accepts.
    pub fn describe(&self) -> Result<String, WrapError> {
        let module = self.read()?;
        if let Some((name, _)) =
            module.ports.iter().find(|(_, port)| port.direction == Direction::Inout)
        {
            return Err(WrapError::Inout(name.clone()));
        }
        let paths = Paths::trace(&module)?;
        let reset = self.find_reset(&module, &paths)?;
        let text = self.print(&module, &paths, reset.as_deref());
        Block::parse(&text, self.top.as_ref())?;
        Ok(text)
    }

    fn read(&self) -> Result<Module, WrapError> {
        let name = |key, name: &str| identifier(key, name).map_err(WrapError::BadName);
        let top = name("--top", &self.top)?;
        self.parameters.iter().try_for_each(|(it, _)| name("--parameter", it).map(drop))?;
        if let Some(absent) = self.include_folders.iter().find(|folder| !folder.is_dir()) {
            return Err(WrapError::NoFolder(absent.clone()));
        }
        let names = |paths: &[PathBuf]| paths.iter().map(|it| it.display().to_string()).collect();
        let (sources, include_folders) = (names(&self.sources), names(&self.include_folders));
        let keys = SourceKeys { sources, include_folders, ..SourceKeys::default() };
        let mut sources =
            keys.read(top.as_ref(), &top, DataSearch::default()).map_err(|error| match error {
                BlockError::Source { path, source, .. } => WrapError::Unreadable { path, source },
                other => other.into(),
            })?;
        // As when Yosys is run by hand.
        sources.include_folders.push(path::absolute(".")?);
        let passes = format!("hierarchy -check -top {top}; {FLATTEN}; {DROP_CHECKS}; {PASSES}");
        let mut job = Job::new(&sources, &top, passes);
        (job.parameters, job.one_dialect) = (&self.parameters, true);
        job.options = " -sv -noblackbox";
        match job.netlist(&AtomicBool::new(false)) {
            Ok(netlist) => Module::parse_top(&netlist),
            Err(YosysError::Tool(error)) => Err(error.into()),
            Err(YosysError::Files(error)) => Err(error.into()),
            Err(error) => Err(WrapError::Yosys(error)),
        }
    }

    fn find_reset(&self, module: &Module, paths: &Paths) -> Result<Option<String>, WrapError> {
        let single = |name: &str| {
            let is_bit =
                |port: &netlist::Port| port.direction == Direction::Input && port.bits.len() == 1;
            module.ports.get(name).is_some_and(is_bit) && paths.clock.as_deref() != Some(name)
        };
        let spell = |name: &str, low: bool| format!("{}{name}", if low { "!" } else { "" });
        match self.reset.as_deref() {
            Some("none") => Ok(None),
            Some(given) if single(given.trim_start_matches('!')) => Ok(Some(given.to_owned())),
            Some(given) => Err(WrapError::NoSuchReset(given.to_owned())),
            None => {
                let by_name =
                    module.ports.keys().filter_map(|name| Some((name, reset_is_low(name)?)));
                let by_use = paths.clears.iter().map(|(name, low)| (name, *low));
                let found = by_use.chain(by_name).find(|(name, _)| single(name));
                Ok(found.filter(|_| paths.clock.is_some()).map(|(name, low)| spell(name, low)))
            }
        }
    }

    fn print(&self, module: &Module, paths: &Paths, reset: Option<&str>) -> String {
        // JSON's strings and lists are also TOML's.
        let list = |items: Vec<String>| {
            serde_json::Value::from(items).to_string().replace("\",\"", "\", \"")
        };
        let files =
            |paths: &[PathBuf]| list(paths.iter().map(|path| path.display().to_string()).collect());
        let sources = files(&self.sources);
        let mut text =
            format!("format = 1\nsources = {sources}  # found from this file's folder\n");
        // Writing to a string cannot fail.
        if !self.include_folders.is_empty() {
            _ = writeln!(text, "include_folders = {}", files(&self.include_folders));
        }
        _ = writeln!(text, "top = \"{}\"", self.top);
        if let Some(clock) = &paths.clock {
            _ = writeln!(text, "clock = {clock:?}");
        }
        if let Some(reset) = reset {
            let guessed =
                if self.reset.is_none() { "  # a guess; `!` means active low" } else { "" };
            _ = writeln!(text, "reset = {reset:?}{guessed}");
        }
        if !self.parameters.is_empty() {
            text += "\n[parameters]\n";
            self.parameters
                .iter()
                .for_each(|(name, value)| _ = writeln!(text, "{name:?} = {value}"));
        }
        let reset = reset.map(|reset| reset.trim_start_matches('!'));
        let shells: BTreeSet<&str> = reset.into_iter().chain(paths.clock.as_deref()).collect();
        for (direction, table) in [(Direction::Input, "inputs"), (Direction::Output, "outputs")] {
            for (name, port) in &module.ports {
                if port.direction != direction || shells.contains(name.as_str()) {
                    continue;
                }
                let bare = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
                let key = if bare { name.clone() } else { format!("{name:?}") };
                _ = writeln!(text, "\n[{table}.{key}]\nwidth = {}", port.bits.len());
                if direction == Direction::Output {
                    _ = writeln!(text, "depends_on = {}", list(paths.inputs_reaching(port, reset)));
                }
            }
        }
        text
    }
}

/// Whether a pin is named as an active-low reset, or `None` if it is not named as a reset at all.
fn reset_is_low(name: &str) -> Option<bool> {
    let name = name.to_ascii_lowercase();
    let (before, after) = name.split_once("reset").or_else(|| name.split_once("rst"))?;
    let (before, after) = (before.rsplit('_').next()?, after.replace('_', ""));
    let low = before == "n" || ["n", "ni", "b", "l"].contains(&after.as_str());
    let plain = ["", "a", "s", "n", "p", "h", "sys"].contains(&before);
    (plain && (low || ["", "i", "in"].contains(&after.as_str()))).then_some(low)
}

#[test]
fn resets_are_known_by_their_usual_names() {
    for name in ["rst", "RESET", "rst_i", "i_rst", "arst", "wb_rst_i"] {
        assert_eq!(reset_is_low(name), Some(false), "{name}");
    }
    for name in ["rst_n", "rst_ni", "resetn", "S_AXI_ARESETN", "nRST", "i_reset_n"] {
        assert_eq!(reset_is_low(name), Some(true), "{name}");
    }
    for name in ["first", "burst", "reset_vector", "data"] {
        assert_eq!(reset_is_low(name), None, "{name}");
    }
}
