//! A producer and a consumer on two schedulers, kept in step by time and then by an event.

use coreswap_sim::loose::{Context, Engine, Error, Timing};

const WORD: u64 = 0x00;
const INTERRUPT: u64 = 0x10;
const VALUES: u32 = 10;

/// A write of the value if there is one, and otherwise a read into it.
type Access = Option<u32>;

fn word() -> impl FnMut(u64, &mut Access, &Context) + Send {
    let mut word = 0;
    move |_, access, _| word = *access.get_or_insert(word)
}

/// The producer writes at 0, 10, 20 and so on, and the consumer reads at 5, 15, 25. A small `quantum`
/// keeps that order, and so does `timing` with none.
fn by_time(quantum: Option<u64>, timing: Timing) -> Result<Vec<u32>, Error> {
    let mut engine = Engine::new(2);
    engine.set_quantum(quantum);
    let mut bus = engine.bus("bus");
    bus.map(WORD..WORD + 4, 0, word());
    // Memory is on the producer's scheduler, but a write has to wait for the consumer's.
    bus.add_range(WORD..WORD + 4, 1);

    let mut seen = Vec::new();
    let mut processes = engine.processes();
    processes.spawn("producer", 0, async |cx| {
        for value in 1..=VALUES {
            bus.transact(&cx, WORD, &mut Some(value), timing).await;
            cx.wait(10).await;
        }
    });
    processes.spawn("consumer", 1, async |cx| {
        cx.wait(5).await;
        for _ in 0..VALUES {
            let mut read = None;
            bus.transact(&cx, WORD, &mut read, timing).await;
            seen.extend(read);
            cx.wait(10).await;
        }
    });
    processes.run().map(|_| seen)
}

/// The consumer has no use for time. The producer interrupts it, and waits until it has reacted.
fn by_event() -> Result<Vec<u32>, Error> {
    let mut engine = Engine::new(2);
    let interrupt = engine.persistent_event("interrupt");
    let mut bus = engine.bus("bus");
    bus.map(WORD..WORD + 4, 0, word());
    bus.map(INTERRUPT..INTERRUPT + 4, 1, move |_, _: &mut Access, cx: &Context| {
        cx.notify(interrupt)
    });

    let mut seen = Vec::new();
    let mut processes = engine.processes();
    processes.spawn("producer", 0, async |cx| {
        for value in 1..=VALUES {
            bus.transact(&cx, WORD, &mut Some(value), Timing::NO_SYNC).await;
            bus.transact(&cx, INTERRUPT, &mut Some(1), Timing::SYNC_INSTANT).await;
            cx.wait(10).await;
        }
    });
    processes.spawn("consumer", 1, async |cx| {
        for _ in 0..VALUES {
            cx.wait_for(interrupt).await;
            let mut read = None;
            bus.transact(&cx, WORD, &mut read, Timing::NO_SYNC).await;
            seen.extend(read);
        }
    });
    processes.run().map(|_| seen)
}

fn main() -> Result<(), Error> {
    println!("by time, with a quantum of 4: {:?}", by_time(Some(4), Timing::NO_SYNC)?);
    println!("by time, with SYNC_WAIT:      {:?}", by_time(None, Timing::SYNC_WAIT)?);
    println!("by event, with SYNC_INSTANT:  {:?}", by_event()?);
    println!("by time, with no constraint:  {:?}", by_time(None, Timing::NO_SYNC)?);
    Ok(())
}

#[test]
fn every_value_is_read_once() {
    for _ in 0..50 {
        for seen in
            [by_time(Some(4), Timing::NO_SYNC), by_time(None, Timing::SYNC_WAIT), by_event()]
        {
            assert!(seen.unwrap().into_iter().eq(1..=VALUES));
        }
    }
}
