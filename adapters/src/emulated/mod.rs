//! The emulated board: the shell's registers in software, with in-order cores behind them.

pub(crate) mod caches;
mod lines;
mod log;
mod sockets;

use caches::BoardCaches;
use coreswap_emu::inorder::CoreParams;
use coreswap_emu::isa::Arch;
use coreswap_emu::ports::Pins;
use coreswap_emu::predictor::BranchPredictor;
use coreswap_hdl::{Caches, ability, kind, register};
use sockets::Sockets;

use crate::driver::{Batch, Driver, DriverError, Operation};
use crate::pins::{self, Inputs};
use crate::units::UnitRegisters;

/// A board in this process. Like any other, it is reached through its registers alone.
pub struct EmulatedBoard {
    arch: Arch,
    capacity: usize,
    params: CoreParams,
    /// By core, what takes the place of the predictor in `params`.
    predictors: Vec<Box<dyn BranchPredictor>>,
    units: UnitRegisters,
    /// How many cores the last reset let run.
    running: usize,
    ran: u32,
    cores: Box<dyn Sockets>,
    caches: Option<BoardCaches>,
}

impl EmulatedBoard {
    /// A board with room for `cores` cores, at most [`coreswap_hdl::MAX_CORES`]. None runs until
    /// the first reset.
    pub fn new(arch: Arch, cores: usize) -> Self {
        let (params, mut units) = (CoreParams::default(), UnitRegisters::default());
        let (capacity, cores) = (
            cores.min(coreswap_hdl::MAX_CORES),
            sockets::reset(arch, 0, (params, &[]), &units.build(params)),
        );
        Self {
            arch,
            capacity,
            params,
            predictors: Vec::new(),
            units,
            running: 0,
            ran: 0,
            cores,
            caches: None,
        }
    }

    /// Gives each core L1 caches of this shape, if [`Caches::fit`] allows.
    #[must_use]
    pub fn with_caches(self, caches: Option<Caches>) -> Self {
        let caches = caches.filter(|caches| caches.fit(self.capacity));
        Self { caches: caches.map(|shape| BoardCaches::new(shape, 0)), ..self }
    }

    /// Gives the cores clones of these predictors at each reset, in turn, whatever `PARAMETERS` says.
    #[must_use]
    pub fn with_predictors(self, predictors: Vec<Box<dyn BranchPredictor>>) -> Self {
        Self { predictors, ..self }
    }

    /// Writes the inputs and `RUN`, and reads `RAN` with the outputs.
    #[inline(always)]
    fn cycle(&mut self, inputs: &[Inputs], cycles: u32, reply: &mut [u32]) {
        let [ran, outputs @ ..] = reply else { return };
        let outputs = outputs.as_chunks_mut().0;
        if cycles == 1 {
            (self.ran, *ran) = (1, 1);
            self.cores.clock(inputs, outputs);
        } else {
            self.ran = self.cores.run(inputs, cycles, outputs);
            *ran = self.ran;
        }
    }

    #[inline(never)]
    fn perform_wide(&mut self, batch: &Batch, reply: &mut [u32]) {
        let Some((inputs, uppers, cycles)) = batch.as_wide_cycle(self.running) else {
            return self.perform(batch, reply);
        };
        let (reply, upper_outputs) = reply.split_at_mut(batch.reads() - self.running);
        self.cores.upper_inputs().copy_from_slice(uppers);
        self.cycle(inputs, cycles, reply);
        self.cores.upper_outputs(upper_outputs);
    }

    #[inline(never)]
    fn perform(&mut self, batch: &Batch, mut reply: &mut [u32]) {
        for operation in batch.operations() {
            match operation {
                Operation::Write(address, values) => self.write(address, values),
                Operation::Read(address, count) => {
                    let words = reply.split_off_mut(..count);
                    self.read(address, words.expect("the reply has room for the reads"));
                }
            }
        }
    }

