//! Block descriptions: what the shell has to know of someone's Verilog.

mod bus;
mod core;
mod core_glue;
mod data;
mod data_cache;
mod device;
mod file;
mod header;
mod identity;
mod isa;
mod join;
mod scan;
mod sources;
mod tokens;
mod wrapper;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

pub(crate) use self::core::RVFI_MACROS;
use core::Core;
pub use data::DataError;
pub(crate) use data::DataSearch;
use device::Device;
pub(crate) use file::identifier;
pub use sources::Sources;
pub(crate) use sources::{Defines, SourceKeys, Unit};

use crate::ToolError;
use crate::text::read_text;

const BUILT_IN: &[(&str, &str)] = &[
    ("cv32e40p", include_str!("../../cores/cv32e40p.toml")),
    ("cva6", include_str!("../../cores/cva6.toml")),
    ("ibex", include_str!("../../cores/ibex.toml")),
    ("picorv32", include_str!("../../cores/picorv32.toml")),
    ("vexriscv", include_str!("../../cores/vexriscv.toml")),
    ("vexriscv-full", include_str!("../../cores/vexriscv-full.toml")),
];
const BUILT_IN_DEVICES: &[(&str, &str)] =
    &[("copy-engine", include_str!("../../cores/copy-engine.toml"))];

/// A Verilog module, and how its ports meet the shell's registers.
///
/// A core and a device have the pins that the register map gives them. Any other block has its
/// [`inputs`](Self::inputs) and [`outputs`](Self::outputs) in its words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// The description's file, or a built-in name.
    origin: PathBuf,
    source_keys: SourceKeys,
    top: String,
    clock: Option<String>,
    reset: Option<Level>,
    /// Each value is a Verilog literal, here and in `constants`.
    parameters: BTreeMap<String, String>,
    constants: BTreeMap<String, String>,
    inputs: Vec<Port>,
    outputs: Vec<Port>,
    core: Option<Core>,
    device: Option<Device>,
    plusargs: Vec<String>,
}

/// A port of a block that is no core. It starts at bit 0 of a word.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Port {
    /// Its name in the Verilog.
    pub name: String,
    /// How many bits it has.
    pub width: usize,
    /// Which of the block's input or output words holds its lowest bits.
    pub word: usize,
    /// For an output, the inputs that reach it within a cycle.
    pub depends_on: Vec<String>,
}

/// A pin, and the level at which it is active.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Level {
    pin: String,
    low: bool,
}

/// A block that cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum BlockError {
    #[error(
        "cannot read the block description {}: {source}; name a TOML file, or a built-in core: {}",
        .path.display(), Block::built_in().collect::<Vec<_>>().join(", ")
    )]
    Unreadable { path: PathBuf, source: io::Error },
    #[error("{}: {problem}", .path.display())]
    Invalid { path: PathBuf, problem: String },
    #[error("cannot read the Verilog in {}: {source}; correct the paths in {}", .path.display(), .origin.display())]
    Source { path: PathBuf, origin: PathBuf, source: io::Error },
    #[error("there is no folder {}; correct `include_folders` in {}", .path.display(), .origin.display())]
    Folder { path: PathBuf, origin: PathBuf },
    #[error("python3 finds no package {0}; install it with `python3 -m pip install {0}`")]
    NoPackage(String),
    #[error("{0:?} is no plusarg for the Verilog; write +NAME or +NAME=VALUE, but not +verilator+")]
    Plusarg(String),
    #[error(transparent)]
    Tool(#[from] ToolError),
}

impl Block {
    /// The names of the cores that need no description.
    pub fn built_in() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// Whether [`Block::load`] takes this for the name of a core or a device, and not for a file.
    pub fn is_built_in(name: &str) -> bool {
        BUILT_IN.iter().chain(BUILT_IN_DEVICES).any(|(known, _)| *known == name)
    }

    /// Reads a description's file, or gives [a built-in core](Block::built_in).
    pub fn load(name_or_path: &Path) -> Result<Self, BlockError> {
        let path = name_or_path;
        if path.extension().is_some_and(|ending| ending == "v" || ending == "sv") {
            let problem =
                "this is Verilog; name a TOML file that describes it, as docs/rtl.md shows";
            return Err(BlockError::Invalid { path: path.into(), problem: problem.into() });
        }
        match BUILT_IN.iter().chain(BUILT_IN_DEVICES).find(|(name, _)| path.as_os_str() == *name) {
            Some((_, text)) => Self::parse(text, path),
            None => match read_text(path) {
                Ok(text) => Self::parse(&text, path),
                Err(source) => Err(BlockError::Unreadable { path: path.into(), source }),
            },
        }
    }

    /// Reads a description as if it were the file `path`, from whose folder its sources are found.
    pub fn parse(text: &str, path: &Path) -> Result<Self, BlockError> {
        let mut block = file::parse(text, path)
            .map_err(|problem| BlockError::Invalid { path: path.into(), problem })?;
        block.find_optional_pins();
        Ok(block)
    }

    /// Sets what `$test$plusargs` and `$value$plusargs` see under Verilator, such as `+seed=7`.
    pub fn with_plusargs(
        self,
        plusargs: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, BlockError> {
        let plusargs: Vec<String> = plusargs.into_iter().map(Into::into).collect();
        // Verilator's own would end the process, or make runs differ.
        let is_for_verilog = |text: &str| {
            let name = text.strip_prefix('+').unwrap_or_default();
            !name.is_empty() && !name.starts_with("verilator+") && !name.contains('\0')
        };
        match plusargs.iter().find(|text| !is_for_verilog(text)) {
            Some(bad) => Err(BlockError::Plusarg(bad.clone())),
            None => Ok(Self { plusargs, ..self }),
        }
    }

    /// What [`Block::with_plusargs`] set.
    pub fn plusargs(&self) -> &[String] {
        &self.plusargs
    }

    /// Whether it is a processor.
    pub fn is_core(&self) -> bool {
        self.core.is_some()
    }

    /// The inputs of a block that is no core, by name, less its clock, reset and constants.
    pub fn inputs(&self) -> &[Port] {
        &self.inputs
    }

    /// The outputs of a block that is no core, by name.
    pub fn outputs(&self) -> &[Port] {
        &self.outputs
    }

    /// How many input registers each copy has.
    pub fn input_words(&self) -> usize {
        let plain = || self.device.as_ref().map_or(words(&self.inputs), Device::input_words);
        if self.is_core() { crate::inputs::WORDS } else { plain() }
    }

    /// How many output registers each copy has.
    pub fn output_words(&self) -> usize {
        let plain = || self.device.as_ref().map_or(words(&self.outputs), Device::output_words);
        if self.is_core() { crate::outputs::WORDS } else { plain() }
    }

    /// The most copies that the register map has room for.
    pub fn max_copies(&self) -> usize {
        let room = usize::from(crate::register::RAN - crate::register::INPUTS);
        let most = if self.is_device() { 1 } else { crate::MAX_CORES };
        (room / self.input_words().max(self.output_words())).min(most)
    }

    /// Where a core makes its first fetch.
    pub fn reset_address(&self) -> Option<u32> {
        self.core.as_ref().map(|core| core.reset_address)
    }
}

/// At least one, since Verilog has no empty vectors.
fn words(ports: &[Port]) -> usize {
    ports.last().map_or(1, |last| last.word + last.width.div_ceil(32))
}
