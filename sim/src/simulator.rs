//! A model that runs.

use std::any::Any;
use std::sync::atomic::AtomicBool;

use crate::run::{Failure, Job, Lanes, Machinery, Seat, Zone};
use crate::threads::{Engine, Threading};
use crate::{Component, Connection, Counters, Cycle, Error, Handle, NEVER, Outlet};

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
    pub(crate) engine: Engine,
    pub(crate) machinery: Machinery,
    pub(crate) seats: Vec<Seat>,
    pub(crate) connections: Vec<Connection>,
    /// By group and lane.
    pub(crate) names: Vec<Vec<String>>,
}

impl Simulator {
    /// The next cycle to simulate.
    pub fn now(&self) -> Cycle {
        self.machinery.context.agenda.now
    }

    /// Simulates every cycle before `until`, or before a message reaches an outlet.
    ///
    /// # Panics
    /// If a component does, on whichever thread.
    pub fn run(&mut self, until: Cycle) -> Result<Stop, Error> {
        self.run_unless(until, &AtomicBool::new(false))
    }

    /// As [`Simulator::run`], but also returns soon after `interrupt` is raised. To go on
    /// afterwards, give the same `until` or a later one.
    pub fn run_unless(&mut self, until: Cycle, interrupt: &AtomicBool) -> Result<Stop, Error> {
        let machinery = &mut self.machinery;
        machinery.context.agenda.stop = until.min(machinery.wiring.next_outlet_arrival());
        machinery.context.leave(Zone::Outside);
        let ran = self.engine.run(machinery, interrupt);
        machinery.context.leave(Zone::Kernel);
        if let Some(Failure { seat, source, .. }) = self.machinery.context.failure.take() {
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
        agenda.put_back(Job::new(seat, agenda.now, true));
        let group: &mut dyn Any = self.machinery.groups[seat.group].as_mut();
        &mut group.downcast_mut::<Lanes<C>>().expect("a handle of this model").0.rows_mut()
            [seat.lane]
    }

    /// How the model is spread over threads.
    pub fn threading(&self) -> Threading {
        self.engine.threading()
    }

    /// The part of the calling thread's time in runs that was spent outside components: on the schedule,
    /// sleep, sending messages and waiting for other threads. It needs [`Options::sample`](crate::Options::sample),
    /// and runs of some milliseconds.
    pub fn kernel_share(&self) -> Option<f64> {
        self.machinery.context.samples.as_ref()?.kernel_share()
    }

    /// What every component reports.
    pub fn counters(&self) -> Counters {
        let mut counters = Counters::default();
        self.machinery.groups.iter().for_each(|group| group.report(&mut counters));
        counters
    }
}
