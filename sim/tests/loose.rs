//! Each constraint of the loosely timed engine, beside the same model without it.
//!
//! A *stall* makes the bad order certain where no constraint forbids it: a process stands still until
//! another has done the wrong thing, or for a while if that never happens.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use coreswap_sim::loose::{Context, Engine, Timing};

/// Stands still until `done`. If that is `expected`, it waits as long as even a busy host may need.
fn stall(expected: bool, done: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_millis(if expected { 60_000 } else { 20 });
    while !done() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_micros(100));
    }
}

/// An initiator at time 100 and a peer that is slow to leave 0. Returns the peer's clock at the transaction.
fn peer_behind(quantum: Option<u64>, timing: Timing, by_range: bool, free: bool) -> u64 {
    let (seen, mut engine) = (AtomicU64::new(u64::MAX), Engine::new(2));
    engine.set_quantum(quantum);
    let mut bus = engine.bus("bus");
    bus.map(0..8, usize::from(!by_range), |_, (): &mut (), cx: &Context| {
        seen.store(cx.clock_of(1), SeqCst)
    });
    bus.add_range(0..4, 1);
    bus.add_range(4..8, 1);
    bus.remove_range(4..8, 1);
    let mut processes = engine.processes();
    processes.spawn("initiator", 0, async |cx| {
        cx.wait(100).await;
        bus.transact(&cx, if free { 4 } else { 0 }, &mut (), timing).await;
    });
    processes.spawn("peer", 1, async |cx| {
        let done = || seen.load(SeqCst) != u64::MAX;
        stall(free, done);
        cx.wait(70).await;
        stall(timing == Timing::wait_window(30) || quantum == Some(30), done);
        cx.wait(30).await;
        stall(true, done);
    });
    processes.run().unwrap();
    seen.load(SeqCst)
}

#[test]
fn sync_wait_and_its_window_wait_for_a_peer_that_is_behind() {
    assert_eq!(peer_behind(None, Timing::NO_SYNC, false, true), 0);
    assert_eq!(peer_behind(None, Timing::SYNC_CATCH_UP, false, true), 0);
    assert_eq!(peer_behind(None, Timing::SYNC_WAIT, false, false), 100);
    assert_eq!(peer_behind(None, Timing::FULL_SYNC, false, false), 100);
    assert_eq!(peer_behind(None, Timing::wait_window(30), false, false), 70);
}

#[test]
fn a_range_makes_a_peer_until_it_is_removed() {
    assert_eq!(peer_behind(None, Timing::SYNC_WAIT, true, false), 100);
    assert_eq!(peer_behind(None, Timing::SYNC_WAIT, true, true), 0);
}

#[test]
fn the_quantum_bounds_the_drift() {
    assert_eq!(peer_behind(Some(100), Timing::NO_SYNC, false, true), 0);
    assert_eq!(peer_behind(Some(30), Timing::NO_SYNC, false, false), 70);
    assert_eq!(peer_behind(Some(0), Timing::NO_SYNC, false, false), 100);
}

#[test]
fn the_quantum_can_change_during_a_run() {
    let (arrived, mut engine) = (AtomicU64::new(0), Engine::new(2));
    engine.set_quantum(Some(1000));
    let mut processes = engine.processes();
    processes.spawn("hare", 0, async |cx| {
        cx.wait(1000).await;
        cx.set_quantum(Some(5));
        arrived.store(1, SeqCst);
        cx.wait(1).await;
        assert!(cx.clock_of(1) >= 996);
        arrived.store(2, SeqCst);
    });
    processes.spawn("tortoise", 1, async |cx| {
        stall(true, || arrived.load(SeqCst) > 0);
        stall(false, || arrived.load(SeqCst) > 1);
        cx.wait(2000).await;
    });
    assert_eq!(processes.run().unwrap(), 2000);
}

/// A peer at 100 that would go on to 200, and an initiator at 0. Returns both clocks in the transaction.
fn peer_ahead(timing: Timing, free: bool) -> (u64, u64) {
    let (inside, mut seen, mut engine) = (AtomicBool::new(false), (0, 0), Engine::new(2));
    let mut bus = engine.bus("bus");
    bus.map(0..1, 1, |_, (): &mut (), cx: &Context| {
        inside.store(true, SeqCst);
        stall(free, || cx.clock_of(1) == 200);
        seen = (cx.now(), cx.clock_of(1));
    });
    let mut processes = engine.processes();
    processes.spawn("initiator", 0, async |cx| {
        stall(true, || cx.clock_of(1) == 100);
        bus.transact(&cx, 0, &mut (), timing).await;
    });
    processes.spawn("peer", 1, async |cx| {
        cx.wait(100).await;
        stall(true, || inside.load(SeqCst));
        cx.wait(100).await;
    });
    processes.run().unwrap();
    drop(bus);
    seen
}

#[test]
fn catching_up_lets_time_pass_and_holds_the_peer_through_the_transaction() {
    assert_eq!(peer_ahead(Timing::NO_SYNC, true), (0, 200));
    assert_eq!(peer_ahead(Timing::SYNC_WAIT, true), (0, 200));
    assert_eq!(peer_ahead(Timing::SYNC_CATCH_UP, false), (100, 100));
    assert_eq!(peer_ahead(Timing::FULL_SYNC, false), (100, 100));
    assert_eq!(peer_ahead(Timing::catch_up_window(30), false), (70, 100));
    assert_eq!(peer_ahead(Timing::full_window(30), false), (70, 100));
    assert_eq!(peer_ahead(Timing::SYNC_INSTANT, false), (0, 100));
}

