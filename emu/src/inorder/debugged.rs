//! In-order cores that a debugger can look into, with the same cycles as any other.
//!
//! In one cycle a core finishes an instruction's access and runs the next instruction, so between
//! cycles it is seldom between instructions. But nothing outside can tell that an instruction has run
//! until the next cycle. These cores therefore end a cycle just short of running it, and catch up
//! once the debugger has looked.

use std::convert::Infallible;

use coreswap_sim::Counters;

use super::pipeline::Core;
use super::{CoreParams, DecodeCache};
use crate::isa::debug::Inspect;
use crate::isa::{Arch, Mips, Ppc405, Rv32, Rv64};
use crate::mailbox::{Context, FIRMWARE};
use crate::memory::Space;
use crate::ports::{
    Access, AccessKind, CoreCounters, Cores, Fetched, Memory, Pins, Progress, Requests,
};
use crate::predictor::BranchPredictor;
use crate::units::Units;

/// One core of [`Debugged`], between cycles.
pub trait Probe: Send {
    /// Whether cycles end short of the program's instructions. At first they do not.
    fn set_pausing(&mut self, pausing: bool);
    /// Runs the instruction that the last cycle left. It must come before the next cycle.
    fn catch_up(&mut self);
    /// Whether it is between two instructions of the program, with its registers open to change.
    fn is_paused(&self) -> bool;
    /// Whether it is paused before an instruction for the first time, and not again after a stall.
    fn has_arrived(&self) -> bool;
    /// The program's access that the last cycle carried out, once.
    fn take_access(&mut self) -> Option<Access>;
    /// The registers, in the slots that [`Arch::debug_registers`] names.
    fn registers(&self) -> Context;
    /// Changes those of a core that is paused. [`Probe::refetch`] must follow a new PC.
    fn set_registers(&mut self, context: &Context);
    /// Replaces an instruction that has been fetched by what `space` now holds at the PC.
    fn refetch(&mut self, space: &Space);
}

/// A [`Probe`], as its owner sees it.
trait Clocked: Probe {
    fn cycle(&mut self, memory: &mut dyn Memory, index: usize, now: u64) -> bool;
    fn requests(&self, now: u64) -> Requests;
    fn upper_data(&self) -> u32;
    fn set_pins(&mut self, pins: Pins);
    fn is_asleep(&self) -> bool;
    fn counters(&self) -> CoreCounters;
    fn pc(&self) -> u32;
    fn set_predictor(&mut self, predictor: Box<dyn BranchPredictor>);
    fn report(&self, counters: &mut Counters);
}

/// In-order cores that share a clock and a memory, each with a [`Probe`].
///
/// It is one type for all instruction sets and memories, which keeps it cheap to build.
pub struct Debugged(Vec<Box<dyn Clocked>>);

impl Debugged {
    /// `count` cores, just out of reset, each with a copy of `units`.
    pub fn new(arch: Arch, count: usize, params: CoreParams, units: &Units) -> Self {
        let core = match arch {
            Arch::Ppc405 => Halved::<Ppc405>::boxed,
            Arch::Mips => Halved::<Mips<true>>::boxed,
            Arch::Mipsel => Halved::<Mips<false>>::boxed,
            Arch::Rv32 => Halved::<Rv32>::boxed,
            Arch::Rv64 => Halved::<Rv64>::boxed,
        };
        Self((0..count).map(|_| core(params, units)).collect())
    }

    /// Replaces the predictor that the parameters name, in one core.
    pub fn set_predictor(&mut self, core: usize, predictor: Box<dyn BranchPredictor>) {
        self.0[core].set_predictor(predictor);
    }

    /// The `index`th core.
    pub fn probe(&mut self, index: usize) -> &mut dyn Probe {
        self.0[index].as_mut()
    }

    fn run_on(&mut self, memory: &mut dyn Memory, mut now: u64) -> Progress {
        loop {
            let cores = self.0.iter_mut().enumerate();
            let busy = cores.fold(false, |busy, (at, core)| core.cycle(memory, at, now) | busy);
            now += 1;
            if !busy || now >= memory.limit() {
                return Progress { reached: now, blocked: !busy };
            }
        }
    }
}

impl Cores for Debugged {
    type Error = Infallible;

    fn count(&self) -> usize {
        self.0.len()
    }

    fn requests(&self, core: usize, now: u64) -> Requests {
        self.0[core].requests(now)
    }

    fn upper_data(&self, core: usize) -> u32 {
        self.0[core].upper_data()
    }

    fn set_pins(&mut self, core: usize, pins: Pins) -> Result<bool, Infallible> {
        self.0[core].catch_up();
        self.0[core].set_pins(pins);
        Ok(true)
    }

    fn is_asleep(&self, core: usize) -> bool {
        self.0[core].is_asleep()
    }

    fn run(&mut self, memory: &mut impl Memory, from: u64) -> Result<Progress, Infallible> {
        Ok(self.run_on(memory, from))
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, Infallible> {
        self.0.iter_mut().for_each(|core| core.catch_up());
        Ok(self.0.iter().map(|core| core.counters()).collect())
    }

    fn pc(&self, core: usize) -> Option<u32> {
        Some(self.0[core].pc())
    }

    fn own_counters(&self, core: usize, counters: &mut Counters) {
        self.0[core].report(counters);
    }
}

/// A core whose cycles come in two halves: the ports, then the instruction.
struct Halved<I> {
    core: Core<I>,
    pausing: bool,
    /// The cycle whose second half is still to come.
    due: Option<u64>,
    /// The program's last instruction, if it stalled or the firmware has run since: then to be at
    /// that address again is a retry, and no loop.
    retry: Option<u32>,
    last_pc: Option<u32>,
    access: Option<Access>,
}

impl<I: Inspect> Halved<I> {
    fn boxed(params: CoreParams, units: &Units) -> Box<dyn Clocked> {
        let core = Core::new(params, units);
        Box::new(Self { core, pausing: false, due: None, retry: None, last_pc: None, access: None })
    }

