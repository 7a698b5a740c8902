//! The cores of an emulated board, between its input and output registers.

use std::sync::Arc;

use coreswap_emu::inorder::{CoreParams, InOrder};
use coreswap_emu::isa::{Arch, Isa, IsaVisitor};
use coreswap_emu::ports::{Access, CoreCounters, Cores, Fetched, Memory, Pins};
use coreswap_emu::predictor::BranchPredictor;
use coreswap_emu::sampling::Sampled;
use coreswap_emu::units::Units;

use super::caches::BoardCaches;
use crate::pins::{self, Inputs, Outputs};
use crate::postscript::Writer;

/// Cores of any instruction set, with their input registers.
pub trait Sockets: Send {
    fn inputs(&mut self) -> &mut [Inputs];
    fn outputs(&self) -> Vec<Outputs>;
    fn counters(&mut self) -> Vec<CoreCounters>;
    fn upper_inputs(&mut self) -> &mut [u32];
    /// Reads `UPPER_OUTPUTS`.
    fn upper_outputs(&self, words: &mut [u32]);
    /// Writes a core's word of `PINS`.
    fn set_pins(&mut self, core: usize, pins: Pins);
    /// Reads `SLEEPERS`.
    fn sleepers(&self) -> Vec<u32>;
    /// Writes the inputs, writes `RUN` and reads the outputs, for every core. Returns `RAN`.
    fn run(&mut self, inputs: &[Inputs], cycles: u32, outputs: &mut [Outputs]) -> u32;
    /// As `run`, for one cycle. Returns false if no later one can change anything, with these inputs.
    fn clock(&mut self, inputs: &[Inputs], outputs: &mut [Outputs]) -> bool;
    /// Writes `UNTIL`.
    fn run_on(&mut self, caches: &mut BoardCaches, until: u32);
    /// Tells of the cores in the words past the log.
    fn write_postscript(&self, room: &mut [u32]);
}

/// The parameters, and any predictors to take the place of theirs.
type Shape<'a> = (CoreParams, &'a [Box<dyn BranchPredictor>]);

/// Cores just out of reset.
pub fn reset(arch: Arch, count: usize, shape: Shape, units: &Units) -> Box<dyn Sockets> {
    struct Reset<'a>(usize, Shape<'a>, &'a Units);

    impl IsaVisitor for Reset<'_> {
        type Output = Box<dyn Sockets>;

        fn visit<I: Isa>(self) -> Self::Output {
            let Self(count, (params, predictors), units) = self;
            let inputs = vec![Inputs::default(); count];
            let (mut cores, postscript) =
                (InOrder::<I>::with_units(count, params, units), Arc::new(Writer::new(count)));
            for (core, predictor) in (0..count).zip(predictors.iter().cycle()) {
                cores.set_predictor(core, predictor.clone());
            }
            Box::new(Clocked {
                cores: Sampled::new(cores, I::ARCH, (0..count).collect(), postscript.clone()),
                postscript,
                inputs,
                upper_inputs: vec![0; count],
                now: 0,
                before: Vec::new(),
            })
        }
    }

    arch.visit(Reset(count, shape, units))
}

struct Clocked<I: Isa> {
    /// Behind their pins, the host samples them itself.
    cores: Sampled<InOrder<I>>,
    postscript: Arc<Writer>,
    inputs: Vec<Inputs>,
    upper_inputs: Vec<u32>,
    now: u64,
    /// The outputs at the start of a run. Kept for its allocation.
    before: Vec<Outputs>,
}

impl<I: Isa> Clocked<I> {
    fn outputs_of(&self, core: usize) -> Outputs {
        pins::encode_requests(&self.cores.requests(core, self.now))
    }
}

impl<I: Isa> Sockets for Clocked<I> {
    fn inputs(&mut self) -> &mut [Inputs] {
        &mut self.inputs
    }

    fn outputs(&self) -> Vec<Outputs> {
        (0..self.inputs.len()).map(|core| self.outputs_of(core)).collect()
    }

    fn counters(&mut self) -> Vec<CoreCounters> {
        let Ok(counters) = self.cores.counters();
        counters
    }

    fn upper_inputs(&mut self) -> &mut [u32] {
        &mut self.upper_inputs
    }

    fn upper_outputs(&self, words: &mut [u32]) {
        for (core, word) in (0..self.inputs.len()).zip(words) {
            let access = self.cores.requests(core, self.now).access;
            let stores = access.is_some_and(|access| access.is_double() && access.kind.writes());
            *word = if stores { self.cores.upper_data(core) } else { 0 };
        }
    }

    fn set_pins(&mut self, core: usize, pins: Pins) {
        if core < self.inputs.len() {
            let Ok(_) = self.cores.set_pins(core, pins);
        }
    }

    fn sleepers(&self) -> Vec<u32> {
        let pc = |core| self.cores.pc(core).filter(|_| self.cores.is_asleep(core));
        (0..self.inputs.len()).map(|core| pc(core).map_or(0, |pc| pc | 1)).collect()
    }

    fn run_on(&mut self, caches: &mut BoardCaches, until: u32) {
        let Ok(now) = caches.run(until, |memory, now| {
            memory.pause_at(self.cores.pause(now));
            self.cores.run(memory, now)
        });
        self.now = now;
    }

    fn write_postscript(&self, room: &mut [u32]) {
        self.postscript.write((0..self.inputs.len()).filter_map(|core| self.cores.pc(core)), room);
    }

    #[inline(never)]
    fn clock(&mut self, inputs: &[Inputs], outputs: &mut [Outputs]) -> bool {
        let mut any_busy = false;
        for (core, (inputs, outputs)) in inputs.iter().zip(outputs).enumerate() {
            let held = &mut Held { inputs, uppers: &self.upper_inputs };
            let (requests, busy) = self.cores.cores.step(core, held, self.now);
            *outputs = pins::encode_requests(&requests);
            self.inputs[core] = *inputs;
            any_busy |= busy;
        }
        self.now += 1;
        any_busy
    }

    fn run(&mut self, inputs: &[Inputs], cycles: u32, outputs: &mut [Outputs]) -> u32 {
        let mut before = std::mem::take(&mut self.before);
        before.clear();
        before.extend((0..outputs.len()).map(|core| self.outputs_of(core)));
        outputs.copy_from_slice(&before);
        self.inputs.copy_from_slice(inputs);
        let (start, end) = (self.now, self.now + u64::from(cycles));
        while self.now < end {
            let busy = self.clock(inputs, outputs);
            if *outputs != before {
                break;
            }
            if !busy {
                self.now = end;
            }
        }
        self.before = before;
        (self.now - start) as u32
    }
}

/// One core's input registers, as its memory for one cycle.
struct Held<'a> {
    inputs: &'a Inputs,
    /// Of all cores.
    uppers: &'a [u32],
}

impl Memory for Held<'_> {
    #[inline(always)]
    fn fetch(&mut self, _core: usize, _now: u64, _addr: u32) -> Option<Fetched> {
        pins::decode_fetched(self.inputs)
    }

    #[inline(always)]
    fn access(&mut self, _core: usize, _now: u64, _access: &Access, _pc: u32) -> Option<u32> {
        pins::decode_data(self.inputs)
    }

    #[inline(always)]
    fn access_double(&mut self, core: usize, _: u64, _: &Access, _: u32, _: u32) -> Option<u64> {
        let lower = pins::decode_data(self.inputs)?;
        Some(u64::from(self.uppers[core]) << 32 | u64::from(lower))
    }

    fn limit(&self) -> u64 {
        0
    }
}
