//! `coreswap board build`.

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use clap::builder::PossibleValuesParser;
use coreswap_adapters::{BuildError, VerilatedBoard};
use coreswap_hdl::{
    Block, BlockError, Design, ElaborationError, Fpga, FpgaError, FrontEnd, Sources, ToolError,
};

use super::caches::{CachesArgs, CachesError};
use crate::Parts;
use crate::cli::watch::Watch;
use crate::cli::{say, status};
use crate::numbers::grouped;
use crate::output::{OutputError, OutputFile, Purpose};

const OUT: Purpose = Purpose { contents: "the design", option: "--out" };

/// The targets that are Verilog, for the user's own tools.
const FRONT_ENDS: [(&str, FrontEnd); 3] = [
    ("axi", FrontEnd::Axi),
    ("uart", FrontEnd::Uart { clocks_per_bit: 12 }),
    ("ft245", FrontEnd::Ft245),
];

#[derive(clap::Args)]
pub struct Args {
    /// picorv32, vexriscv, or a block description in TOML
    core: PathBuf,
    /// A board for a bitstream; or axi, uart or ft245 for one Verilog file with that front end
    #[arg(long, value_name = "BOARD", value_parser = targets())]
    target: String,
    /// How many cores the board holds
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=256))]
    cores: u16,
    /// Where to write it
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    caches: CachesArgs,
}

fn targets() -> PossibleValuesParser {
    Fpga::ALL.iter().map(|fpga| fpga.name).chain(FRONT_ENDS.map(|(name, _)| name)).into()
}

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(transparent)]
    Description(BlockError),
    #[error(transparent)]
    Sources(BlockError),
    #[error("the register map has room for {0} of this block; lower --cores")]
    Copies(usize),
    #[error(transparent)]
    Caches(#[from] CachesError),
    #[error("{} describes a block that is no core, so it has no use for caches; leave out --model and --set", .0.display())]
    NoCore(PathBuf),
    #[error(transparent)]
    Output(#[from] OutputError),
    #[error("no bitstream: {0}")]
    Fpga(#[from] FpgaError),
    #[error("no Verilog was written, since it did not pass its check: {0}")]
    Elaboration(#[from] ElaborationError),
    #[error("no Verilog was written, since it did not load its data files: {0}")]
    Data(BuildError),
}

pub fn run(args: &Args, parts: &Parts, watch: &Watch) -> u8 {
    match build(args, parts, watch.catch_signals()).inspect_err(|error| say(error)) {
        Ok(()) => 0,
        Err(Error::Sources(_) | Error::Fpga(_) | Error::Elaboration(_) | Error::Data(_)) => {
            watch.failure()
        }
        Err(_) => status::BAD_INPUT,
    }
}

fn build(args: &Args, parts: &Parts, interrupt: &AtomicBool) -> Result<(), Error> {
    let Args { core, target, cores, out, .. } = args;
    let (block, copies) = (Block::load(core).map_err(Error::Description)?, usize::from(*cores));
    if copies > block.max_copies() {
        return Err(Error::Copies(block.max_copies()));
    }
    let caches = args.caches.or_none(copies, parts)?;
    if caches.is_some() && !block.is_core() {
        return Err(Error::NoCore(core.clone()));
    }
    let sources = block.sources_for_synthesis().map_err(Error::Sources)?;
    let file = OutputFile::prepare(OUT, out)?;
    let inputs = sources
        .paths
        .iter()
        .chain(&sources.data_files)
        .chain(&sources.file_lists)
        .chain([core])
        .chain(&args.caches.model);
    inputs.filter(|input| input.exists()).try_for_each(|input| file.spare(input, "reads"))?;

    let (bytes, report) = match Fpga::ALL.iter().find(|fpga| fpga.name == target) {
        Some(fpga) => {
            say("synthesising, placing and routing; this takes a minute or more");
            let built = fpga.build(&block, &sources, copies, caches, interrupt)?;
            let [cells, all_cells] = built.cells.map(|count| grouped(count.into()));
            let ([rams, all_rams], reached) = (built.rams, built.megahertz);
            let Fpga { megahertz, loader, .. } = fpga;
            let report = format!(
                "{cells} of {all_cells} logic cells, {rams} of {all_rams} block RAMs; meets timing \
                 at {megahertz} MHz (up to {reached:.1})\n  load it with `{loader} {}`, then try \
                 `coreswap board check serial:PORT`",
                out.display()
            );
            (built.bytes, report)
        }
        None => {
            let found = FRONT_ENDS.into_iter().find(|(name, _)| name == target);
            let design = Design::new(&block, copies, found.expect("clap knows the targets").1)
                .with_caches(caches);
            let verilog = design.elaborated(&sources, interrupt)?;
            check_data(&block, &sources, interrupt)?;
            let mut report = format!("its top module is {}", design.top());
            for file in &sources.data_files {
                report += &format!("\n  it loads {} by that path", file.display());
            }
            if sources.load_data() {
                report +=
                    "\n  a data file's name that is built from parts is left for your tool to find";
            }
            (verilog.into(), report)
        }
    };
    file.write(bytes)?;
    say(format_args!("wrote {}: {report}", out.display()));
    Ok(())
}

/// Verilator opens a data file only when the design starts, and only then is it known which are needed.
fn check_data(block: &Block, sources: &Sources, interrupt: &AtomicBool) -> Result<(), Error> {
    if !sources.load_data() {
        return Ok(());
    }
    match VerilatedBoard::new(block, 1, interrupt) {
        // Then Yosys elaborated the design, which opens the files.
        Err(BuildError::Tool(ToolError::Missing { tool, .. } | ToolError::TooOld { tool, .. }))
            if tool.name == "verilator" =>
        {
            Ok(())
        }
        result => result.map(drop).map_err(Error::Data),
    }
}
