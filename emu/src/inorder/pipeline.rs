//! One core, cycle by cycle.
//!
//! An instruction runs at the end of the cycle in which its fetch is answered. Its data access goes
//! out in the next cycle, beside the next fetch, and the next instruction waits for the answer.

use super::CoreParams;
use super::decode_cache::DecodeCache;
use super::predictor::{Bimodal, Predictor};
use crate::isa::{Effects, Isa, Registers, Slow};
use crate::ports::{Access, CoreCounters, Fetched, Memory, Progress, Requests};

const FLUSH_CYCLES: u8 = 3;

pub struct Core<I> {
    cpu: I,
    timing: Timing,
}

/// All of a core that is not architectural state.
struct Timing {
    /// The first cycle in which the next instruction may be fetched or run.
    ready_at: u64,
    /// An instruction that was fetched but could not run yet.
    held: Option<Fetched>,
    access: Option<Access>,
    access_pc: u32,
    /// What the last instruction writes too late for the next, and by how many cycles.
    late: Registers,
    late_cycles: u8,
    params: CoreParams,
    counters: CoreCounters,
    bimodal: Bimodal,
}

impl<I: Isa> Core<I> {
    pub fn new(params: CoreParams) -> Self {
        let timing = Timing {
            ready_at: 0,
            held: None,
            access: None,
            access_pc: 0,
            late: 0,
            late_cycles: 0,
            params,
            counters: CoreCounters::default(),
            bimodal: Bimodal::new(),
        };
        Self { cpu: I::reset(), timing }
    }

    pub fn counters(&self) -> CoreCounters {
        self.timing.counters
    }

    #[inline]
    pub fn requests(&self, now: u64) -> Requests {
        let timing = &self.timing;
        let fetches = now >= timing.ready_at && timing.held.is_none();
        Requests {
            fetch: fetches.then(|| self.cpu.pc()),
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
            && let Some(answer) = memory.access(index, now, access, timing.access_pc)
        {
            timing.access = cpu.resume(answer);
            answered = true;
        }
        if now < timing.ready_at {
            return true;
        }
        let pc = cpu.pc();
        let Some(fetched) = timing.held.take().or_else(|| memory.fetch(index, now, pc)) else {
            return answered && timing.access.is_some();
        };
        if timing.access.is_some() {
            timing.held = Some(fetched);
            return answered;
        }
        let mut issue = Issue { timing, now, pc };
        let Fetched::Word(lanes) = fetched else {
            cpu.refuse_fetch();
            issue.slow(Slow::Flush);
            return true;
        };
        let instruction = decoded.get(pc, lanes);
        if instruction.reads & std::mem::take(&mut issue.timing.late) != 0 {
            timing.held = Some(fetched);
            timing.ready_at = now + u64::from(timing.late_cycles);
            return true;
        }
        issue.timing.counters.instructions += 1;
        cpu.execute(&instruction.op, &mut issue);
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
}

impl Effects for Issue<'_> {
    #[inline(always)]
    fn now(&self) -> u64 {
        self.now
    }

    #[inline(always)]
    fn access(&mut self, access: Access) {
        self.timing.access = Some(access);
        self.timing.access_pc = self.pc;
    }

    #[inline(always)]
    fn late(&mut self, registers: Registers, cycles: u8) {
        self.timing.late = registers;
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
            Slow::Flush => FLUSH_CYCLES,
        };
        self.timing.ready_at = self.now + u64::from(cycles);
    }

    #[inline(always)]
    fn branch(&mut self, taken: bool, static_guess: bool) {
        let timing = &mut *self.timing;
        let guess = match timing.params.predictor {
            Predictor::Static => static_guess,
            Predictor::Bimodal => timing.bimodal.guess_and_learn(self.pc, taken),
        };
        timing.counters.branches += 1;
        if guess != taken {
            timing.counters.mispredictions += 1;
            timing.ready_at = self.now + 1 + u64::from(timing.params.mispredict_penalty);
        }
    }
}