#[test]
fn sync_instant_waits_for_the_reaction() {
    let reacted_first = |timing, consumer| {
        let (reacted, returned, mut first) =
            (AtomicBool::new(false), AtomicBool::new(false), false);
        let mut engine = Engine::new(2);
        let interrupt = engine.persistent_event("interrupt");
        let mut bus = engine.bus("bus");
        bus.map(0..1, consumer, move |_, (): &mut (), cx: &Context| cx.notify(interrupt));
        let mut processes = engine.processes();
        processes.spawn("producer", 0, async |cx| {
            cx.wait(5).await;
            bus.transact(&cx, 0, &mut (), timing).await;
            first = reacted.load(SeqCst);
            returned.store(true, SeqCst);
        });
        processes.spawn("consumer", consumer, async |cx| {
            cx.wait_for(interrupt).await;
            assert_eq!(cx.now(), 5);
            stall(timing != Timing::SYNC_INSTANT, || returned.load(SeqCst));
            reacted.store(true, SeqCst);
        });
        processes.run().unwrap();
        first
    };
    for consumer in [0, 1] {
        assert!(reacted_first(Timing::SYNC_INSTANT, consumer));
        // This one also needs the consumer's clock moved, since the consumer never moves it.
        assert!(!reacted_first(Timing::FULL_SYNC, consumer));
    }
}

#[test]
fn processes_that_wait_for_each_other_to_settle_both_go_on() {
    let mut engine = Engine::new(2);
    let mut bus = engine.bus("bus");
    (0..2).for_each(|at| bus.map(at..at + 1, at as usize, |_, (): &mut (), _: &Context| {}));
    let (bus, mut processes) = (&bus, engine.processes());
    for at in 0..2 {
        processes.spawn("one", at, async move |cx| {
            for timing in [Timing::SYNC_INSTANT, Timing::FULL_SYNC].repeat(200) {
                bus.transact(&cx, 1 - at as u64, &mut (), timing).await;
                cx.wait(1).await;
            }
        });
    }
    assert!(processes.run().unwrap() >= 400);
}

#[test]
fn an_atomic_section_loses_no_increment() {
    let total = |atomic: bool| {
        let (reads, mut word, mut engine) = (AtomicU64::new(0), 0, Engine::new(2));
        let mut bus = engine.bus("bus");
        bus.map(0..1, 0, |_, access: &mut Option<u32>, _: &Context| {
            word = *access.get_or_insert(word)
        });
        let mut processes = engine.processes();
        for scheduler in 0..2 {
            processes.spawn("adder", scheduler, async |cx| {
                let _section = if atomic { Some(bus.begin_atomic(&cx).await) } else { None };
                let mut read = None;
                bus.transact(&cx, 0, &mut read, Timing::NO_SYNC).await;
                reads.fetch_add(1, SeqCst);
                stall(!atomic, || reads.load(SeqCst) == 2);
                bus.transact(&cx, 0, &mut read.map(|value| value + 1), Timing::NO_SYNC).await;
            });
        }
        processes.run().unwrap();
        drop(bus);
        word
    };
    assert_eq!((total(true), total(false)), (2, 1));
}

#[test]
fn only_a_persistent_event_outlasts_its_notification() {
    let run = |persistent: bool| {
        let mut engine = Engine::new(1);
        let event = if persistent { engine.persistent_event("go") } else { engine.event("go") };
        let mut processes = engine.processes();
        processes.spawn("early", 0, async move |cx| cx.notify(event));
        processes.spawn("late", 0, async move |cx| {
            cx.wait(3).await;
            cx.wait_for(event).await;
            cx.wait_at_most(4, event).await;
        });
        processes.run().map_err(|error| error.to_string())
    };
    assert_eq!(run(true), Ok(7));
    assert!(run(false).unwrap_err().contains("late (scheduler 0, at 3) waits for the event go"));
}

#[test]
fn a_deadlock_names_who_waits_on_what() {
    let mut engine = Engine::new(2);
    let mut bus = engine.bus("the bus");
    bus.map(0..1, 0, |_, (): &mut (), _: &Context| {});
    let mut processes = engine.processes();
    processes.spawn("holder", 0, async |cx| {
        let _section = bus.begin_atomic(&cx).await;
        cx.wait(10).await;
    });
    processes.spawn("user", 0, async |cx| bus.transact(&cx, 0, &mut (), Timing::NO_SYNC).await);
    processes.spawn("watcher", 1, async |cx| {
        cx.wait(5).await;
        bus.synchronise(&cx, 0, Timing::SYNC_WAIT).await;
    });
    let error = processes.run().unwrap_err().to_string();
    for wait in [
        "holder (scheduler 0, at 0) waits for time 10",
        "user (scheduler 0, at 0) waits for holder to leave its atomic section on the bus",
        "watcher (scheduler 1, at 5) waits for scheduler 0 to reach 5",
    ] {
        assert!(error.contains(wait), "{error}");
    }
}

#[test]
fn mistakes_end_the_run() {
    let run = |mistake: usize| {
        let mut engine = Engine::new(2);
        let (never, bus) = (engine.event("never"), engine.bus("bus"));
        let mut processes = engine.processes();
        processes.spawn("bystander", 0, async move |cx| cx.wait_for(never).await);
        processes.spawn("culprit", if mistake == 0 { 2 } else { 1 }, async |cx| match mistake {
            1 => bus.transact(&cx, 0x40, &mut (), Timing::NO_SYNC).await,
            2 => std::future::pending().await,
            _ => panic!("on purpose"),
        });
        processes.run().unwrap_err().to_string()
    };
    assert!(run(0).contains("culprit has affinity 2"));
    assert!(run(1).contains("culprit used address 0x40 of bus"));
    assert!(run(2).contains("culprit awaits a future"));
    let panic = catch_unwind(AssertUnwindSafe(|| run(3))).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"on purpose"));
}
