//! Calling Verilator, so that every supported version makes the same of a design.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use crate::block::Unit;
use crate::{Design, Sources, Tool, ToolError};

/// The first with `--no-timing`.
const OLDEST: u32 = 5;
const FIRST_WITH_JSON: f64 = 5.024;

/// An installed Verilator that is new enough.
#[derive(Debug, Hash)]
pub struct Verilator {
    version: String,
}

impl Verilator {
    /// The program.
    pub const TOOL: Tool = Tool { name: "verilator", install: "apt install verilator" };

    /// How every design is read. Assertions are off by default only before 5.038.
    pub const OPTIONS: &str =
        "--no-timing --no-assert --timescale 1ns/1ps --relative-includes -Wno-fatal --quiet-exit";

    /// Finds it on the `PATH`. A build that gives no version number is taken on trust.
    pub fn find() -> Result<Self, ToolError> {
        let (version, _) = Self::TOOL.run("/".as_ref(), ["--version"])?;
        let number = version.split_whitespace().nth(1).unwrap_or_default();
        match number.split_once('.').and_then(|(major, _)| major.parse().ok()) {
            Some(..OLDEST) => {
                Err(ToolError::TooOld { tool: Self::TOOL, found: number.into(), needed: OLDEST })
            }
            _ => Ok(Self { version }),
        }
    }

    /// Whether it has `--json-only`, which took the place of `--xml-only`.
    pub(crate) fn writes_json(&self) -> bool {
        let number = self.version.split_whitespace().nth(1).and_then(|it| it.parse::<f64>().ok());
        number.is_none_or(|number| number >= FIRST_WITH_JSON)
    }

    /// Whether it gets [`Sources::text`] in place of the files. A load gives only its data file's
    /// name at run time, so where two files have one name, the Verilog has to hold their paths.
    pub fn reads_text(sources: &Sources) -> bool {
        sources.data.reuses_a_name()
    }

    /// Writes the design's files to `work`, and returns the arguments that name all its Verilog.
    pub fn stage(design: &Design, sources: &Sources, work: &Path) -> io::Result<Vec<OsString>> {
        let mut args = Vec::new();
        for (name, text) in design.files() {
            fs::write(work.join(name), text)?;
            args.push(name.into());
        }
        args.extend(match Self::reads_text(sources) {
            true => {
                let joined = sources.as_one_file("coreswap_sources.v", &sources.text);
                let include_folders = sources.include_folders.clone();
                Self::stage_sources(&Sources { include_folders, ..joined }, work)?
            }
            false => Self::stage_sources(sources, work)?,
        });
        Ok(args)
    }

    /// Likewise for a block's Verilog alone, without the shell.
    pub fn stage_sources(sources: &Sources, work: &Path) -> io::Result<Vec<OsString>> {
        let include = |folder: &Path| ["-I".as_ref(), folder.as_os_str()].join(OsStr::new(""));
        let mut args: Vec<_> = sources.include_folders.iter().map(|it| include(it)).collect();
        args.extend(sources.verilator_options.iter().map(Into::into));
        for unit in sources.units.iter().filter(|unit| !matches!(unit, Unit::Found(_))) {
            args.push(unit.stage(work)?.into());
        }
        Ok(args)
    }

    /// Runs it in `work` on the module `top` of `files`. `job` says what to make.
    ///
    /// Returns its complaints about the widths of the block's pins. Other people's warnings are
    /// their affair, but these are about the description.
    pub fn run(
        &self,
        job: &str,
        top: &str,
        files: Vec<OsString>,
        work: &Path,
        interrupt: &AtomicBool,
    ) -> Result<Option<String>, ToolError> {
        let options = job.split(' ').chain(Self::OPTIONS.split(' ')).chain(["--top-module", top]);
        let args = options.map(OsString::from).chain(files);
        let (_, warnings) = Self::TOOL.run_unless(interrupt, work, args)?;
        let about_a_pin = |line: &&str| {
            line.starts_with("%Warning-WIDTH")
                && line.contains("port conn")
                && line.contains("coreswap_block.v")
        };
        let pins: Vec<_> = warnings.lines().filter(about_a_pin).collect();
        Ok((!pins.is_empty()).then(|| pins.join("\n")))
    }
}
