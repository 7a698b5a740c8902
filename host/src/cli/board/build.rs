//! `coreswap board build`.

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use coreswap_adapters::{BuildError, VerilatedBoard};
use coreswap_hdl::{
    Block, BlockError, BoardFile, BoardFileError, Caches, Design, ElaborationError, Fpga,
    FpgaError, FrontEnd, Sources, ToolError,
};

use super::caches::{CachesArgs, CachesError};
use crate::Parts;
use crate::cli::watch::Watch;
use crate::cli::{say, status};
use crate::numbers::grouped;
use crate::output::{OutputError, OutputFile, Purpose};

const OUT: Purpose = Purpose { contents: "the design", option: "--out" };
/// That of `serial:`, unless it is told another.
const USUAL_BAUD: u32 = 1_000_000;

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
    /// For a bitstream, a board's TOML file, or icebreaker, hx8k, ulx3s or ulx3s-12f, -25f, -45f or
    /// -85f; for one Verilog file with that front end, axi, uart or ft245
    #[arg(long, value_name = "BOARD", value_parser = target)]
    target: Target,
    /// How many cores the board holds
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=256))]
    cores: u16,
    /// Where to write it
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    caches: CachesArgs,
}

#[derive(Clone)]
enum Target {
    BuiltIn(&'static Fpga),
    File(PathBuf),
    Verilog(FrontEnd),
}

fn target(text: &str) -> Result<Target, String> {
    let boards = Fpga::ALL.iter().map(|fpga| (fpga.name, Target::BuiltIn(fpga)));
    let named = boards.chain(FRONT_ENDS.map(|(name, it)| (name, Target::Verilog(it))));
    match named.clone().find(|(name, _)| *name == text) {
        Some((_, target)) => Ok(target),
        None if text.contains(['.', '/']) => Ok(Target::File(text.into())),
        None => {
            let names: Vec<_> = named.map(|(name, _)| name).collect();
            Err(format!("give a board's FILE.toml, or one of {}", names.join(", ")))
        }
    }
}

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(transparent)]
    Description(BlockError),
    #[error(transparent)]
    Board(#[from] BoardFileError),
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

    let bitstream = |board| bitstream(board, args, &block, &sources, caches, interrupt);
    let (bytes, report) = match target {
        Target::BuiltIn(fpga) => bitstream(fpga.file())?,
        Target::File(path) => {
            let board = BoardFile::load(path)?;
            file.spare(path, "reads")?;
            bitstream(board)?
        }
        Target::Verilog(front_end) => {
            let design = Design::new(&block, copies, *front_end).with_caches(caches);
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

/// Its bytes, and what to tell the user.
fn bitstream(
    board: BoardFile,
    args: &Args,
    block: &Block,
    sources: &Sources,
    caches: Option<Caches>,
    interrupt: &AtomicBool,
) -> Result<(Vec<u8>, String), FpgaError> {
    say("synthesising, placing and routing; this takes a minute or more");
    let built = board.build(block, sources, args.cores.into(), caches, interrupt)?;
    let [cells, all_cells] = built.cells.map(|count| grouped(count.into()));
    let ([rams, all_rams], reached) = (built.rams, built.megahertz);
    let megahertz = (built.clock_megahertz * 100.0).round() / 100.0;
    let out = args.out.display();
    let with = board.loader().map(|loader| format!(" with `{loader} {out}`")).unwrap_or_default();
    let baud = match board.baud() {
        USUAL_BAUD => String::new(),
        other => format!(",baud={other}"),
    };
    let report = format!(
        "{cells} of {all_cells} logic cells, {rams} of {all_rams} block RAMs; meets timing at \
         {megahertz} MHz (up to {reached:.1})\n  load it{with}, then try `coreswap board check \
         serial:PORT{baud}`"
    );
    Ok((built.bytes, report))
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
