//! `coreswap board`.

mod build;
mod caches;

use std::slice;

use caches::{CachesArgs, CachesError};
use clap::Subcommand;
use coreswap_adapters::{
    Backend, Board, BoardError, Link, ServeError, Server, UartServer, candidates,
};
use coreswap_emu::isa::Arch;
use coreswap_hdl::Caches;

use super::watch::{Watch, opening};
use super::{PrintError, say, status, write_out};
use crate::{BundledIsa, Parts};

/// Enough to show that the cores of an emulated board keep apart.
const CHECKED_CORES: usize = 2;

#[derive(Subcommand)]
pub enum Command {
    /// List the devices that might be boards, without opening any
    List,
    /// Test that a board conforms, and time a round trip; this resets its cores
    Check {
        /// A board, as for `run --backend`
        spec: Backend,
    },
    /// Serve a board to other processes, one run after another, until interrupted
    ///
    /// Its cores have the L1 caches of the default model, unless --model or --set say otherwise.
    Serve {
        /// The board: emu, verilator:CORE, or verilator:DEVICE
        spec: Backend,
        /// Its instruction set; mips serves both byte orders [default: ppc405, or the Verilog's own]
        #[arg(long, value_enum)]
        isa: Option<BundledIsa>,
        /// How many cores it holds, up to 256; a run may use fewer
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=256))]
        cores: u16,
        /// mmap:FILE, pty:SYMLINK or socket:PATH; runs reach these as mmap:, serial: and socket:
        #[arg(long, value_name = "LINK")]
        on: Link,
        #[command(flatten)]
        caches: CachesArgs,
    },
    /// Build a bitstream, or the Verilog for a vendor's tools
    ///
    /// Its cores have no L1 caches on the board, unless --model or --set is given.
    Build(build::Args),
}

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("`soft` is no board; use `emu`, or see `coreswap board list`")]
    Soft,
    #[error("`{0}` is at the end of a link already; serve `emu` or `verilator:CORE` instead")]
    Remote(String),
    #[error("`cores=` picks the cores of a run's model, and here there is none; leave it out")]
    Cores,
    #[error("the cores of `{0}` have the instruction set of their description; leave out --isa")]
    Isa(String),
    #[error(
        "`{0}` is a device, of which a board holds one; leave out --isa, --cores, --model and --set"
    )]
    Device(String),
    #[error(transparent)]
    Board(#[from] BoardError),
    #[error(transparent)]
    Caches(#[from] CachesError),
    #[error(transparent)]
    Serve(#[from] ServeError),
    #[error("board `{0}` does not conform; do not trust runs on it until it is mended")]
    Fails(String),
    #[error(transparent)]
    Print(#[from] PrintError),
}

pub fn run(command: &Command, parts: &Parts) -> u8 {
    let watch = Watch::default();
    let result = match command {
        Command::List => list(),
        Command::Check { spec } | Command::Serve { spec, .. } if spec.names_cores() => {
            Err(Error::Cores)
        }
        Command::Check { spec } => check(spec, &watch),
        Command::Serve { spec, isa, cores, on, caches } => {
            serve(spec, *isa, (*cores).into(), (caches, parts), on, &watch)
        }
        Command::Build(args) => return build::run(args, parts, &watch),
    };
    match result.inspect_err(|error| say(error)) {
        Ok(()) => 0,
        Err(Error::Soft | Error::Remote(_) | Error::Cores | Error::Isa(_) | Error::Device(_)) => {
            status::BAD_INPUT
        }
        Err(Error::Caches(_) | Error::Serve(ServeError::Latency)) => status::BAD_INPUT,
        Err(_) => watch.failure(),
    }
}

fn open(
    spec: &Backend,
    arch: Arch,
    cores: usize,
    caches: Option<Caches>,
    watch: &Watch,
) -> Result<Board, Error> {
    let open = || spec.open(arch, (0..cores).collect(), caches, watch.catch_signals());
    opening(slice::from_ref(spec), open)?.ok_or(Error::Soft)
}

fn list() -> Result<(), Error> {
    let found = candidates();
    if found.is_empty() {
        say("no device here looks like a board; `--backend emu` needs none");
    }
    let width = found.iter().map(|candidate| candidate.spec.len()).max().unwrap_or(0);
    let lines = found.iter().map(|found| format!("{:width$}  {}\n", found.spec, found.description));
    Ok(write_out(&lines.collect::<String>())?)
}

fn check(spec: &Backend, watch: &Watch) -> Result<(), Error> {
    let caches = CachesArgs::default().or_usual(CHECKED_CORES, &Parts::default())?;
    let board = open(spec, Arch::Ppc405, CHECKED_CORES, caches, watch)?;
    let report = board.check(watch.interrupted())?;
    let mut text = format!("{spec}: {}\n", report.description);
    for (name, failure) in &report.tests {
        text += &match failure {
            None => format!("  ok      {name}\n"),
            Some(how) => format!("  FAILED  {name}: {how}\n"),
        };
    }
    text += &format!("round trip {:.1?}, {} retries\n", report.round_trip, report.retries);
    write_out(&text)?;
    if report.passed() { Ok(()) } else { Err(Error::Fails(spec.to_string())) }
}

fn serve(
    spec: &Backend,
    isa: Option<BundledIsa>,
    cores: usize,
    (caches, parts): (&CachesArgs, &Parts),
    on: &Link,
    watch: &Watch,
) -> Result<(), Error> {
    if spec.is_remote() {
        return Err(Error::Remote(spec.to_string()));
    }
    if spec.block().is_some_and(|block| block.is_device())
        && (isa.is_some() || cores > 1 || caches.or_none(cores, parts)?.is_some())
    {
        return Err(Error::Device(spec.to_string()));
    }
    let own =
        spec.block().map(|core| if core.is_rv64() { BundledIsa::Rv64 } else { BundledIsa::Rv32 });
    if own.zip(isa).is_some_and(|(own, isa)| own != isa) {
        return Err(Error::Isa(spec.to_string()));
    }
    let caches = caches.or_usual(cores, parts)?;
    let bind = || UartServer::bind(spec, cores, caches, on, watch.catch_signals());
    if let Some(server) = opening(slice::from_ref(spec), bind)? {
        write_out("ready\n")?;
        return Ok(server.serve(watch.interrupted())?);
    }
    let isa = isa.unwrap_or(BundledIsa::Ppc405);
    let arch = match isa {
        BundledIsa::Ppc405 => Arch::Ppc405,
        BundledIsa::Mips => Arch::Mips,
        BundledIsa::Rv32 => Arch::Rv32,
        BundledIsa::Rv64 => Arch::Rv64,
    };
    let (_, mut driver) = open(spec, arch, cores, caches, watch)?.into_driver();
    let server = Server::bind(on)?;
    write_out("ready\n")?;
    Ok(server.serve(driver.as_mut(), watch.interrupted())?)
}