    fn write(&mut self, first: u16, values: &[u32]) {
        for (address, &value) in (first..=u16::MAX).zip(values) {
            match address {
                register::BIG_ENDIAN => {
                    let isa = pins::encode_isa(self.arch);
                    self.arch = pins::decode_isa(isa, value != 0).unwrap_or(self.arch);
                }
                register::PARAMETERS => self.params = pins::decode_params(value, self.params),
                register::UNITS_LENGTH => self.units.length = value,
                register::UNITS_TEXT.. => self.units.write(address, value),
                register::RESET => {
                    (self.running, self.ran) = (self.capacity.min(value as usize), 0);
                    let units = self.units.build(self.params);
                    self.cores = sockets::reset(
                        self.arch,
                        self.running,
                        (self.params, &self.predictors),
                        &units,
                    );
                    if let Some(caches) = &mut self.caches {
                        *caches = BoardCaches::new(caches.shape(), self.running);
                    }
                }
                register::SKIP_LOW..register::INPUTS => match &mut self.caches {
                    Some(caches) if address == register::UNTIL => self.cores.run_on(caches, value),
                    Some(caches) => caches.write(address, value),
                    None => {}
                },
                register::PINS..register::SLEEPERS => {
                    self.cores.set_pins((address - register::PINS).into(), Pins::from_bits(value));
                    self.caches.iter_mut().for_each(BoardCaches::wake);
                }
                register::UPPER_INPUTS..register::UPPER_OUTPUTS => {
                    let core = usize::from(address - register::UPPER_INPUTS);
                    self.cores.upper_inputs().get_mut(core).into_iter().for_each(|it| *it = value);
                }
                register::RUN => {
                    let (inputs, mut outputs) =
                        (self.cores.inputs().to_vec(), self.cores.outputs());
                    self.ran = self.cores.run(&inputs, value, &mut outputs);
                }
                _ => {
                    let offset = usize::from(address.wrapping_sub(register::INPUTS));
                    if let Some(word) = self.cores.inputs().as_flattened_mut().get_mut(offset) {
                        *word = value;
                    }
                }
            }
        }
    }

    fn read(&mut self, first: u16, reply: &mut [u32]) {
        if let Some(caches) = &self.caches
            && first == register::PROGRESS
        {
            return self.cores.write_postscript(caches.read_log(reply));
        }
        let counters: Vec<_> =
            self.cores.counters().into_iter().map(pins::encode_counters).collect();
        let (outputs, sleepers) = (self.cores.outputs(), self.cores.sleepers());
        let mut uppers = vec![0; self.running];
        self.cores.upper_outputs(&mut uppers);
        reply.fill(0);
        for (address, word) in (first..=u16::MAX).zip(reply) {
            let within = |base: u16, words: &[u32]| words.get(usize::from(address - base)).copied();
            *word = match address {
                register::MAGIC => coreswap_hdl::MAGIC,
                register::VERSION => coreswap_hdl::VERSION,
                register::KIND => kind::IN_ORDER,
                register::ISA => pins::encode_isa(self.arch),
                register::CORES => self.capacity as u32,
                register::ABILITIES => {
                    let caches = ability::CACHES | ability::SOUND_RESERVATIONS;
                    let caches = if self.caches.is_some() { caches } else { 0 };
                    let ports = ability::DOUBLEWORDS | ability::PINS;
                    ability::RUN_AHEAD | ability::COUNTERS | ports | caches
                }
                register::BIG_ENDIAN => u32::from(self.arch.is_big_endian()),
                register::PARAMETERS => {
                    pins::encode_params(self.params, !self.predictors.is_empty())
                }
                register::UNITS_CHECKSUM => self.units.checksum,
                register::RAN => self.ran,
                register::SLEEPERS..register::UPPER_INPUTS => {
                    within(register::SLEEPERS, &sleepers).unwrap_or(0)
                }
                register::UPPER_OUTPUTS..register::PROGRESS => {
                    within(register::UPPER_OUTPUTS, &uppers).unwrap_or(0)
                }
                register::LINE_SIZE..=register::LOG_SIZE | register::TALLIES.. => {
                    self.caches.as_ref().map_or(0, |caches| caches.read(address))
                }
                register::COUNTERS.. => {
                    within(register::COUNTERS, counters.as_flattened()).unwrap_or(0)
                }
                register::OUTPUTS.. => {
                    within(register::OUTPUTS, outputs.as_flattened()).unwrap_or(0)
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
    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        // The batch of every cycle skips the register-by-register way.
        match batch.as_cycle(self.running) {
            Some((inputs, cycles)) => self.cycle(inputs, cycles, reply),
            None => self.perform_wide(batch, reply),
        }
        Ok(())
    }

    fn is_instant(&self) -> bool {
        true
    }
}
