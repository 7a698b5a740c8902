//! The hand-offs between threads under loom, which tries every interleaving and reports any data race.

mod primitives {
    pub use loom::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};
    pub use loom::sync::{Arc, Condvar, Mutex, MutexGuard};
    pub use loom::thread;

    pub const SPINS: u32 = 0;
    pub const YIELDS: u32 = 1;
    pub const PATIENCE: u32 = 0;
}

#[path = "../src/threads/gates.rs"]
mod gates;
#[path = "../src/threads/pool.rs"]
mod pool;

#[allow(dead_code, reason = "only the hand-offs are tested here")]
#[path = "../src/loose"]
mod loose {
    use super::primitives;
    pub mod bus;
    pub mod context;
    pub mod error;
    pub mod shared;
    pub mod state;
}

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use gates::Gates;
use loose::bus::{Bus, Timing};
use loose::context::{Body, Context, run_scheduler};
use loose::shared::Shared;
use loose::state::State;
use pool::{Turn, WorkerPool};

/// A number on which loom reports unsynchronised accesses, as on a signal.
#[derive(Default)]
struct Signal(loom::cell::Cell<u32>);

#[allow(unsafe_code)]
// SAFETY: loom runs one thread at a time, and fails the test on a race.
unsafe impl Sync for Signal {}

impl Signal {
    fn add(&self, amount: u32) -> u32 {
        self.0.set(self.0.get() + amount);
        self.0.get()
    }
}

fn explore(preemptions: usize, model: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.check(model);
}

#[test]
fn each_share_runs_once_and_sees_what_came_before() {
    static BY_WORKER: AtomicUsize = AtomicUsize::new(0);
    explore(3, || {
        let caller = loom::thread::current().id();
        let mut pool = WorkerPool::new(2, 2);
        let mut shares = [(0, Signal::default()), (1, Signal::default())];
        for round in 1..=2 {
            shares.iter().for_each(|(_, signal)| _ = signal.add(10));
            pool.run(
                &mut shares,
                |_| true,
                |(index, signal)| {
                    let elsewhere = loom::thread::current().id() != caller;
                    assert!(*index > 0 || !elsewhere);
                    BY_WORKER.fetch_add(elsewhere.into(), Relaxed);
                    signal.add(1);
                    Turn::Done
                },
            );
            assert!(shares.iter().all(|(_, signal)| signal.0.get() == 11 * round));
        }
        assert_eq!(pool.hand_offs, 2);
    });
    assert!(BY_WORKER.load(Relaxed) > 0);
}

#[test]
fn waits_order_tasks_and_locks_keep_them_apart() {
    explore(2, || {
        let (gates, ordered, locked) = (Gates::new(2, 2), Signal::default(), Signal::default());
        gates.reset();
        WorkerPool::new(2, 2).run(
            &mut [0, 1],
            |_| true,
            |&mut thread| {
                if thread == 0 && !gates.pass(&[(1, 1)]) {
                    return Turn::Blocked;
                }
                assert_eq!(ordered.add(1), 2 - thread);
                gates.post(thread as usize, 1);
                gates.locked(&[0, 1][thread as usize..], || _ = locked.add(1));
                Turn::Done
            },
        );
        assert_eq!(locked.0.get(), 2);
    });
}

#[test]
fn a_panic_frees_the_share_that_waits_for_it() {
    explore(2, || {
        let mut pool = WorkerPool::new(2, 2);
        let work = |&mut share: &mut u32| match share {
            0 => Turn::Blocked,
            _ => resume_unwind(Box::new(7)),
        };
        let ran = catch_unwind(AssertUnwindSafe(|| pool.run(&mut [0, 1], |_| true, work)));
        assert_eq!(ran.unwrap_err().downcast_ref(), Some(&7));
    });
}

/// Runs `body` as a process on each of two schedulers, and returns the latest clock.
fn on_two_schedulers(
    mut state: State,
    body: impl AsyncFnOnce(usize, Context) + Clone + Send + 'static,
) -> Result<u64, String> {
    let [first, second] = [0, 1].map(|scheduler| -> Vec<Body> {
        let (process, body) = (state.add_process("one".into(), scheduler), body.clone());
        vec![(process, Box::new(move |cx| Box::pin(body(scheduler, cx))))]
    });
    let shared = Arc::new(Shared::new(state));
    let theirs = shared.clone();
    let other = loom::thread::spawn(move || run_scheduler(&theirs, 1, second));
    run_scheduler(&shared, 0, first);
    other.join().unwrap();
    shared.change(State::result).map_err(|error| error.to_string())
}

#[test]
fn a_quantum_or_sync_wait_orders_accesses_by_time() {
    for (quantum, timing) in [(Some(0), Timing::NO_SYNC), (None, Timing::SYNC_WAIT)] {
        explore(3, move || {
            let mut state = State::new(2);
            state.quantum = quantum;
            let mut bus = Bus::<()>::new(state.add_bus("bus".into()));
            (0..2)
                .for_each(|at| bus.map(at..at + 1, at as usize, |_, (): &mut (), _: &Context| {}));
            let model = Arc::new((bus, Signal::default()));
            let ended = on_two_schedulers(state, async move |scheduler, cx| {
                for pause in [scheduler as u64, 2] {
                    cx.wait(pause).await;
                    model.0.synchronise(&cx, 1 - scheduler as u64, timing).await;
                    assert_eq!(u64::from(model.1.add(1)), cx.now() + 1);
                }
            });
            assert_eq!(ended, Ok(3));
        });
    }
}

#[test]
fn no_notification_is_lost_and_a_deadlock_is_seen() {
    explore(3, || {
        let mut state = State::new(2);
        let (event, signal) = (state.add_event("go".into(), true), Arc::new(Signal::default()));
        let ended = on_two_schedulers(state, async move |scheduler, cx| {
            if scheduler == 0 {
                signal.add(1);
                return cx.notify(event);
            }
            cx.wait_for(event).await;
            assert_eq!(signal.add(1), 2);
            cx.wait(1).await;
            cx.wait_for(event).await;
        });
        assert!(ended.unwrap_err().contains("at 1) waits for the event go"));
    });
}

#[test]
fn atomic_sections_exclude_each_other() {
    explore(3, || {
        let mut state = State::new(2);
        let model = Arc::new((Bus::<()>::new(state.add_bus("bus".into())), Signal::default()));
        let ended = on_two_schedulers(state, async move |_, cx| {
            let _section = model.0.begin_atomic(&cx).await;
            model.1.add(1);
        });
        assert_eq!(ended, Ok(0));
    });
}
