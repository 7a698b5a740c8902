//! One core, cycle by cycle.
//!
//! An instruction runs at the end of the cycle in which its fetch is answered. Its data access goes
//! out in the next cycle, beside the next fetch, and the next instruction waits for the answer.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::RangeInclusive;

use coreswap_sim::Counters;

use super::decode_cache::{ATTENTION, DecodeCache};
use super::scoreboard::Scoreboard;
use crate::isa::aligner::Aligner;
use crate::isa::{Effects, Isa, Registers, Slow, perform};
use crate::params::CoreParams;
use crate::ports::{Access, CoreCounters, Fetched, Memory, Pins, Progress, Requests};
use crate::predictor::{Branch, BranchPredictor, report};
use crate::units::{Class, Units};

const FLUSH_CYCLES: u8 = 3;
/// Values of `ready_at` for a core that waits for an interrupt, and for one whose next cycle sees it.
const ASLEEP: u64 = u64::MAX;
const WAKING: u64 = ASLEEP - 1;

pub struct Core<I> {
    pub cpu: I,
    pub timing: Timing,
}

/// All of a core that is not architectural state.
pub struct Timing {
    /// The first cycle in which the next instruction may be fetched or run.
    ready_at: u64,
    /// An instruction that was fetched but could not run yet.
    pub held: Option<Fetched>,
    pub aligner: Aligner,
    pub access: Option<Access>,
    access_pc: u32,
    /// What the last instruction writes too late for the next, and by how many cycles.
    late: Registers,
    late_cycles: u8,
    params: CoreParams,
    counters: CoreCounters,
    /// Instructions that were counted, but had to wait and be counted again.
    put_back: u64,
    /// Whether multiplications and divisions need to ask their unit. By default they never wait.
    integer_hazards: bool,
    scoreboard: Box<Scoreboard>,
    /// `None` for the static guess, which the loop makes itself.
    pub predictor: Option<Box<dyn BranchPredictor>>,
    history: u16,
}

impl Timing {
    #[inline(always)]
    fn flush(&mut self, now: u64) {
        self.ready_at = now + u64::from(FLUSH_CYCLES);
        self.aligner.clear();
    }

    /// Whether the next cycle has an access that no memory has seen yet.
    #[inline(always)]
    fn asks_anew(&self, answered: bool) -> bool {
        answered && self.access.is_some()
    }

    /// Gives an instruction that may run now. Otherwise the cycle is over, and it says whether the next is busy.
    #[inline(always)]
    fn admit(
        &mut self,
        cpu: &mut impl Isa,
        fetched: Fetched,
        answered: bool,
        now: u64,
    ) -> ControlFlow<bool, u32> {
        if self.access.is_some() {
            self.held = Some(fetched);
            return Break(answered);
        }
        let Fetched::Word(lanes) = fetched else {
            cpu.refuse_fetch();
            self.flush(now);
            return Break(true);
        };
        Continue(lanes)
    }

    /// Passes a cycle in `wfi`. Returns whether the next one is busy.
    #[cold]
    #[inline(never)]
    fn doze(&mut self, now: u64) -> bool {
        if self.ready_at == WAKING {
            self.ready_at = now + 1;
        }
        self.ready_at != ASLEEP
    }

    /// Takes an interrupt or goes to sleep, in place of running an instruction. Returns whether it did.
    #[cold]
    #[inline(never)]
    fn attend(&mut self, cpu: &mut impl Isa, lanes: u32, now: u64) -> bool {
        if cpu.is_asleep() {
            (self.held, self.ready_at) = (Some(Fetched::Word(lanes)), ASLEEP);
        } else if cpu.take_interrupt() {
            self.flush(now);
        } else {
            self.late = if cpu.wants_interrupt() { ATTENTION } else { 0 };
            return false;
        }
        true
    }

    #[cold]
    #[inline(never)]
    fn guess_and_learn(&mut self, pc: u32, likely: bool, taken: bool) -> bool {
        let Some(predictor) = &mut self.predictor else { return likely };
        let branch = Branch::new(pc, self.history, likely);
        let guess = predictor.predict(branch);
        predictor.update(branch, taken);
        self.history = self.history << 1 | u16::from(taken);
        guess
    }
}

