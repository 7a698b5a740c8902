//! The shell's registers in Rust, over a Verilated model for each copy of a block.
//!
//! The Verilog shell takes four evaluations of all copies for a cycle, and this takes two of each.
//! Its copies can also be taken apart, to run on different threads. It has no caches.

use coreswap_hdl::{Block, inputs, outputs, pin_bit, register, retired};

use super::Inside;
use super::library::{Instance, Levels};
use crate::{Batch, Driver, DriverError, Operation};

/// As in `coreswap_shell.v`.
const RESET_CYCLES: u32 = 16;

struct Socket {
    instance: Instance,
    levels: Levels,
    inputs: Vec<u32>,
    /// The cycles of its last run, and then its outputs.
    reply: Vec<u32>,
}

impl Socket {
    /// Returns whether its outputs changed.
    #[inline]
    fn run(&mut self, cycles: u32) -> Result<bool, DriverError> {
        self.instance.run(&self.inputs, self.levels, cycles, &mut self.reply)
    }
}

pub struct SocketBoard {
    block: Block,
    sockets: Vec<Socket>,
    ran: u32,
    /// Whether it is one core, whose usual batch takes a short cut.
    is_one_core: bool,
    inside: Option<Inside>,
}

impl SocketBoard {
    pub fn new(block: &Block, instances: Vec<Instance>, inside: Option<Inside>) -> Self {
        let socket = |instance| Socket {
            instance,
            levels: Levels { pins: 0, is_held: true, dumps: false },
            inputs: vec![0; block.input_words()],
            reply: vec![0; 1 + block.output_words()],
        };
        let mut board = Self::of(block, instances.into_iter().map(socket).collect());
        (board.is_one_core, board.inside) = (board.is_one_core && inside.is_none(), inside);
        board
    }

    fn of(block: &Block, sockets: Vec<Socket>) -> Self {
        let is_one_core = block.is_core() && sockets.len() == 1;
        Self { block: block.clone(), sockets, ran: 0, is_one_core, inside: None }
    }

    fn run(&mut self, cycles: u32) -> Result<(), DriverError> {
        if let [only] = &mut self.sockets[..] {
            only.run(cycles)?;
            self.ran = only.reply[0];
            return Ok(());
        }
        self.ran = 0;
        loop {
            let (step, mut changed) = (cycles.min(1), false);
            for socket in &mut self.sockets {
                changed |= socket.run(step)?;
            }
            self.ran += step;
            if changed || self.ran == cycles {
                return Ok(());
            }
        }
    }

    fn reset(&mut self, running: usize) -> Result<(), DriverError> {
        for (index, socket) in self.sockets.iter_mut().enumerate() {
            socket.inputs.fill(0);
            (socket.levels.pins, socket.levels.is_held) =
                (socket.levels.pins & pin_bit::HART_ID, true);
            socket.run(0)?;
            socket.run(RESET_CYCLES)?;
            socket.levels.is_held = index >= running;
            socket.run(0)?;
        }
        self.ran = 0;
        Ok(())
    }

    fn write(&mut self, address: u16, value: u32) -> Result<(), DriverError> {
        match address {
            register::RUN if let Some(inside) = self.inside.clone() => {
                self.sockets
                    .iter_mut()
                    .for_each(|socket| socket.levels.dumps = inside.is_dumping());
                self.run(value)?;
                for (index, socket) in self.sockets.iter_mut().enumerate() {
                    inside.append(index, socket.instance.take_dump());
                }
            }
            register::RUN => self.run(value)?,
            register::RESET => self.reset(value as usize)?,
            register::INPUTS..register::RAN => {
                let (copy, word) = locate(address - register::INPUTS, self.block.input_words());
                self.sockets.get_mut(copy).into_iter().for_each(|it| it.inputs[word] = value);
            }
            register::PINS..register::SLEEPERS => {
                let socket = self.sockets.get_mut(usize::from(address - register::PINS));
                socket.into_iter().for_each(|socket| socket.levels.pins = value);
            }
            _ => {}
        }
        Ok(())
    }

    fn read(&mut self, address: u16) -> Result<u32, DriverError> {
        Ok(match address {
            register::RAN => self.ran,
            register::OUTPUTS..register::COUNTERS => {
                let (copy, word) = locate(address - register::OUTPUTS, self.block.output_words());
                self.sockets.get(copy).map_or(0, |socket| socket.reply[1 + word])
            }
            register::RETIRED..register::PROGRESS => {
                let (copy, word) = locate(address - register::RETIRED, retired::WORDS);
                let words = self.sockets.get_mut(copy).map(|socket| socket.instance.retired());
                words.transpose()?.map_or(0, |words| words[word])
            }
            ..register::INPUTS => {
                let identity = self.block.identity(self.sockets.len(), false);
                identity.iter().find(|&&(at, _)| at == address).map_or(0, |&(_, value)| value)
            }
            _ => 0,
        })
    }

    #[inline(never)]
    fn perform(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        let (from, mut reply) =
            (|first: u16| (0..).map(move |n| first.saturating_add(n)), reply.iter_mut());
        for operation in batch.operations() {
            match operation {
                Operation::Write(first, values) => {
                    values
                        .iter()
                        .zip(from(first))
                        .try_for_each(|(&value, at)| self.write(at, value))?;
                }
                Operation::Read(first, count) => {
                    for (at, word) in from(first).take(count).zip(&mut reply) {
                        *word = self.read(at)?;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Which copy a register belongs to, and which of its `words` it is.
fn locate(offset: u16, words: usize) -> (usize, usize) {
    (usize::from(offset) / words, usize::from(offset) % words)
}

impl Driver for SocketBoard {
    /// There is no one to work in the meantime, so the batch waits for `receive`.
    fn send(&mut self, _batch: &Batch) -> Result<(), DriverError> {
        Ok(())
    }

    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        self.exchange(batch, reply)
    }

    fn exchange(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        let Some(([words], cycles)) = batch.as_cycle(1).filter(|_| self.is_one_core) else {
            return self.perform(batch, reply);
        };
        let socket = &mut self.sockets[0];
        socket.inputs[..inputs::WORDS].copy_from_slice(words);
        socket.run(cycles)?;
        reply[..1 + outputs::WORDS].copy_from_slice(&socket.reply[..1 + outputs::WORDS]);
        self.ran = reply[0];
        Ok(())
    }

    fn is_instant(&self) -> bool {
        true
    }

    fn divide(&mut self) -> Vec<Box<dyn Driver>> {
        let alone = |socket| Box::new(Self::of(&self.block, vec![socket])) as Box<dyn Driver>;
        self.sockets.drain(..).map(alone).collect()
    }
}
