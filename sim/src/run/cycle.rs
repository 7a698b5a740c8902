//! The loop over cycles.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::group::{END, PHASE, START};
use super::sampler::Zone;
use super::vector::Loop;
use super::{Context, Group, Plan, Run, Step, Wiring};
use crate::Error;

pub struct Machinery {
    pub groups: Vec<Box<dyn Group>>,
    pub wiring: Wiring,
    pub context: Context,
    pub vectorize: bool,
}

/// One call of a cycle.
enum Call<'a> {
    Dense(Loop),
    /// `START`, `PHASE` or `END`, for the lanes that are awake.
    Sparse(u8, &'a Step),
    /// The naive way's PHASE, over the steps of all wired groups.
    Settle(&'a [Step]),
}

/// Machinery with the calls of a cycle worked out, for any number of runs.
pub struct Bound<'a> {
    machinery: &'a mut Machinery,
    plan: &'a Plan,
    calls: Vec<Call<'a>>,
    sleepers: bool,
}

impl Bound<'_> {
    pub fn context(&self) -> &Context {
        &self.machinery.context
    }

    pub fn context_mut(&mut self) -> &mut Context {
        &mut self.machinery.context
    }

    /// As [`Machinery::run`].
    pub fn run(&mut self, interrupt: &AtomicBool) -> Result<(), Error> {
        match self.sleepers || self.machinery.context.samples.is_some() {
            true => self.machinery.run_cycles::<true>(&self.calls, interrupt),
            false => self.machinery.run_cycles::<false>(&self.calls, interrupt),
        }
    }
}

impl Drop for Bound<'_> {
    fn drop(&mut self) {
        self.plan.dense_groups().for_each(|group| self.machinery.groups[group].join());
    }
}

impl Machinery {
    /// Runs to the agenda's stop, or until `interrupt` is raised or a component fails.
    pub fn run(&mut self, plan: &Plan, interrupt: &AtomicBool) -> Result<(), Error> {
        self.bind(plan).run(interrupt)
    }

    pub fn bind<'a>(&'a mut self, plan: &'a Plan) -> Bound<'a> {
        plan.dense_groups().for_each(|group| self.groups[group].split());
        let mut calls = Vec::new();
        for (kind, steps) in [(START, &plan.start), (PHASE, &plan.phase), (END, &plan.end)] {
            if kind == PHASE && self.context.naive {
                calls.push(Call::Settle(&plan.start));
                continue;
            }
            for step in steps {
                let group = &mut self.groups[step.group];
                let bind = |run| Call::Dense(group.bind(kind, step.group, run, &mut self.wiring));
                match step.dense {
                    true => calls.extend(step.runs.iter().map(bind)),
                    false => calls.push(Call::Sparse(kind, step)),
                }
            }
        }
        let sleepers = calls.is_empty() || plan.dense_groups().count() < plan.end.len();
        Bound { machinery: self, plan, calls, sleepers }
    }

    #[allow(unsafe_code)]
    fn run_cycles<const SLEEPERS: bool>(
        &mut self,
        calls: &[Call],
        interrupt: &AtomicBool,
    ) -> Result<(), Error> {
        while self.context.failure.is_none() {
            let agenda = &mut self.context.agenda;
            if SLEEPERS {
                agenda.skip_idle();
            }
            let cycle = agenda.now;
            if cycle >= agenda.stop || interrupt.load(Relaxed) {
                break;
            }
            if SLEEPERS {
                agenda.begin_cycle();
            }
            for call in calls {
                match call {
                    Call::Dense(lanes) => {
                        if SLEEPERS {
                            self.context.leave(Zone::Kernel);
                        }
                        // SAFETY: `Bound` keeps all else away, and the other calls are on other groups.
                        unsafe { lanes.run(&mut self.context) };
                        if SLEEPERS {
                            self.context.leave(Zone::Component);
                        }
                    }
                    _ if !SLEEPERS => {}
                    Call::Sparse(kind, step) => self.take_step(*kind, step),
                    Call::Settle(steps) => self.settle(steps)?,
                }
            }
            self.context.agenda.now += 1;
            if let Some(checker) = &self.context.checker {
                checker.verdict(cycle)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn take_step(&mut self, kind: u8, step: &Step) {
        match self.context.agenda.any_awake(step.group) {
            true if self.vectorize => self.call(kind, step, &step.runs),
            true => self.take_lane_by_lane(kind, step),
            false => {}
        }
    }

    #[inline(always)]
    fn call(&mut self, kind: u8, step: &Step, runs: &[Run]) {
        let Self { groups, wiring, context, .. } = self;
        match kind {
            START => groups[step.group].start(step, runs, wiring, context),
            PHASE => groups[step.group].phase(step, runs, wiring, context),
            _ => groups[step.group].end(step, runs, wiring, context),
        }
    }

    #[inline(never)]
    fn take_lane_by_lane(&mut self, kind: u8, step: &Step) {
        for run in &step.runs {
            let mut rest = run.lanes.clone();
            while let Some(lane) = self.context.agenda.first_awake(step.group, rest.clone()) {
                rest.start = lane + 1;
                self.call(kind, step, &[Run { lanes: lane..lane + 1, vector: false }]);
            }
        }
    }

    /// Repeats every `phase` until no signal changes.
    #[cold]
    fn settle(&mut self, steps: &[Step]) -> Result<(), Error> {
        // Without a loop, each round settles at least one more signal.
        for _ in 0..=self.wiring.signals() {
            self.context.changed = false;
            steps.iter().for_each(|step| self.take_step(PHASE, step));
            if !self.context.changed {
                return Ok(());
            }
        }
        Err(Error::Unsettled { cycle: self.context.agenda.now })
    }
}
