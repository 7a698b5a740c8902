//! The adapter for a device in Verilog: its bus, its way to memory and its pins, at any driver.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use coreswap_hdl::{
    ability, device_input_bit as input_bit, device_inputs as inputs,
    device_output_bit as output_bit, device_outputs as outputs,
    device_parameter_bit as parameter_bit, kind, register,
};

use crate::adapter::alarms;
use crate::adapter::handshake::Identity;
use crate::message::field;
use crate::meter::{Meter, Zone};
use crate::{Batch, Board, BoardError, Clocking, Driver, DriverError, Problem, Setup, TimeSplit};

/// The most cycles in one `RUN`: well under a second on the slowest board.
const MAX_RUN: u64 = 1 << 16;

/// What a device's `PARAMETERS` say.
#[derive(Clone, Copy)]
pub(crate) struct Shape(u32);

impl Shape {
    pub fn read(driver: &mut dyn Driver) -> Result<Self, Problem> {
        let mut word = [0];
        driver.exchange(Batch::default().read(register::PARAMETERS, 1), &mut word)?;
        Ok(Self(word[0]))
    }

    pub fn has(self, bit: u32) -> bool {
        self.0 & bit != 0
    }

    /// The most bytes in a transfer, or 0 if it makes none.
    pub fn memory_bytes(self) -> usize {
        field(self.0, parameter_bit::MEMORY_BYTES) as usize
    }

    pub fn input_words(self) -> usize {
        inputs::MEMORY_DATA + self.memory_bytes().div_ceil(4)
    }

    pub fn output_words(self) -> usize {
        outputs::MEMORY_DATA + self.memory_bytes().div_ceil(4)
    }
}

/// A device's read or write of memory, which stays until [`DeviceAdapter::answer_memory`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryAccess {
    /// The address of its first byte.
    pub addr: u32,
    /// How many bytes it spans.
    pub len: usize,
    /// For a write, those bytes, from the lowest bits of the device's data upwards.
    pub data: Option<Vec<u8>>,
    /// On a bus, where it spans one word, the byte enables.
    pub bytes: Option<u8>,
}

/// A device on a board.
///
/// Its outputs are those after the last cycle that it has run. What it is told holds from the cycle
/// that is next given to [`DeviceAdapter::run`].
pub struct DeviceAdapter {
    name: String,
    driver: Box<dyn Driver>,
    shape: Shape,
    longest_run: u64,
    inputs: Vec<u32>,
    /// How many of them, from the first, the board has yet to get.
    unsent: usize,
    outputs: Vec<u32>,
    /// Whether the last `RUN` changed them.
    changed: bool,
    batch: Batch,
    reply: Vec<u32>,
    /// The first cycle that it has not run.
    time: u64,
    round_trips: u64,
    meter: Meter,
    interrupt: Arc<AtomicBool>,
}

impl DeviceAdapter {
    /// Resets the device on `board`. Raising `interrupt` ends any long [`DeviceAdapter::run`].
    pub fn connect(
        board: Board,
        setup: &Setup,
        interrupt: Arc<AtomicBool>,
    ) -> Result<Self, BoardError> {
        let (name, mut driver) = board.into_driver();
        let (shape, outputs) = reset(driver.as_mut(), setup.clocking)
            .map_err(|problem| BoardError { board: name.clone(), cycle: None, problem })?;
        Ok(Self {
            name,
            driver,
            shape,
            longest_run: if setup.clocking == Clocking::Cycle { 1 } else { MAX_RUN },
            inputs: vec![0; shape.input_words()],
            unsent: 0,
            outputs,
            changed: false,
            batch: Batch::default(),
            reply: Vec::new(),
            time: 0,
            round_trips: 0,
            meter: Meter::new(setup.metered),
            interrupt,
        })
    }

    /// The first cycle that it has not run.
    pub fn time(&self) -> u64 {
        self.time
    }

    /// Whether the last of its cycles changed an output.
    pub fn has_news(&self) -> bool {
        self.changed
    }

