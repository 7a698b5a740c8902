//! The adapter for any Verilog block: a kernel component whose behaviour is on a board.

use std::cell::RefCell;
use std::marker::PhantomData;

use coreswap_hdl::{Block, Port as Pin, kind, register};
use coreswap_sim::{
    Commit, Component, Dependencies, Drive, In, Out, Port, Sense, Signal, Value, Wake,
};

use crate::adapter::handshake::Identity;
use crate::{Batch, Driver, Problem};

/// What a wrapped block's wires can carry: an unsigned integer.
pub trait Number: Value + Into<u128> + TryFrom<u128> {}

impl<T: Value + Into<u128> + TryFrom<u128>> Number for T {}

/// The Verilog pins behind one wire.
#[derive(Clone, Copy, Debug)]
pub struct WirePins<'a> {
    data: &'a str,
    valid: Option<&'a str>,
    enable: &'a str,
    ack: &'a str,
}

impl<'a> WirePins<'a> {
    /// A wire with a pin for each signal.
    pub fn new(data: &'a str, valid: &'a str, enable: &'a str, ack: &'a str) -> Self {
        Self { data, valid: Some(valid), enable, ack }
    }

    /// A stream on which a value moves whenever `valid` and `ready` are both high.
    pub fn valid_ready(data: &'a str, valid: &'a str, ready: &'a str) -> Self {
        Self { data, valid: None, enable: valid, ack: ready }
    }
}