impl<I: Isa> Core<I> {
    pub fn new(params: CoreParams, units: &Units) -> Self {
        let scoreboard = Box::new(Scoreboard::new(units.clone()));
        let timing = Timing {
            ready_at: 0,
            held: None,
            aligner: Aligner::default(),
            access: None,
            access_pc: 0,
            late: 0,
            late_cycles: 0,
            params,
            counters: CoreCounters::default(),
            put_back: 0,
            integer_hazards: scoreboard.has_integer_hazards(params),
            scoreboard,
            predictor: params.predictor.build(),
            history: 0,
        };
        Self { cpu: I::reset(), timing }
    }

    pub fn counters(&self) -> CoreCounters {
        let Timing { counters, put_back, .. } = self.timing;
        CoreCounters { instructions: counters.instructions - put_back, ..counters }
    }

    pub fn report(&self, counters: &mut Counters) {
        self.timing.predictor.iter().for_each(|predictor| report(predictor.as_ref(), counters));
    }

    pub fn pc(&self) -> u32 {
        if self.timing.access.is_some() { self.timing.access_pc } else { self.cpu.pc() }
    }

    pub fn set_pins(&mut self, pins: Pins) {
        self.cpu.set_pins(pins);
        self.timing.late |= ATTENTION;
        if self.is_asleep() && !self.cpu.is_asleep() {
            self.timing.ready_at = WAKING;
        }
    }

    pub fn is_asleep(&self) -> bool {
        self.timing.ready_at == ASLEEP
    }

    #[inline(always)]
    pub fn fetch_address(&self) -> u32 {
        self.timing.aligner.address(I::ARCH, self.cpu.pc())
    }

    #[inline]
    pub fn requests(&self, now: u64) -> Requests {
        let timing = &self.timing;
        let fetches = now >= timing.ready_at && timing.held.is_none();
        Requests {
            fetch: fetches.then(|| self.fetch_address()),
            access: timing.access,
            pc: timing.access_pc,
        }
    }

    /// Simulates one cycle. Returns false if nothing more happens until a request is answered.
    #[inline(always)]
    pub fn cycle(
        &mut self,
        decoded: &mut DecodeCache<I>,
        memory: &mut impl Memory,
        index: usize,
        now: u64,
    ) -> bool {
        let Self { cpu, timing } = self;
        let mut answered = false;
        if let Some(access) = &timing.access
            && let Some(answer) = perform(cpu, memory, (index, now), access, timing.access_pc)
        {
            timing.access = cpu.resume_wide(answer);
            answered = true;
        }
        if now < timing.ready_at {
            return !I::ARCH.is_riscv() || timing.ready_at < WAKING || timing.doze(now);
        }
        let pc = cpu.pc();
        // Each source has its own copy of `admit`, which the common one needs little of.
        let admitted = if let Some(held) = timing.held {
            timing.held = None;
            timing.admit(cpu, held, answered, now)
        } else if I::ARCH.is_riscv() && pc & 2 != 0 {
            let addr = timing.aligner.address(I::ARCH, pc);
            let Some(word) = memory.fetch(index, now, addr) else {
                return timing.asks_anew(answered);
            };
            let Some(whole) = timing.aligner.align(I::ARCH, addr, word) else { return true };
            timing.admit(cpu, whole, answered, now)
        } else {
            let Some(word) = memory.fetch(index, now, pc) else {
                return timing.asks_anew(answered);
            };
            timing.aligner.note(I::ARCH, pc, word);
            timing.admit(cpu, word, answered, now)
        };
        let lanes = match admitted {
            Continue(lanes) => lanes,
            Break(busy) => return busy,
        };
        let instruction = decoded.get(pc, lanes);
        let late = instruction.reads & std::mem::take(&mut timing.late);
        if late != 0 {
            if late & ATTENTION != 0 && timing.attend(cpu, lanes, now) {
                return true;
            }
            if late != ATTENTION {
                timing.held = Some(Fetched::Word(lanes));
                timing.ready_at = now + u64::from(timing.late_cycles);
                return true;
            }
        }
        timing.counters.instructions += 1;
        cpu.execute(&instruction.op, &mut Issue { timing, now, pc, lanes: &instruction.lanes });
        true
    }

