//! The Verilator backend: real Verilog, simulated in this process, in the real shell or in sockets.

mod build;
mod cache;
#[cfg(test)]
mod cache_tests;
mod data;
mod inside;
mod library;
mod sockets;
mod start;
#[cfg(test)]
mod tests;

use std::panic::resume_unwind;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::thread;

pub use build::BuildError;
use coreswap_hdl::{Block, Caches, FrontEnd, Sources};
use data::DataFiles;
pub use inside::Inside;
use library::Instance;
use sockets::SocketBoard;
pub(crate) use start::LONGEST_START;

use crate::{Batch, Driver, DriverError, Problem, examine};

/// The fewest that the UART allows. A real board takes more, which only costs time.
const CLOCKS_PER_BIT: u16 = 4;

/// A board that holds copies of a block, and is reached at the shell's register port.
pub struct VerilatedBoard(Instance);

impl VerilatedBoard {
    /// Builds it, unless `$XDG_CACHE_HOME/coreswap` has it already. Raising `interrupt` ends the
    /// build, or the wait for another process's. Its `initial` blocks have run, and loaded their
    /// data files, when this returns.
    pub fn new(block: &Block, copies: usize, interrupt: &AtomicBool) -> Result<Self, BuildError> {
        Self::with_caches(block, copies, None, interrupt)
    }

    /// Likewise, and gives each core L1 caches of this shape if [`Caches::fit`] allows.
    pub(crate) fn with_caches(
        block: &Block,
        copies: usize,
        caches: Option<Caches>,
        interrupt: &AtomicBool,
    ) -> Result<Self, BuildError> {
        Built::new(block, copies, caches, (FrontEnd::Registers, None), interrupt)?
            .instance(false)
            .map(Self)
    }
}

impl Driver for VerilatedBoard {
    /// There is no one to work in the meantime, so the batch waits for `receive`.
    fn send(&mut self, _batch: &Batch) -> Result<(), DriverError> {
        Ok(())
    }

    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        self.0.perform(batch, reply)
    }

    fn is_instant(&self) -> bool {
        true
    }
}

/// The design that goes into a bitstream, reached at its UART's pins.
pub struct UartBoard {
    instance: Instance,
    output: Box<[u8]>,
}

impl UartBoard {
    pub fn new(
        block: &Block,
        copies: usize,
        caches: Option<Caches>,
        interrupt: &AtomicBool,
    ) -> Result<Self, BuildError> {
        let front_end = FrontEnd::Uart { clocks_per_bit: CLOCKS_PER_BIT };
        let instance =
            Built::new(block, copies, caches, (front_end, None), interrupt)?.instance(false)?;
        Ok(Self { instance, output: vec![0; 1 << 14].into() })
    }

    /// Sends `input`, and runs on for a moment. Returns what came back, and whether there is work
    /// left, for which to call again.
    pub fn step(&mut self, input: &[u8]) -> Result<(&[u8], bool), DriverError> {
        let (count, busy) = self.instance.converse(input, &mut self.output)?;
        Ok((&self.output[..count], busy))
    }
}

/// A design that has been built.
struct Built<'a> {
    block: &'a Block,
    path: PathBuf,
    sources: Sources,
    front_end: FrontEnd,
    inside: Option<&'a Inside>,
}

impl<'a> Built<'a> {
    fn new(
        block: &'a Block,
        copies: usize,
        caches: Option<Caches>,
        (front_end, inside): (FrontEnd, Option<&'a Inside>),
        interrupt: &AtomicBool,
    ) -> Result<Self, BuildError> {
        let (path, sources) =
            build::library(block, copies, caches, (front_end, inside.is_some()), interrupt)?;
        Ok(Self { block, path, sources, front_end, inside })
    }

    fn load(&self) -> Result<Instance, BuildError> {
        let words = [self.block.input_words(), self.block.output_words()];
        let loaded = Instance::load(&self.path, DataFiles::new(self.sources.clone()), words);
        loaded.map_err(|error| BuildError::Load {
            reason: error.to_string(),
            path: self.path.clone(),
        })
    }

    fn instance(&self, muted: bool) -> Result<Instance, BuildError> {
        let mut instance = self.load()?;
        instance.start(self.block.plusargs(), muted).map(|()| instance)
    }

    fn board(&self, copies: usize, muted: bool) -> Result<Box<dyn Driver>, BuildError> {
        if self.front_end != FrontEnd::Socket {
            return Ok(Box::new(VerilatedBoard(self.instance(muted)?)));
        }
        let instances = (0..copies).map(|_| self.instance(muted)).collect::<Result<_, _>>()?;
        Ok(Box::new(SocketBoard::new(
            self.block,
            instances,
            self.inside.filter(|_| !muted).cloned(),
        )))
    }

    /// Probes a spare core, on a thread of its own, so that no state or random number of the run changes.
    fn probe(&self) -> Result<u32, Problem> {
        let probe = || match self.board(1, true).map(|mut spare| examine::probe(spare.as_mut())) {
            Ok(Err(problem @ Problem::DataCache(_))) => Err(problem),
            Ok(Ok(alignment)) => Ok(alignment),
            // A `$finish` is the run's to report.
            _ => Ok(0),
        };
        thread::scope(|scope| match thread::Builder::new().spawn_scoped(scope, probe) {
            Ok(prober) => prober.join().unwrap_or_else(|panic| resume_unwind(panic)),
            Err(_) => probe(),
        })
    }
}

/// The fastest board that holds so many copies with these caches. A core must start, and pass the
/// [probe](examine::probe), whose result comes with it.
pub(crate) fn open(
    block: &Block,
    copies: usize,
    (caches, inside): (Option<Caches>, Option<&Inside>),
    interrupt: &AtomicBool,
) -> Result<(Box<dyn Driver>, u32), Problem> {
    let build = |front_end| {
        Built::new(block, copies, caches, (front_end, inside), interrupt).map_err(Box::new)
    };
    let has_caches = block.is_core() && caches.is_some_and(|caches| caches.fit(copies));
    let shell =
        |why| inside.map_or(Ok(FrontEnd::Registers), |_| Err(Box::new(BuildError::NoDump(why))));
    let mut built = build(if has_caches { shell("with `--l1 board`")? } else { FrontEnd::Socket })?;
    if !has_caches && built.load().map_err(Box::new)?.is_random {
        built = build(shell("while it calls `$random` or `$urandom`")?)?;
    }
    if !block.is_core() {
        return Ok((built.board(copies, false).map_err(Box::new)?, 0));
    }
    let probed = built.probe();
    let mut board = built.board(copies, false).map_err(Box::new)?;
    start::check(board.as_mut()).map_err(Box::new)?;
    Ok((board, probed?))
}
