//! Running a model, cycle by cycle.

mod agenda;
mod check;
mod cycle;
mod group;
mod io;
mod queue;
mod vector;
mod wiring;

use std::any::Any;
use std::sync::atomic::AtomicBool;

pub(crate) use agenda::{Agenda, Seat};
pub(crate) use check::{Checker, SignalRules};
use cycle::Machinery;
pub(crate) use group::{Group, Lanes, Run, Step};
pub(crate) use io::Context;
pub(crate) use vector::Columns;
pub(crate) use wiring::{Block, Route, Target, Wiring};

use crate::{Component, Counters, Cycle, Error, Handle, NEVER, Options, Outlet};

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
        let ran = self.machinery.run(&self.plan, until, interrupt);
        if let Some((seat, source)) = self.machinery.context.failure.take() {
            return Err(Error::Component {
                name: self.names[seat.group][seat.lane].clone(),
                source,
            });
        }
        ran?;
        let (now, arrival) = (self.now(), self.machinery.wiring.next_outlet_arrival());
        Ok(if now < self.machinery.context.agenda.stop {
            Stop::Interrupted
        } else if arrival <= now && arrival != NEVER {
            Stop::Outlet
        } else {
            Stop::Reached
        })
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
