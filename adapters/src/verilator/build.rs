//! From a block to a shared library, through Verilator and the C++ compiler.
//!
//! Verilator's makefiles are left out: they fail on paths with spaces, and rebuild its runtime for
//! every design.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use coreswap_hdl::{
    Block, BlockError, Caches, DataError, Design, FrontEnd, Sources, Tool, ToolError, Verilator,
    register, retired,
};

use super::cache::Cache;

const COMPILER: Tool = Tool { name: "c++", install: "apt install g++" };
const RUNTIME: &str = include_str!("runtime.cpp");
const SHIM: &str = include_str!("shim.cpp");

/// Unknown values become zeros, as they do in an FPGA, so that every run is the same.
const VERILATE: &str = "--cc --prefix Vtop --Mdir . -O3 --x-assign 0 --x-initial 0";
const DUMP: &str = " --trace --trace-structs";
/// It specialises templates, and so must come before the model uses them.
const DUMP_PREAMBLE: &str = "#define DUMPS\n#include \"verilated_vcd_c.cpp\"\n";
const COMPILE: &str = "-std=gnu++17 -O2 -fPIC -fvisibility=hidden -w -pthread";
/// More than `coreswap_power_on.v` counts.
const POWER_ON_CLOCKS: usize = 256;

/// A block that could not be built, or a core that does not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum BuildError {
    #[error(transparent)]
    Block(#[from] BlockError),
    #[error(transparent)]
    Tool(#[from] ToolError),
    #[error("the register map has room for 1 to {most} copies of this block, and not {copies}")]
    Copies { copies: usize, most: usize },
    #[error(
        "a pin is not as wide as its job in the description; correct that, or `word_addressed`, \
         or add `data_width = 64` to an AXI4 bus. Verilator said:\n{0}"
    )]
    Width(String),
    #[error(
        "its core asks for nothing for {0} cycles after reset; check `clock` and `reset` in the \
         description, where `!` marks a pin as active low"
    )]
    NoStart(u32),
    #[error(
        "its core starts at {0:#010x}, and the firmware is at {firmware:#010x}; add `reset_address = \
         {0:#x}` to the description, or correct the one that it has, and check the polarity of `reset`",
        firmware = coreswap_hdl::address::FIRMWARE
    )]
    WrongStart(u32),
    #[error("its signals cannot be dumped {0}; leave that out, or --waves-inside")]
    NoDump(&'static str),
    #[error("there is nowhere to keep the build; set XDG_CACHE_HOME to an absolute path")]
    NoCache,
    #[error("cannot build in {}: {source}; set XDG_CACHE_HOME to a folder with room", .path.display())]
    Files { path: PathBuf, source: io::Error },
    #[error("the Verilog changed while it was built; run again")]
    Changed,
    #[error("cannot load {}: {reason}; delete it, and it will be built again", .path.display())]
    Load { path: PathBuf, reason: String },
    #[error("the build was interrupted")]
    Interrupted,
    #[error(transparent)]
    Data(#[from] DataError),
    #[error(transparent)]
    Stopped(crate::DriverError),
}

impl BuildError {
    pub(super) fn of_files(path: &Path) -> impl Fn(io::Error) -> Self + Copy {
        move |source| Self::Files { path: path.into(), source }
    }
}

/// The library for `copies` of `block`, from the cache if it is there, and its sources. Data files
/// and plusargs are no part of it: each run reads them anew.
pub fn library(
    block: &Block,
    copies: usize,
    caches: Option<Caches>,
    (front_end, dumps): (FrontEnd, bool),
    interrupt: &AtomicBool,
) -> Result<(PathBuf, Sources), BuildError> {
    if !(1..=block.max_copies()).contains(&copies) {
        return Err(BuildError::Copies { copies, most: block.max_copies() });
    }
    let copies = if front_end == FrontEnd::Socket { 1 } else { copies };
    let verilator = Verilator::find()?;
    let (sources, cache) = (block.sources()?, Cache::open(interrupt)?);
    let design = Design::new(block, copies, front_end).with_caches(caches);
    let (job, preamble) = if dumps { (DUMP, DUMP_PREAMBLE) } else { ("", "") };
    let (job, shim) = (format!("{VERILATE}{job}"), constants(block, copies, front_end) + SHIM);
    let runtime_key = (&verilator, COMPILE, RUNTIME);
    let options = (&job, Verilator::OPTIONS);
    let key = (
        runtime_key,
        options,
        &shim,
        design.files(),
        &sources.text,
        Verilator::reads_text(&sources),
    );
    let path = cache.get("design.so", key, |work| {
        let files =
            Verilator::stage(&design, &sources, work).map_err(BuildError::of_files(work))?;
        if let Some(pins) = verilator.run(&job, design.top(), files, work, interrupt)? {
            return Err(BuildError::Width(pins));
        }
        if block.sources()? != sources {
            return Err(BuildError::Changed);
        }
        let runtime = cache.get("runtime.o", runtime_key, |work| {
            compile(RUNTIME, work, &["-c", "-o", "runtime.o"].map(OsStr::new), interrupt)
        })?;
        let model = includes(work).map_err(BuildError::of_files(work))?;
        let unit = format!("{preamble}{model}{shim}");
        let link = ["-shared", "-Wl,-z,defs", "-o", "design.so"].map(OsStr::new);
        compile(&unit, work, &[&[runtime.as_os_str()], &link[..]].concat(), interrupt)
    })?;
    Ok((path, sources))
}

fn constants(block: &Block, copies: usize, front_end: FrontEnd) -> String {
    let constants = match front_end {
        FrontEnd::Uart { clocks_per_bit } => {
            vec![("CLOCKS_PER_BIT", clocks_per_bit.into()), ("POWER_ON_CLOCKS", POWER_ON_CLOCKS)]
        }
        FrontEnd::Socket => vec![
            ("SOCKET", 1),
            ("INPUT_WORDS", block.input_words()),
            ("OUTPUT_WORDS", block.output_words()),
            ("RETIRED_WORDS", retired::WORDS),
        ],
        _ => vec![
            ("INPUTS", register::INPUTS.into()),
            ("RAN", register::RAN.into()),
            ("INPUT_WORDS", copies * block.input_words()),
            ("OUTPUT_WORDS", copies * block.output_words()),
        ],
    };
    constants.iter().map(|(name, value)| format!("#define {name} {value}\n")).collect()
}

/// One translation unit parses Verilator's headers once, and lets the shim inline the model.
fn includes(work: &Path) -> io::Result<String> {
    let (mut lines, mut is_random) = (Vec::new(), false);
    for found in fs::read_dir(work)? {
        let name = found?.file_name().to_string_lossy().into_owned();
        if name.ends_with(".cpp") {
            let text = String::from_utf8_lossy(&fs::read(work.join(&name))?).into_owned();
            is_random |=
                ["VL_RANDOM_", "VL_URANDOM_", "VL_DIST_"].iter().any(|it| text.contains(it));
            lines.push(format!("#include \"{name}\"\n"));
        }
    }
    lines.sort();
    Ok(format!("{}#define IS_RANDOM {is_random}\n", lines.concat()))
}

fn compile(
    text: &str,
    work: &Path,
    more: &[&OsStr],
    interrupt: &AtomicBool,
) -> Result<(), BuildError> {
    let (root, _) = Verilator::TOOL.run(work, ["--getenv", "VERILATOR_ROOT"])?;
    let headers = ["include", "include/vltstd"].map(|folder| format!("-I{}/{folder}", root.trim()));
    fs::write(work.join("unit.cpp"), text).map_err(BuildError::of_files(work))?;
    let args = COMPILE.split(' ').chain(headers.iter().map(String::as_str)).chain(["unit.cpp"]);
    COMPILER.run_unless(interrupt, work, args.map(OsStr::new).chain(more.iter().copied()))?;
    Ok(())
}