/// A block that does not suit its wires, or a board that does not hold it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum BlockAdapterError {
    #[error("the block has no {side} `{pin}` of at most {bits} bits; see its description")]
    NoSuchPin { side: &'static str, pin: String, bits: usize },
    #[error("{count} wires drive the input `{pin}`; give it one, or list it under [constants]")]
    Driven { pin: String, count: usize },
    #[error("a wrapped block needs at least one wire in and one out; name their pins")]
    NoWires,
    #[error("the board holds no plain block; build it from this block's description")]
    NoBlock,
    #[error(transparent)]
    Board(#[from] Problem),
}

/// One signal of one wire, and the pins that stand for it.
enum Strand {
    /// The data pin, and the pin that says that it is valid.
    Data(Pin, Option<Pin>),
    Enable(Pin),
    Ack(Pin),
}

struct Mapped {
    wire: usize,
    strand: Strand,
    /// For an input, whether any output depends on it; for an output, whether it depends on any.
    mealy: bool,
}

impl Mapped {
    fn pins(&self) -> impl Iterator<Item = &Pin> {
        let (first, second) = match &self.strand {
            Strand::Data(data, valid) => (data, valid.as_ref()),
            Strand::Enable(pin) | Strand::Ack(pin) => (pin, None),
        };
        std::iter::once(first).chain(second)
    }

    fn depends_on(&self, input: &Self) -> bool {
        self.pins().any(|pin| input.pins().any(|cause| pin.depends_on.contains(&cause.name)))
    }
}

struct Registers {
    driver: Box<dyn Driver>,
    inputs: Vec<u32>,
    /// The inputs that the board has, with which `outputs` were sampled.
    sent: Vec<u32>,
    outputs: Vec<u32>,
    batch: Batch,
    failure: Option<Problem>,
}

impl Registers {
    fn run(&mut self, cycles: u32) {
        self.sent.copy_from_slice(&self.inputs);
        self.batch.clear();
        self.batch.write(register::INPUTS, &self.inputs).write(register::RUN, &[cycles]);
        self.batch.read(register::OUTPUTS, self.outputs.len());
        if self.failure.is_none() {
            self.failure =
                self.driver.exchange(&self.batch, &mut self.outputs).err().map(Problem::from);
        }
    }

    fn set(&mut self, pin: &Pin, value: u128) {
        for (at, word) in self.inputs[pin.word..][..pin.width.div_ceil(32)].iter_mut().enumerate() {
            *word = (value >> (32 * at)) as u32;
        }
    }

    fn get(&self, pin: &Pin) -> u128 {
        let words = self.outputs[pin.word..][..pin.width.div_ceil(32)].iter().rev();
        words.fold(0, |value, &word| value << 32 | u128::from(word))
    }
}

/// Stands in a model for a Verilog block.
///
/// It drives the outputs that depend on no input in PHASE_START. For the others it gives the kernel
/// the description's zero-cycle paths, so the schedule calls PHASE once their inputs are known and
/// before anyone reads them. PHASE_END clocks the block. `examples/verilog_stage` shows its use.
pub struct BlockAdapter<T> {
    reads: Vec<Mapped>,
    drives: Vec<Mapped>,
    widths: [usize; 2],
    /// PHASE reads the board, which changes nothing in the block.
    registers: RefCell<Registers>,
    carries: PhantomData<T>,
}

impl<T: Number> BlockAdapter<T> {
    /// The wires into the block; [`In::at`] picks one.
    pub const IN: In<T> = In::new(0, "in");
    /// The wires out of the block.
    pub const OUT: Out<T> = Out::new(1, "out");

    /// Resets the first copy of `block` on the board behind `driver`.
    pub fn new(
        block: &Block,
        mut driver: Box<dyn Driver>,
        wires_in: &[WirePins],
        wires_out: &[WirePins],
    ) -> Result<Self, BlockAdapterError> {
        if wires_in.is_empty() || wires_out.is_empty() {
            return Err(BlockAdapterError::NoWires);
        }
        let (mut reads, mut drives) = (Vec::new(), Vec::new());
        for (wires, inwards) in [(wires_in, true), (wires_out, false)] {
            for (wire, pins) in wires.iter().enumerate() {
                let forward = |name, bits| find(block, inwards, name, bits);
                let enable = forward(pins.enable, 1)?;
                let valid = pins.valid.map(|name| forward(name, 1)).transpose()?;
                let valid = valid.or_else(|| (!inwards).then(|| enable.clone()));
                let data = Strand::Data(forward(pins.data, 8 * size_of::<T>())?, valid);
                let ack = Strand::Ack(find(block, !inwards, pins.ack, 1)?);
                let (along, back) =
                    if inwards { (&mut reads, &mut drives) } else { (&mut drives, &mut reads) };
                let mapped = |strand| Mapped { wire, strand, mealy: false };
                along.extend([data, Strand::Enable(enable)].map(mapped));
                back.push(mapped(ack));
            }
        }
        for pin in block.inputs() {
            let count = reads.iter().flat_map(Mapped::pins).filter(|other| *other == pin).count();
            if count != 1 {
                return Err(BlockAdapterError::Driven { pin: pin.name.clone(), count });
            }
        }
        for output in &mut drives {
            for input in &mut reads {
                if output.depends_on(input) {
                    (input.mealy, output.mealy) = (true, true);
                }
            }
        }

        if Identity::read(driver.as_mut())?.kind != kind::BLOCK {
            return Err(BlockAdapterError::NoBlock);
        }
        let mut outputs = vec![0; block.output_words()];
        let mut batch = Batch::default();
        batch
            .write(register::RESET, &[1])
            .write(register::RUN, &[0])
            .read(register::OUTPUTS, outputs.len());
        driver.exchange(&batch, &mut outputs).map_err(Problem::from)?;
        let inputs = vec![0; block.input_words()];
        let registers =
            Registers { driver, sent: inputs.clone(), inputs, outputs, batch, failure: None };
        let widths = [wires_in.len(), wires_out.len()];
        Ok(Self { reads, drives, widths, registers: RefCell::new(registers), carries: PhantomData })
    }

    fn signal(mapped: &Mapped, read: bool) -> Signal {
        let (input, output) = (Self::IN.at(mapped.wire), Self::OUT.at(mapped.wire));
        match (&mapped.strand, read) {
            (Strand::Data(..), true) => input.data(),
            (Strand::Enable(_), true) => input.enable(),
            (Strand::Ack(_), true) => output.ack(),
            (Strand::Data(..), false) => output.data(),
            (Strand::Enable(_), false) => output.enable(),
            (Strand::Ack(_), false) => input.ack(),
        }
    }

    fn read(mapped: &Mapped, io: &impl Sense, registers: &mut Registers) {
        match &mapped.strand {
            Strand::Data(pin, valid) => {
                let data = io.data(Self::IN.at(mapped.wire));
                registers.set(pin, data.map_or(0, Into::into));
                valid.iter().for_each(|valid| registers.set(valid, data.is_some().into()));
            }
            Strand::Enable(pin) => registers.set(pin, io.enabled(Self::IN.at(mapped.wire)).into()),
            Strand::Ack(pin) => registers.set(pin, io.acked(Self::OUT.at(mapped.wire)).into()),
        }
    }

    fn drive(&self, io: &mut impl Drive, mealy: bool) {
        let registers = self.registers.borrow();
        let high = |pin: &Pin| registers.get(pin) != 0;
        for mapped in self.drives.iter().filter(|mapped| mapped.mealy == mealy) {
            match &mapped.strand {
                Strand::Data(pin, valid) => {
                    let data = T::try_from(registers.get(pin)).ok();
                    io.offer(Self::OUT.at(mapped.wire), data.filter(|_| valid.iter().all(high)));
                }
                Strand::Enable(pin) => io.enable(Self::OUT.at(mapped.wire), high(pin)),
                Strand::Ack(pin) => io.ack(Self::IN.at(mapped.wire), high(pin)),
            }
        }
    }
}

fn find(block: &Block, input: bool, name: &str, bits: usize) -> Result<Pin, BlockAdapterError> {
    let (side, pins) = if input { ("input", block.inputs()) } else { ("output", block.outputs()) };
    let pin = pins.iter().find(|pin| pin.name == name && pin.width <= bits);
    pin.cloned().ok_or_else(|| BlockAdapterError::NoSuchPin { side, pin: name.to_owned(), bits })
}

impl<T: Number> Component for BlockAdapter<T> {
    const PORTS: &[Port] = &[Self::IN.port(), Self::OUT.port()];
    // Nothing tells when a block's state is at rest.
    const SLEEPS: bool = false;

    fn width(&self, port: &Port) -> usize {
        self.widths[port.index()]
    }

    fn depends(&self, on: &mut Dependencies) {
        for output in self.drives.iter().filter(|output| output.mealy) {
            let causes = self.reads.iter().filter(|input| output.depends_on(input));
            on.add(Self::signal(output, false), causes.map(|input| Self::signal(input, true)));
        }
    }

    fn start(&self, io: &mut impl Drive) {
        self.drive(io, false);
    }

    fn phase(&self, io: &mut impl Drive) {
        let mut registers = self.registers.borrow_mut();
        self.reads
            .iter()
            .filter(|input| input.mealy)
            .for_each(|input| Self::read(input, io, &mut registers));
        if registers.inputs != registers.sent {
            registers.run(0);
        }
        drop(registers);
        self.drive(io, true);
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let registers = self.registers.get_mut();
        self.reads.iter().for_each(|input| Self::read(input, io, registers));
        registers.run(1);
        if let Some(problem) = registers.failure.take() {
            io.fail(format!("a wrapped block's board, cycle {}: {problem}", io.now()).into());
        }
        Wake::NextCycle
    }
}