    /// Whether it can raise an interrupt or use memory. If not, only an access shows what it does.
    pub fn acts_alone(&self) -> bool {
        self.shape.has(parameter_bit::INTERRUPT) || self.shape.memory_bytes() > 0
    }

    /// Whether it says that it needs no clock until an access or an answer from memory comes.
    pub fn is_idle(&self) -> bool {
        self.is_high(output_bit::IDLE)
    }

    /// The level of its interrupt line.
    pub fn interrupts(&self) -> bool {
        self.is_high(output_bit::INTERRUPT)
    }

    /// Whether it has an access, or an answer from memory, that it has not yet dealt with.
    pub fn is_addressed(&self) -> bool {
        self.differ(input_bit::ACCESS, output_bit::ANSWERED)
            || self.differ(input_bit::MEMORY_ACK, output_bit::MEMORY_ACKED)
    }

    /// Begins a load, or a store of a value, at the enabled `bytes` of the word at `offset`. The
    /// access before it must have had its answer.
    pub fn access(&mut self, offset: u32, bytes: u8, store: Option<u32>) {
        let control = &mut self.inputs[inputs::CONTROL];
        *control = (*control ^ input_bit::ACCESS) & !(input_bit::WRITE | input_bit::BYTES)
            | u32::from(bytes) << input_bit::BYTES.trailing_zeros() & input_bit::BYTES
            | store.map_or(0, |_| input_bit::WRITE);
        (self.inputs[inputs::OFFSET], self.inputs[inputs::STORE]) = (offset, store.unwrap_or(0));
        self.unsent = self.unsent.max(inputs::MEMORY_DATA);
    }

    /// Once the last access has had its answer, the word that it loaded.
    pub fn answer(&self) -> Option<u32> {
        (!self.differ(input_bit::ACCESS, output_bit::ANSWERED)).then(|| self.outputs[outputs::LOAD])
    }

    /// Whether that answer is its bus's error response.
    pub fn is_refusal(&self) -> bool {
        self.is_high(output_bit::ERROR)
    }

    /// What it asks of memory. Fails if that breaks its protocol.
    pub fn memory_access(&self) -> Result<Option<MemoryAccess>, BoardError> {
        let control = self.outputs[outputs::CONTROL];
        if let code @ 1.. = field(control, output_bit::MEMORY_FAULT) {
            return Err(self.error(Problem::MemoryProtocol(alarms::describe(code))));
        }
        if !self.is_high(output_bit::MEMORY_REQUEST) {
            return Ok(None);
        }
        let (len, most) =
            (self.outputs[outputs::MEMORY_LENGTH] as usize, self.shape.memory_bytes());
        if len > most {
            return Err(self.error(Problem::LongTransfer { len, most }));
        }
        let data = self.outputs[outputs::MEMORY_DATA..].iter().flat_map(|word| word.to_le_bytes());
        let bytes = field(control, output_bit::MEMORY_BYTES) as u8;
        Ok(Some(MemoryAccess {
            addr: self.outputs[outputs::MEMORY_ADDRESS],
            len,
            data: self.is_high(output_bit::MEMORY_WRITE).then(|| data.take(len).collect()),
            bytes: self.shape.has(parameter_bit::BUS).then_some(bytes),
        }))
    }

    /// Completes its access to memory, with the bytes that a read found. Any above those are 0.
    pub fn answer_memory(&mut self, data: &[u8]) {
        self.inputs[inputs::CONTROL] ^= input_bit::MEMORY_ACK;
        let mut bytes = data.iter().copied();
        for word in &mut self.inputs[inputs::MEMORY_DATA..] {
            *word = u32::from_le_bytes([(); 4].map(|()| bytes.next().unwrap_or(0)));
        }
        self.unsent = self.inputs.len();
    }

