//! Running a model, cycle by cycle.

mod agenda;
mod check;
mod group;
mod io;
mod queue;
mod vector;
mod wiring;

use std::any::Any;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(crate) use agenda::{Agenda, Seat};
pub(crate) use check::{Checker, SignalRules};
pub(crate) use group::{Group, Lanes, Run, Step};
pub(crate) use io::Context;
pub(crate) use vector::Columns;
pub(crate) use wiring::{Block, Route, Target, Wiring};

use crate::{Component, Counters, Cycle, Error, Handle, Options, Outlet};

/// The calls that make up a cycle.
pub(crate) struct Plan {
    pub start: Vec<Step>,
    pub phase: Vec<Step>,
    pub end: Vec<Step>,
}

/// Why a run returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// Every cycle before the given one has been simulated.
    Reached,
    /// A message has reached an outlet. No component has gone past [`Simulator::now`].
    Outlet,
    /// The flag was raised. Components may have run ahead, so it is safe only to look or go on.
    Interrupted,
}

/// A model that is ready to run.
pub struct Simulator {
    machinery: Machinery,
    plan: Plan,
    seats: Vec<Seat>,
    /// By group and lane.
    names: Vec<Vec<String>>,
}

struct Machinery {
    groups: Vec<Box<dyn Group>>,
    wiring: Wiring,
    context: Context,
    vectorize: bool,
}

type Call = fn(&mut dyn Group, &Step, &[Run], &mut Wiring, &mut Context);

impl Machinery {
    #[inline(always)]
    fn take_steps(&mut self, steps: &[Step], call: Call) {
        for step in steps {
            if !step.dense && !self.context.agenda.any_awake(step.group) {
                continue;
            }
            if self.vectorize {
                let group = self.groups[step.group].as_mut();
                call(group, step, &step.runs, &mut self.wiring, &mut self.context);
            } else {
                self.take_lane_by_lane(step, call);
            }
        }
    }

    #[inline(never)]
    fn take_lane_by_lane(&mut self, step: &Step, call: Call) {
        let Self { groups, wiring, context, .. } = self;
        for run in &step.runs {
            let mut rest = run.lanes.clone();
            while let Some(lane) = context.agenda.first_awake(step.group, rest.clone()) {
                rest.start = lane + 1;
                let alone = [Run { lanes: lane..lane + 1, vector: false }];
                call(groups[step.group].as_mut(), step, &alone, wiring, context);
            }
        }
    }
}

impl Simulator {
    pub(crate) fn new(
        groups: Vec<Box<dyn Group>>,
        wiring: Wiring,
        mut context: Context,
        plan: Plan,
        seats: Vec<Seat>,
        names: Vec<Vec<String>>,
        options: Options,
    ) -> Self {
        for step in plan.end.iter().filter(|step| step.dense) {
            context.agenda.keep_awake(step.group);
        }
        let machinery = Machinery { groups, wiring, context, vectorize: options.vectorize };
        Self { machinery, plan, seats, names }
    }

    /// The next cycle to simulate.
    pub fn now(&self) -> Cycle {
        self.machinery.context.agenda.now
    }

    /// Simulates every cycle before `until`, or before a message reaches an outlet.
    pub fn run(&mut self, until: Cycle) -> Result<Stop, Error> {
        self.run_unless(until, &AtomicBool::new(false))
    }

    /// As [`Simulator::run`], but also returns soon after `interrupt` is raised. To go on
    /// afterwards, give the same `until` or a later one.
    pub fn run_unless(&mut self, until: Cycle, interrupt: &AtomicBool) -> Result<Stop, Error> {
        self.for_dense_groups(|group| group.split());
        let stop = self.run_cycles(until, interrupt);
        self.for_dense_groups(|group| group.join());
        stop
    }

    fn for_dense_groups(&mut self, action: fn(&mut dyn Group)) {
        for step in self.plan.end.iter().filter(|step| step.dense) {
            action(self.machinery.groups[step.group].as_mut());
        }
    }