    /// Simulates cycles up to the memory's limit, as its only core.
    #[inline(never)]
    pub fn run_alone(
        &mut self,
        decoded: &mut DecodeCache<I>,
        memory: &mut impl Memory,
        from: u64,
    ) -> Progress {
        let mut now = from;
        loop {
            let busy = self.cycle(decoded, memory, 0, now);
            now += 1;
            if !busy || now >= memory.limit() {
                return Progress { reached: now, blocked: !busy };
            }
        }
    }
}

/// The instruction that is running, as the instruction set sees the pipeline.
struct Issue<'a> {
    timing: &'a mut Timing,
    now: u64,
    pc: u32,
    lanes: &'a u32,
}

impl Effects for Issue<'_> {
    #[inline(always)]
    fn now(&self) -> u64 {
        self.now
    }

    #[inline(always)]
    fn instructions(&self) -> u64 {
        self.timing.counters.instructions - self.timing.put_back - 1
    }

    #[inline(always)]
    fn attention(&mut self) {
        self.timing.late |= ATTENTION;
    }

    #[inline(always)]
    fn access(&mut self, access: Access) {
        self.timing.access = Some(access);
        self.timing.access_pc = self.pc;
    }

    #[inline(always)]
    fn late(&mut self, registers: Registers, cycles: u8) {
        self.timing.late |= registers;
        self.timing.late_cycles = cycles;
    }

    #[inline(always)]
    fn slow(&mut self, operation: Slow) {
        let params = &self.timing.params;
        let cycles = match operation {
            Slow::MultiplyHalf => params.multiply_cycles.div_ceil(2),
            Slow::MultiplyWord => params.multiply_cycles,
            Slow::Divide => params.divide_cycles,
            Slow::CacheControl => 2,
            Slow::Flush => return self.timing.flush(self.now),
        };
        self.timing.ready_at = self.now + u64::from(cycles);
        if operation == Slow::Divide {
            self.occupy(Class::Divide);
        }
    }

    #[inline(always)]
    fn occupy(&mut self, class: Class) {
        let timing = &mut *self.timing;
        if timing.integer_hazards {
            let wait = timing.scoreboard.occupy(class, self.now);
            timing.ready_at = timing.ready_at.max(self.now + 1) + wait;
        }
    }

    /// Nothing outside the core can tell that the instruction ran before it had waited.
    #[inline(always)]
    fn calculate(&mut self, class: Class, sources: [u8; 3], destination: u8) {
        let start = self.timing.scoreboard.calculate(class, sources, destination, self.now);
        self.timing.ready_at = start + 1;
    }

    #[inline(always)]
    fn loading(&mut self, first: u8, words: u8) {
        self.timing.scoreboard.expect(first, self.now + 1 + u64::from(words));
    }

    #[inline(always)]
    fn await_results(&mut self, registers: RangeInclusive<u8>) -> bool {
        let timing = &mut *self.timing;
        let ready_at = timing.scoreboard.ready(registers);
        if ready_at > self.now {
            (timing.held, timing.ready_at) = (Some(Fetched::Word(*self.lanes)), ready_at);
            timing.put_back += 1;
        }
        ready_at <= self.now
    }

    #[inline(always)]
    fn branch(&mut self, taken: bool, static_guess: bool) {
        let timing = &mut *self.timing;
        let guess = match timing.predictor {
            None => static_guess,
            Some(_) => timing.guess_and_learn(self.pc, static_guess, taken),
        };
        timing.counters.branches += 1;
        if guess != taken {
            timing.counters.mispredictions += 1;
            timing.ready_at = self.now + 1 + u64::from(timing.params.mispredict_penalty);
        }
    }
}