    #[inline(never)]
    fn half(&mut self, tap: &mut Tap, index: usize, now: u64) -> bool {
        DecodeCache::with(|decoded| self.core.cycle(decoded, tap, index, now))
    }
}

impl<I: Inspect> Clocked for Halved<I> {
    fn cycle(&mut self, memory: &mut dyn Memory, index: usize, now: u64) -> bool {
        debug_assert!(self.due.is_none(), "the last cycle was left unfinished");
        let (held, addr) = (self.core.timing.held.take(), self.core.fetch_address());
        let mut tap = Tap { memory: Some(memory), fetched: held, ..Tap::default() };
        let busy = self.half(&mut tap, index, now);
        let timing = &mut self.core.timing;
        timing.held = held.or_else(|| timing.aligner.align(I::ARCH, addr, tap.fetched?));
        self.access = tap.access;
        let has_half = tap.fetched.is_some() && timing.held.is_none();
        let runs = tap.wanted && timing.held.is_some() && timing.access.is_none();
        self.due = runs.then_some(now);
        if !(self.pausing && self.core.cpu.can_stop()) {
            self.catch_up();
        }
        busy || runs || has_half
    }

    fn requests(&self, now: u64) -> Requests {
        self.core.requests(now)
    }

    fn upper_data(&self) -> u32 {
        self.core.cpu.upper_data()
    }

    fn set_pins(&mut self, pins: Pins) {
        self.core.set_pins(pins);
    }

    fn is_asleep(&self) -> bool {
        self.core.is_asleep()
    }

    fn counters(&self) -> CoreCounters {
        self.core.counters()
    }

    fn pc(&self) -> u32 {
        self.core.pc()
    }

    fn set_predictor(&mut self, predictor: Box<dyn BranchPredictor>) {
        self.core.timing.predictor = Some(predictor);
    }

    fn report(&self, counters: &mut Counters) {
        self.core.report(counters);
    }
}

impl<I: Inspect> Probe for Halved<I> {
    fn set_pausing(&mut self, pausing: bool) {
        self.pausing = pausing;
    }

    fn catch_up(&mut self) {
        let Some(now) = self.due.take() else { return };
        let (pc, visible) = (self.core.cpu.pc(), self.core.cpu.can_stop());
        self.half(&mut Tap::default(), 0, now);
        if visible {
            self.last_pc = Some(pc);
            // RISC-V flushes and starts an instruction again if that makes the FPU dirty.
            let Core { cpu, timing } = &self.core;
            let restarts = I::ARCH.is_riscv() && cpu.pc() == pc && timing.aligner.is_clear();
            self.retry = (timing.held.is_some() || restarts).then_some(pc);
        } else if pc >= FIRMWARE {
            self.retry = self.last_pc;
        }
    }

    fn is_paused(&self) -> bool {
        self.due.is_some()
    }

    fn has_arrived(&self) -> bool {
        self.is_paused() && self.retry != Some(self.core.cpu.pc())
    }

    fn take_access(&mut self) -> Option<Access> {
        self.access.take()
    }

    fn registers(&self) -> Context {
        self.core.cpu.save()
    }

    fn set_registers(&mut self, context: &Context) {
        self.core.cpu.restore(context);
    }

    fn refetch(&mut self, space: &Space) {
        let Core { cpu, timing } = &mut self.core;
        timing.held = timing.held.map(|_| I::ARCH.fetch(space, cpu.pc()));
        timing.aligner.refresh(space);
    }
}

/// Keeps the fetched instruction from a core, and notes its access. The second half asks no memory.
#[derive(Default)]
struct Tap<'a> {
    memory: Option<&'a mut dyn Memory>,
    fetched: Option<Fetched>,
    /// Whether the core was ready for an instruction.
    wanted: bool,
    access: Option<Access>,
}

impl Tap<'_> {
    fn note(&mut self, access: &Access, pc: u32, answer: u64) {
        let failed = access.kind == AccessKind::StoreConditional && answer == 0;
        self.access = (pc < FIRMWARE && !failed).then_some(*access);
    }
}

impl Memory for Tap<'_> {
    fn fetch(&mut self, core: usize, now: u64, addr: u32) -> Option<Fetched> {
        self.wanted = true;
        self.fetched = self.fetched.or_else(|| self.memory.as_mut()?.fetch(core, now, addr));
        None
    }

    fn access(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> Option<u32> {
        let answer = self.memory.as_mut()?.access(core, now, access, pc)?;
        self.note(access, pc, answer.into());
        Some(answer)
    }

    fn access_double(
        &mut self,
        core: usize,
        now: u64,
        access: &Access,
        upper: u32,
        pc: u32,
    ) -> Option<u64> {
        let answer = self.memory.as_mut()?.access_double(core, now, access, upper, pc)?;
        self.note(access, pc, answer);
        Some(answer)
    }

    fn limit(&self) -> u64 {
        self.memory.as_ref().map_or(0, |memory| memory.limit())
    }
}