    fn run_cycles(&mut self, until: Cycle, interrupt: &AtomicBool) -> Result<Stop, Error> {
        let stop = until.min(self.machinery.wiring.next_outlet_arrival());
        self.machinery.context.agenda.stop = stop;
        let any_sleeper = self.plan.end.is_empty() || self.plan.end.iter().any(|step| !step.dense);
        loop {
            let agenda = &mut self.machinery.context.agenda;
            if any_sleeper {
                agenda.skip_idle();
            }
            if agenda.now >= agenda.stop {
                let arrival = self.machinery.wiring.next_outlet_arrival();
                let arrived = arrival <= self.now() && arrival != crate::NEVER;
                return Ok(if arrived { Stop::Outlet } else { Stop::Reached });
            }
            if interrupt.load(Relaxed) {
                return Ok(Stop::Interrupted);
            }
            if any_sleeper {
                self.machinery.context.agenda.begin_cycle();
            }
            self.cycle()?;
        }
    }

    #[inline(always)]
    fn cycle(&mut self) -> Result<(), Error> {
        let cycle = self.now();
        let Self { machinery, plan, .. } = self;
        machinery.take_steps(&plan.start, |group, a, b, c, d| group.start(a, b, c, d));
        if machinery.context.naive {
            self.iterate_to_fixed_point()?;
        } else {
            machinery.take_steps(&plan.phase, |group, a, b, c, d| group.phase(a, b, c, d));
        }
        let Self { machinery, plan, names, .. } = self;
        machinery.take_steps(&plan.end, |group, a, b, c, d| group.end(a, b, c, d));
        let context = &mut machinery.context;
        context.agenda.now += 1;
        if let Some(checker) = &context.checker {
            checker.verdict(cycle)?;
        }
        match context.failure.take() {
            None => Ok(()),
            Some((seat, source)) => {
                Err(Error::Component { name: names[seat.group][seat.lane].clone(), source })
            }
        }
    }

    #[cold]
    fn iterate_to_fixed_point(&mut self) -> Result<(), Error> {
        // Without a loop, each round settles at least one more signal.
        for _ in 0..=self.machinery.wiring.signals() {
            self.machinery.context.changed = false;
            self.machinery
                .take_steps(&self.plan.start, |group, a, b, c, d| group.phase(a, b, c, d));
            if !self.machinery.context.changed {
                return Ok(());
            }
        }
        Err(Error::Unsettled { cycle: self.now() })
    }

    /// Takes the next message that has reached an outlet.
    pub fn take<T: Send + 'static>(&mut self, outlet: &Outlet<T>) -> Option<T> {
        let now = self.now();
        self.machinery.wiring.outlet(outlet.index).pop_by(now)
    }

    /// Looks at a component.
    pub fn get<C: Component>(&self, handle: Handle<C>) -> &C {
        let seat = self.seats[handle.instance];
        let group: &dyn Any = self.machinery.groups[seat.group].as_ref();
        &group.downcast_ref::<Lanes<C>>().expect("a handle of this model").0.rows()[seat.lane]
    }

    /// Changes a component between cycles, and wakes it.
    pub fn get_mut<C: Component>(&mut self, handle: Handle<C>) -> &mut C {
        let seat = self.seats[handle.instance];
        let agenda = &mut self.machinery.context.agenda;
        agenda.arm(seat, agenda.now);
        agenda.swap_stirred(seat, true);
        let group: &mut dyn Any = self.machinery.groups[seat.group].as_mut();
        &mut group.downcast_mut::<Lanes<C>>().expect("a handle of this model").0.rows_mut()
            [seat.lane]
    }

    /// What every component reports.
    pub fn counters(&self) -> Counters {
        let mut counters = Counters::default();
        self.machinery.groups.iter().for_each(|group| group.report(&mut counters));
        counters
    }
}
