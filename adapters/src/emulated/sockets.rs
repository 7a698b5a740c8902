//! The cores of an emulated board, between its input and output registers.

use coreswap_emu::inorder::{CoreParams, InOrder};
use coreswap_emu::isa::{Arch, Isa, IsaVisitor};
use coreswap_emu::ports::{Access, CoreCounters, Cores, Fetched, Memory};

use crate::pins::{self, Inputs, Outputs};

/// The registers at the pins of the cores that run.
pub struct Pins {
    pub inputs: Vec<Inputs>,
    pub outputs: Vec<Outputs>,
    pub ran: u32,
}

/// Cores of any instruction set.
pub trait Sockets: Send {
    /// Does what a write to the `RUN` register asks.
    fn run(&mut self, pins: &mut Pins, cycles: u32);
    fn counters(&mut self) -> Vec<CoreCounters>;
}

/// Cores just out of reset, and their pins.
pub fn reset(arch: Arch, count: usize, params: CoreParams) -> (Pins, Box<dyn Sockets>) {
    struct Reset(usize, CoreParams);

    impl IsaVisitor for Reset {
        type Output = (Pins, Box<dyn Sockets>);

        fn visit<I: Isa>(self) -> Self::Output {
            let Self(count, params) = self;
            let cores = InOrder::<I>::new(count, params);
            let outputs = (0..count).map(|core| pins::encode_requests(&cores.requests(core, 0)));
            let pins =
                Pins { inputs: vec![Inputs::default(); count], outputs: outputs.collect(), ran: 0 };
            (pins, Box::new(Clocked { cores, now: 0 }))
        }
    }

    arch.visit(Reset(count, params))
}

struct Clocked<I: Isa> {
    cores: InOrder<I>,
    now: u64,
}

impl<I: Isa> Sockets for Clocked<I> {
    fn run(&mut self, pins: &mut Pins, cycles: u32) {
        let (start, end) = (self.now, self.now + u64::from(cycles));
        while self.now < end {
            let held = &mut Held { inputs: &pins.inputs, limit: self.now + 1 };
            let Ok(progress) = self.cores.run(held, self.now);
            self.now += 1;
            let mut changed = 0;
            for (core, outputs) in pins.outputs.iter_mut().enumerate() {
                let new = pins::encode_requests(&self.cores.requests(core, self.now));
                for (old, new) in outputs.iter_mut().zip(new) {
                    changed |= std::mem::replace(old, new) ^ new;
                }
            }
            if changed != 0 {
                break;
            }
            if progress.blocked {
                self.now = end;
            }
        }
        pins.ran = (self.now - start) as u32;
    }

    fn counters(&mut self) -> Vec<CoreCounters> {
        let Ok(counters) = self.cores.counters();
        counters
    }
}

/// The input registers, as the cores see them for one cycle.
struct Held<'a> {
    inputs: &'a [Inputs],
    limit: u64,
}

impl Memory for Held<'_> {
    #[inline(always)]
    fn fetch(&mut self, core: usize, _now: u64, _addr: u32) -> Option<Fetched> {
        pins::decode_fetched(&self.inputs[core])
    }

    #[inline(always)]
    fn access(&mut self, core: usize, _now: u64, _access: &Access, _pc: u32) -> Option<u32> {
        pins::decode_data(&self.inputs[core])
    }

    #[inline(always)]
    fn limit(&self) -> u64 {
        self.limit
    }
}
