//! Loosely timed simulation on several schedulers, after Jones, *Optimistic Parallelisation of SystemC*.
//!
//! A *process* is an async function that waits on time and on events. Each belongs to a *scheduler*, which
//! has a host thread and a clock of its own; its processes take turns and agree on the time. Clocks drift
//! apart as far as the [quantum](Engine::set_quantum) and each transaction's [`Timing`] allow.
//!
//! Here two processes on two threads hand values over by time alone. Each waits for the other's clock
//! before it touches their word, so none is read too early or overwritten too soon.
//!
//! ```
//! use coreswap_sim::loose::{Context, Engine, Timing};
//!
//! enum Access { Write(u32), Read(u32) }
//!
//! let mut engine = Engine::new(2);
//! let mut word = 0;
//! let mut bus = engine.bus("bus");
//! bus.map(0..4, 0, |_offset, access: &mut Access, _: &Context| match access {
//!     Access::Write(value) => word = *value,
//!     Access::Read(value) => *value = word,
//! });
//! bus.add_range(0..4, 1);
//!
//! let mut seen = Vec::new();
//! let mut processes = engine.processes();
//! processes.spawn("producer", 0, async |cx| {
//!     for value in 1..=3 {
//!         bus.transact(&cx, 0, &mut Access::Write(value), Timing::SYNC_WAIT).await;
//!         cx.wait(10).await;
//!     }
//! });
//! processes.spawn("consumer", 1, async |cx| {
//!     for pause in [5, 10, 10] {
//!         cx.wait(pause).await;
//!         let mut access = Access::Read(0);
//!         bus.transact(&cx, 0, &mut access, Timing::SYNC_WAIT).await;
//!         if let Access::Read(value) = access { seen.push(value) }
//!     }
//! });
//! assert_eq!(processes.run()?, 30);
//! assert_eq!(seen, [1, 2, 3]);
//! # Ok::<(), coreswap_sim::loose::Error>(())
//! ```
//!
//! A process that waits for another clock holds its own. If no scheduler can go on, the earliest such wait
//! moves the clock that it waits for. If there is none, the run ends with [`Error::Deadlock`].

mod bus;
mod context;
mod error;
mod shared;
mod state;

use std::sync::Arc;

pub use bus::{AtomicSection, Bus, Target, Timing};
pub use context::Context;
pub use error::Error;
use shared::Shared;
pub use state::Event;
use state::State;

use crate::Cycle;
use crate::threads::primitives;

/// Schedulers, events and buses. Processes come last, through [`Engine::processes`], and may borrow them.
pub struct Engine(Arc<Shared>);

impl Engine {
    /// So many schedulers, at least one, with no bound on their drift.
    pub fn new(schedulers: usize) -> Self {
        Self(Arc::new(Shared::new(State::new(schedulers.max(1)))))
    }

    /// No two clocks will differ by more than this; 0 is lock-step. [`Context::set_quantum`] changes it.
    pub fn set_quantum(&mut self, quantum: Option<Cycle>) {
        self.0.change(|state| state.quantum = quantum);
    }

    /// An event that wakes whoever waits for it at that moment.
    pub fn event(&mut self, name: impl Into<String>) -> Event {
        self.0.change(|state| state.add_event(name.into(), false))
    }

    /// An event that, if nobody waits, stays set for the next process that does.
    pub fn persistent_event(&mut self, name: impl Into<String>) -> Event {
        self.0.change(|state| state.add_event(name.into(), true))
    }

    /// A bus for transactions of type `T`, with no targets yet.
    pub fn bus<'a, T>(&mut self, name: impl Into<String>) -> Bus<'a, T> {
        Bus::new(self.0.change(|state| state.add_bus(name.into())))
    }

    /// Ends the set-up.
    pub fn processes<'a>(self) -> Processes<'a> {
        let bodies = (0..self.0.schedulers()).map(|_| Vec::new()).collect();
        Processes { shared: self.0, bodies, error: None }
    }
}

/// The processes of an [`Engine`].
pub struct Processes<'a> {
    shared: Arc<Shared>,
    /// By scheduler.
    bodies: Vec<Vec<context::Body<'a>>>,
    error: Option<Error>,
}

impl<'a> Processes<'a> {
    /// Adds a process to the scheduler that `affinity` names, counted from 0.
    pub fn spawn(
        &mut self,
        name: impl Into<String>,
        affinity: usize,
        body: impl AsyncFnOnce(Context) + Send + 'a,
    ) {
        let (name, schedulers) = (name.into(), self.bodies.len());
        let Some(bodies) = self.bodies.get_mut(affinity) else {
            self.error.get_or_insert(Error::NoSuchScheduler { name, affinity, schedulers });
            return;
        };
        let process = self.shared.change(|state| state.add_process(name, affinity));
        bodies.push((process, Box::new(|cx| Box::pin(body(cx)))));
    }

    /// Runs until every process has returned or one calls [`Context::stop`], and returns the latest clock.
    /// Scheduler 0 uses the calling thread, and with no other, a run is repeatable.
    ///
    /// # Panics
    /// If a process does. The other schedulers stop first.
    pub fn run(self) -> Result<Cycle, Error> {
        let Self { shared, bodies, error } = self;
        error.map_or(Ok(()), Err)?;
        std::thread::scope(|scope| {
            let mut schedulers = bodies.into_iter().enumerate().map(|(scheduler, bodies)| {
                let shared = &shared;
                move || context::run_scheduler(shared, scheduler, bodies)
            });
            let first = schedulers.next().expect("there is a scheduler");
            let others =
                schedulers.map(|other| std::thread::Builder::new().spawn_scoped(scope, other));
            match others.collect::<Result<Vec<_>, _>>() {
                Err(error) => shared.change(|state| state.stop(Some(Error::NoThread(error)))),
                Ok(others) => {
                    first();
                    if let Some(panic) = others.into_iter().find_map(|other| other.join().err()) {
                        std::panic::resume_unwind(panic);
                    }
                }
            }
        });
        shared.change(State::result)
    }
}
