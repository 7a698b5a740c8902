//! A process's hold on its scheduler, and the loop that polls processes.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Poll, Waker};

use super::shared::Shared;
use super::state::{Condition, Event, State};

/// A process's number, and what makes its future on the scheduler's thread.
pub type Body<'a> =
    (usize, Box<dyn FnOnce(Context) -> Pin<Box<dyn Future<Output = ()> + 'a>> + Send + 'a>);

/// What a process waits with. It awaits one thing at a time.
pub struct Context {
    pub(super) shared: Arc<Shared>,
    pub(super) process: usize,
    pub(super) scheduler: usize,
    /// A clock stands still while one of its processes runs.
    now: Rc<Cell<u64>>,
}

impl Context {
    /// The time on this process's scheduler.
    pub fn now(&self) -> u64 {
        self.now.get()
    }

    /// The time on any scheduler, which may have moved on by the time that this returns.
    ///
    /// # Panics
    /// If there is no such scheduler.
    pub fn clock_of(&self, scheduler: usize) -> u64 {
        self.shared.change(|state| state.clock(scheduler))
    }

    /// Lets time pass. With 0, the scheduler's other processes get a turn.
    pub async fn wait(&self, time: u64) {
        self.sleep(Some(time), None).await;
    }

    /// Waits for an event, and goes on at the notifier's time unless this clock is already past it.
    pub async fn wait_for(&self, event: Event) {
        self.sleep(None, Some(event)).await;
    }

    /// Waits for an event, but no longer than `time`.
    pub async fn wait_at_most(&self, time: u64, event: Event) {
        self.sleep(Some(time), Some(event)).await;
    }

    /// Wakes every process that waits for `event`.
    pub fn notify(&self, event: Event) {
        self.shared.change(|state| state.notify(event, self.now()));
    }

    /// Changes the bound on drift. Clocks that are too far ahead wait for the others.
    pub fn set_quantum(&self, quantum: Option<u64>) {
        self.shared.change(|state| state.quantum = quantum);
    }

    /// Ends the run, once each running process next waits.
    pub fn stop(&self) {
        self.shared.change(|state| state.stop(None));
    }

    async fn sleep(&self, time: Option<u64>, event: Option<Event>) {
        let until = time.map(|time| self.now().saturating_add(time));
        self.shared.change(|state| state.wait(self.process, until, event));
        give_way().await;
    }

    pub(super) async fn demand(&self, condition: Condition) {
        if !self.shared.change(|state| state.demand(self.process, condition)) {
            give_way().await;
        }
    }
}

/// The state decides when to poll again, so no waker is needed.
async fn give_way() {
    let mut polled = false;
    let once = |_: &mut std::task::Context| match std::mem::replace(&mut polled, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    };
    std::future::poll_fn(once).await;
}

pub fn run_scheduler(shared: &Arc<Shared>, scheduler: usize, bodies: Vec<Body>) {
    /// Frees the other schedulers if a process panics.
    struct StopAll<'a>(&'a Shared);
    impl Drop for StopAll<'_> {
        fn drop(&mut self) {
            self.0.change(|state| state.stop(None));
        }
    }
    let now = Rc::<Cell<u64>>::default();
    let _stop_all = StopAll(shared);
    let mut processes = BTreeMap::new();
    for (process, body) in bodies {
        let (shared, now) = (Arc::clone(shared), Rc::clone(&now));
        processes.insert(process, body(Context { shared, process, scheduler, now }));
    }

    let mut last: Option<(usize, bool)> = None;
    let report = |last: Option<_>| {
        move |state: &mut State| {
            last.into_iter().for_each(|(process, done)| state.polled(process, done))
        }
    };
    while let Some((process, time)) = shared.next(scheduler, report(last)) {
        now.set(time);
        let future = processes.get_mut(&process).expect("it is this scheduler's");
        let done =
            future.as_mut().poll(&mut std::task::Context::from_waker(Waker::noop())).is_ready();
        last = Some((process, done));
    }
}
