//! The emulated board: the shell's registers in software, with in-order cores behind them.

mod sockets;

use coreswap_emu::inorder::CoreParams;
use coreswap_emu::isa::Arch;
use coreswap_hdl::{ability, kind, register};
use sockets::{Pins, Sockets};

use crate::driver::{Batch, Driver, DriverError, Operation};
use crate::pins;

/// A board in this process. Like any other, it is reached through its registers alone.
pub struct EmulatedBoard {
    arch: Arch,
    capacity: usize,
    params: CoreParams,
    pins: Pins,
    cores: Box<dyn Sockets>,
}

impl EmulatedBoard {
    /// A board with room for `cores` cores, at most [`coreswap_hdl::MAX_CORES`]. None runs until
    /// the first reset.
    pub fn new(arch: Arch, cores: usize) -> Self {
        let params = CoreParams::default();
        let (pins, sockets) = sockets::reset(arch, 0, params);
        Self { arch, capacity: cores.min(coreswap_hdl::MAX_CORES), params, pins, cores: sockets }
    }

    #[cold]
    fn write_slowly(&mut self, first: u16, values: &[u32]) {
        for (address, &value) in (first..=u16::MAX).zip(values) {
            match address {
                register::BIG_ENDIAN => {
                    let isa = pins::encode_isa(self.arch);
                    self.arch = pins::decode_isa(isa, value != 0).unwrap_or(self.arch);
                }
                register::PARAMETERS => self.params = pins::decode_params(value),
                register::RESET => {
                    let running = self.capacity.min(value as usize);
                    (self.pins, self.cores) = sockets::reset(self.arch, running, self.params);
                }
                register::RUN => self.cores.run(&mut self.pins, value),
                _ => {
                    let offset = usize::from(address.wrapping_sub(register::INPUTS));
                    if let Some(word) = self.pins.inputs.as_flattened_mut().get_mut(offset) {
                        *word = value;
                    }
                }
            }
        }
    }

    #[cold]
    fn read_slowly(&mut self, first: u16, reply: &mut [u32]) {
        let counters: Vec<_> =
            self.cores.counters().into_iter().map(pins::encode_counters).collect();
        reply.fill(0);
        for (address, word) in (first..=u16::MAX).zip(reply) {
            let within = |base: u16, words: &[u32]| words.get(usize::from(address - base)).copied();
            *word = match address {
                register::MAGIC => coreswap_hdl::MAGIC,
                register::VERSION => coreswap_hdl::VERSION,
                register::KIND => kind::IN_ORDER,
                register::ISA => pins::encode_isa(self.arch),
                register::CORES => self.capacity as u32,
                register::ABILITIES => ability::RUN_AHEAD | ability::COUNTERS,
                register::BIG_ENDIAN => u32::from(self.arch.is_big_endian()),
                register::PARAMETERS => pins::encode_params(self.params),
                register::RAN => self.pins.ran,
                register::COUNTERS.. => {
                    within(register::COUNTERS, counters.as_flattened()).unwrap_or(0)
                }
                register::OUTPUTS.. => {
                    within(register::OUTPUTS, self.pins.outputs.as_flattened()).unwrap_or(0)
                }
                _ => 0,
            };
        }
    }
}

impl Driver for EmulatedBoard {
    /// There is no one to work in the meantime, so the batch waits for `receive`.
    fn send(&mut self, _batch: &Batch) -> Result<(), DriverError> {
        Ok(())
    }

    #[inline]
    fn receive(&mut self, batch: &Batch, mut reply: &mut [u32]) -> Result<(), DriverError> {
        // The three bursts of every cycle skip the register-by-register way.
        for operation in batch.operations() {
            match operation {
                Operation::Write(register::INPUTS, values)
                    if values.len() == self.pins.inputs.as_flattened().len() =>
                {
                    copy(&mut self.pins.inputs, values.as_chunks().0);
                }
                Operation::Write(register::RUN, &[cycles]) => {
                    self.cores.run(&mut self.pins, cycles)
                }
                Operation::Write(address, values) => self.write_slowly(address, values),
                Operation::Read(address, count) => {
                    let words =
                        reply.split_off_mut(..count).expect("the reply has room for the reads");
                    match (address, words) {
                        (register::RAN, [ran, outputs @ ..])
                            if outputs.len() == self.pins.outputs.as_flattened().len() =>
                        {
                            *ran = self.pins.ran;
                            copy(outputs.as_chunks_mut().0, &self.pins.outputs);
                        }
                        (_, words) => self.read_slowly(address, words),
                    }
                }
            }
        }
        Ok(())
    }

    fn is_instant(&self) -> bool {
        true
    }
}

/// Copies a few words. `memcpy` would cost a call, and its wide loads stall on fresh narrow stores.
#[inline(always)]
fn copy<const N: usize>(to: &mut [[u32; N]], from: &[[u32; N]]) {
    for (to, from) in to.iter_mut().zip(from) {
        for (to, from) in to.iter_mut().zip(from) {
            *to = *from;
            std::hint::black_box(());
        }
    }
}
