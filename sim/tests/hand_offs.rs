//! The hand-offs between threads under loom, which tries every interleaving and reports any data race.

mod primitives {
    pub use loom::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};
    pub use loom::sync::{Arc, Mutex};
    pub use loom::thread;

    pub const SPINS: u32 = 0;
    pub const YIELDS: u32 = 1;
    pub const PATIENCE: u32 = 0;
}

#[path = "../src/threads/crew.rs"]
mod crew;
#[path = "../src/threads/gates.rs"]
mod gates;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crew::{Crew, Turn};
use gates::Gates;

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
        let mut crew = Crew::new(2, 2);
        let mut shares = [(0, Signal::default()), (1, Signal::default())];
        for round in 1..=2 {
            shares.iter().for_each(|(_, signal)| _ = signal.add(10));
            crew.run(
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
        assert_eq!(crew.hand_offs, 2);
    });
    assert!(BY_WORKER.load(Relaxed) > 0);
}

#[test]
fn waits_order_tasks_and_locks_keep_them_apart() {
    explore(2, || {
        let (gates, ordered, locked) = (Gates::new(2, 2), Signal::default(), Signal::default());
        gates.reset();
        Crew::new(2, 2).run(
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
        let mut crew = Crew::new(2, 2);
        let work = |&mut share: &mut u32| match share {
            0 => Turn::Blocked,
            _ => resume_unwind(Box::new(7)),
        };
        let ran = catch_unwind(AssertUnwindSafe(|| crew.run(&mut [0, 1], |_| true, work)));
        assert_eq!(ran.unwrap_err().downcast_ref(), Some(&7));
    });
}