    /// Runs cycle `now`, and goes on towards `until` as far as one round trip does.
    ///
    /// First it makes up for the cycles since its last, less those in which it is idle.
    pub fn run(&mut self, now: u64, until: u64) -> Result<(), BoardError> {
        self.meter.enter(Zone::Adapter);
        let ran = self.catch_up(now).and_then(|owed| {
            self.trip(owed, true, until.saturating_sub(now).clamp(1, self.longest_run))
        });
        self.meter.enter(Zone::Model);
        ran.map_err(|problem| self.error(problem))
    }

    /// Returns the cycles that are still owed, which no output can cut short.
    fn catch_up(&mut self, now: u64) -> Result<u64, Problem> {
        let is_silent = !self.acts_alone() && !self.shape.has(parameter_bit::IDLE);
        while self.time < now && !self.is_idle() {
            let behind = now - self.time;
            if is_silent && behind < self.longest_run {
                return Ok(behind);
            }
            if self.interrupt.load(Relaxed) {
                return Err(DriverError::Interrupted.into());
            }
            self.trip(0, false, behind.min(self.longest_run))?;
        }
        self.time = self.time.max(now);
        Ok(0)
    }

    /// Runs `owed` cycles, and then up to `cycles`, with the new inputs if `sends`.
    fn trip(&mut self, owed: u64, sends: bool, cycles: u64) -> Result<(), Problem> {
        self.batch.clear();
        if owed > 0 {
            self.batch.write(register::RUN, &[owed as u32]);
        }
        if sends && self.unsent > 0 {
            self.batch.write(register::INPUTS, &self.inputs[..std::mem::take(&mut self.unsent)]);
        }
        let given = cycles as u32;
        self.batch.write(register::RUN, &[given]).read(register::RAN, 1 + self.outputs.len());
        self.reply.resize(self.batch.reads(), 0);
        self.round_trips += 1;
        self.meter.enter(Zone::Driver);
        let exchanged = self.driver.exchange(&self.batch, &mut self.reply);
        self.meter.enter(Zone::Adapter);
        exchanged?;
        let (ran, outputs) = (self.reply[0], &self.reply[1..]);
        if !(1..=given).contains(&ran) {
            return Err(Problem::BadClock { ran, given });
        }
        self.changed = outputs != self.outputs;
        self.outputs.copy_from_slice(outputs);
        self.time += owed + u64::from(ran);
        Ok(())
    }

    /// The round trips since its reset.
    pub fn round_trips(&self) -> u64 {
        self.round_trips
    }

    /// How many frames had to be sent again.
    pub fn retries(&self) -> u64 {
        self.driver.retries()
    }

    /// The time spent here and in the driver.
    pub fn time_split(&mut self) -> TimeSplit {
        self.meter.split()
    }

    fn is_high(&self, bit: u32) -> bool {
        self.outputs[outputs::CONTROL] & bit != 0
    }

    /// Whether the host has flipped an input, and the output that echoes it has yet to follow.
    fn differ(&self, input: u32, echo: u32) -> bool {
        (self.inputs[inputs::CONTROL] & input != 0) != self.is_high(echo)
    }

    fn error(&self, problem: Problem) -> BoardError {
        BoardError { board: self.name.clone(), cycle: Some(self.time), problem }
    }
}

/// Returns the outputs as reset left them.
fn reset(driver: &mut dyn Driver, clocking: Clocking) -> Result<(Shape, Vec<u32>), Problem> {
    let identity = Identity::read(driver)?;
    if identity.kind != kind::DEVICE {
        return Err(Problem::NoDevice(identity.to_string()));
    }
    if clocking == Clocking::Ahead && !identity.can(ability::RUN_AHEAD) {
        return Err(Problem::NoRunAhead);
    }
    let shape = Shape::read(driver)?;
    let (mut batch, mut outputs) = (Batch::default(), vec![0; shape.output_words()]);
    batch.write(register::RESET, &[1]).write(register::RUN, &[0]);
    driver.exchange(batch.read(register::OUTPUTS, outputs.len()), &mut outputs)?;
    Ok((shape, outputs))
}
