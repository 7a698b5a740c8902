//! The Verilator backend: the real shell around real Verilog, simulated in this process.

mod build;
mod cache;
#[cfg(test)]
mod cache_tests;
mod data;
mod library;
mod start;
#[cfg(test)]
mod tests;

use std::sync::atomic::AtomicBool;

pub use build::BuildError;
use coreswap_hdl::{Block, Caches, FrontEnd};
use data::DataFiles;
use library::Instance;

use crate::{Batch, Driver, DriverError};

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
        instance(block, copies, caches, FrontEnd::Registers, interrupt).map(Self)
    }

    /// Fails unless its cores come out of reset and go to the firmware.
    pub(crate) fn started(mut self) -> Result<Self, BuildError> {
        start::check(&mut self).map(|()| self)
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
        let instance = instance(block, copies, caches, front_end, interrupt)?;
        Ok(Self { instance, output: vec![0; 1 << 14].into() })
    }

    /// Sends `input`, and runs on for a moment. Returns what came back, and whether there is work
    /// left, for which to call again.
    pub fn step(&mut self, input: &[u8]) -> Result<(&[u8], bool), DriverError> {
        let (count, busy) = self.instance.converse(input, &mut self.output)?;
        Ok((&self.output[..count], busy))
    }
}

fn instance(
    block: &Block,
    copies: usize,
    caches: Option<Caches>,
    front_end: FrontEnd,
    interrupt: &AtomicBool,
) -> Result<Instance, BuildError> {
    let (path, sources) = build::library(block, copies, caches, front_end, interrupt)?;
    let loaded = Instance::load(&path, DataFiles::new(sources));
    let mut instance =
        loaded.map_err(|error| BuildError::Load { reason: error.to_string(), path })?;
    instance.start(block.plusargs()).map(|()| instance)
}
