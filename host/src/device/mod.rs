//! Devices at a range of addresses: the seam, and the component that joins one to a machine.

mod component;
mod dma;
mod error;
mod queue;
mod verilog;

use std::collections::VecDeque;

pub(crate) use component::{
    Body, DeviceComponent, FROM_CORES, Interrupt, Setting, TO_CORE, TO_PINS,
};
use coreswap_emu::Part;
use coreswap_sim::{Counters, Cycle};

/// A device, which cores reach by uncached loads and stores.
///
/// It runs only when something happens to it, so an idle one costs nothing.
pub trait Device: Part {
    /// Answers a load. Only the low `register.size` bytes of the result count.
    fn read(&mut self, register: Register, context: &mut Context) -> u32;
    /// Takes a store.
    fn write(&mut self, register: Register, value: u32, context: &mut Context);
    /// Answers a load of a doubleword, with the word at the lower offset in the result's lower half.
    /// By default that word is read first, and then the other, in the same cycle.
    fn read_double(&mut self, register: Register, context: &mut Context) -> u64 {
        let [lower, upper] = register.halves().map(|half| u64::from(self.read(half, context)));
        upper << 32 | lower
    }
    /// Takes a store of a doubleword, likewise.
    fn write_double(&mut self, register: Register, value: u64, context: &mut Context) {
        let [lower, upper] = register.halves();
        self.write(lower, value as u32, context);
        self.write(upper, (value >> 32) as u32, context);
    }
    /// Whether it takes one word at a time, as a device in Verilog does. Each then has a cycle of its
    /// own and those of its [stall](Context::stall), while other accesses wait. A doubleword is two
    /// words, and never reaches the two methods above.
    fn is_single_ported(&self) -> bool {
        false
    }
    /// Its oldest transfer is complete.
    fn transferred(&mut self, _transfer: Transfer, _context: &mut Context) {}
    /// The cycle given to [`Context::set_alarm`] has come.
    fn alarm(&mut self, _context: &mut Context) {}
    /// Adds counters of its own. They appear under `device.NAME`.
    fn report(&self, _counters: &mut Counters) {}
}

dyn_clone::clone_trait_object!(Device);

/// The bytes that a core loads or stores. Values are numbers, whatever the guest's byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Register {
    /// Of the first byte, from the device's `base`.
    pub offset: u32,
    /// In bytes, from 1 to 4, or 8 for a doubleword.
    pub size: u32,
    /// The core that asks.
    pub core: usize,
}

impl Register {
    fn halves(self) -> [Self; 2] {
        [0, 4].map(|half| Self { offset: self.offset + half, size: 4, ..self })
    }
}

/// A device's own read or write of memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    /// The guest's address of the first byte.
    pub addr: u32,
    /// What was read, or what was written.
    pub data: Vec<u8>,
    /// Which of the two.
    pub is_write: bool,
}

/// What a device can do besides answering.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Context {
    pub(crate) now: Cycle,
    /// Transfers that it has just asked for.
    pub(crate) asked: VecDeque<Transfer>,
    /// The length of one that was too long.
    pub(crate) refused: Option<usize>,
    pub(crate) alarm: Option<Cycle>,
    pub(crate) stall: Cycle,
    pub(crate) interrupt: bool,
}

impl Context {
    /// The most bytes in one transfer. A longer one ends the run.
    pub const LONGEST_TRANSFER: usize = 1 << 20;

    /// The current cycle.
    pub fn now(&self) -> Cycle {
        self.now
    }

    /// Starts to read memory, after any earlier transfers. [`Device::transferred`] gets the data.
    pub fn read_memory(&mut self, addr: u32, len: usize) {
        self.transfer(addr, len, false, || vec![0; len]);
    }

    /// Starts to write memory, likewise.
    pub fn write_memory(&mut self, addr: u32, data: Vec<u8>) {
        self.transfer(addr, data.len(), true, || data);
    }

    fn transfer(&mut self, addr: u32, len: usize, is_write: bool, data: impl FnOnce() -> Vec<u8>) {
        match len <= Self::LONGEST_TRANSFER {
            true => self.asked.push_back(Transfer { addr, data: data(), is_write }),
            false => self.refused = Some(len),
        }
    }

    /// Has [`Device::alarm`] called in this cycle, or the next if it has come, in place of any
    /// earlier alarm. `None` cancels.
    pub fn set_alarm(&mut self, cycle: Option<Cycle>) {
        self.alarm = cycle.map(|cycle| cycle.max(self.now + 1));
    }

    /// Keeps the core that is being answered waiting for so many more cycles.
    pub fn stall(&mut self, cycles: Cycle) {
        self.stall = self.stall.saturating_add(cycles);
    }

    /// Sets the level of the device's interrupt line, which drives the external interrupt pin of the
    /// core that last used the device. That core sees it after the device's latency.
    pub fn set_interrupt(&mut self, level: bool) {
        self.interrupt = level;
    }
}
