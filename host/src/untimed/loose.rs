//! `--timing loose`: cores as processes of the loosely timed engine, and the system as their one target.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use coreswap_emu::sampling::{PERIOD, Place};
use coreswap_emu::system::{Request, System};
use coreswap_emu::untimed::{self, Core};
use coreswap_sim::loose::{Bus, Context, Engine, Event, Timing};
use coreswap_sim::{Counters, Cycle, NEVER, Threading};

use super::hub::Hub;
use super::{Ending, Supervisor};
use crate::l1_subsystem::Trace;
use crate::standstill::Standing;
use crate::totals::Totals;

/// A core looks up at least this often, so that a run can be interrupted.
const LONGEST_SLICE: Cycle = 1 << 20;

pub struct Loose {
    pub system: System,
    pub cores: usize,
    pub threads: usize,
    /// No core runs more than this many cycles ahead of another.
    pub quantum: Cycle,
    pub os_latency: Cycle,
}

/// A core's request, or with none, a look at the timers.
type Call = Option<(usize, Request)>;

/// What all processes share.
struct Board<'a> {
    hub: &'a Mutex<Hub<'a>>,
    seats: &'a [Seat],
    supervisor: &'a dyn Supervisor,
    bus: Bus<'a, Call>,
    /// A core runs this far ahead of its scheduler's clock, and then waits for it.
    slice: Cycle,
    limit: Cycle,
    os_latency: Cycle,
}

#[derive(Default)]
#[repr(align(128))]
struct Tally {
    instructions: u64,
    requests: u64,
    trace: Trace,
}

/// A core, which others may stop to see whether all are stuck. Cores are locked in order, before the hub.
#[repr(align(128))]
struct Seat {
    cpu: Mutex<Box<dyn Core>>,
    /// Whether it spun when it last looked. Until all do, there is no need to stop any.
    spun: AtomicBool,
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Loose {
    pub fn run(mut self, limit: Cycle, supervisor: &dyn Supervisor) -> (Ending, Standing, Totals) {
        let Self { cores, threads, quantum, os_latency, .. } = self;
        // With several schedulers, half of the quantum is their drift, so that they seldom wait.
        let slice = (if threads > 1 { quantum / 2 } else { quantum }).clamp(1, LONGEST_SLICE);
        let mut engine = Engine::new(threads);
        engine.set_quantum(Some(quantum.saturating_sub(slice)));
        let answered: Vec<Event> = (0..cores)
            .map(|core| engine.persistent_event(format!("answer to core{core}")))
            .collect();
        let timer_set = engine.persistent_event("a new timer");

        let cpus =
            (0..cores).map(|core| Mutex::new(untimed::core(&self.system, core, threads > 1)));
        let seats = &cpus.map(|cpu| Seat { cpu, spun: false.into() }).collect::<Vec<_>>();
        let hub = Mutex::new(Hub::new(&mut self.system, cores, limit == NEVER, supervisor));
        let mut bus = engine.bus("the system");
        bus.map(0..1, 0, |_, call: &mut Call, cx: &Context| {
            let mut hub = lock(&hub);
            let timer = hub.system.next_timer();
            hub.serve(cx.now(), call.take(), |core| cx.notify(answered[core]));
            if hub.ending.is_some() {
                cx.stop();
            } else if hub.system.next_timer() != timer {
                cx.notify(timer_set);
            }
        });
        let board = &Board { hub: &hub, seats, supervisor, bus, slice, limit, os_latency };

        let mut tallies: Vec<Tally> = (0..cores).map(|_| Tally::default()).collect();
        let mut processes = engine.processes();
        for (core, tally) in tallies.iter_mut().enumerate() {
            let answered = answered[core];
            let body = async move |cx: Context| board.core(&cx, core, answered, tally).await;
            processes.spawn(format!("core{core}"), core % threads, body);
        }
        processes.spawn("timers", 0, async |cx| board.timers(&cx, timer_set).await);
        let ran = processes.run();

        let places: Vec<_> = seats.iter().map(|seat| lock(&seat.cpu).place()).collect();
        let mut hub = lock(&hub);
        let standing = if hub.is_stuck(&places) { Standing::stuck } else { Standing::going };
        let failure =
            || Ending::Failed(ran.err().map(|error| error.to_string()).unwrap_or_default());
        (
            hub.ending.take().unwrap_or_else(failure),
            standing(hub.system, &places),
            Totals { quantum: Some(quantum), ..totals(hub.now, threads, &tallies) },
        )
    }
}

impl Board<'_> {
    fn end(&self, cx: &Context, ending: Ending) {
        let mut hub = lock(self.hub);
        if hub.ending.is_none() {
            (hub.now, hub.ending) = (cx.now().max(hub.now).min(self.limit), Some(ending));
        }
        cx.stop();
    }

    /// Lets time pass, but not the limit. Returns false if that ends the run.
    async fn pass(&self, cx: &Context, cycles: Cycle) -> bool {
        cx.wait(cycles.min(self.limit.saturating_sub(cx.now()))).await;
        let limit = (cx.now() >= self.limit).then_some(Ending::ReachedLimit);
        let ending = limit.or_else(|| self.supervisor.signal(cx.now()).map(Ending::Signal));
        ending.map(|ending| self.end(cx, ending)).is_none()
    }

    /// Has a core look whether it spins, and if so, whether all do. Returns whether the run has ended.
    fn is_over(&self, core: usize, now: Cycle) -> bool {
        let spins = matches!(lock(&self.seats[core].cpu).place(), Place::Spins(_));
        self.seats[core].spun.store(spins, Relaxed);
        let all_rest = || {
            let hub = lock(self.hub);
            let rests =
                |(core, seat): (usize, &Seat)| seat.spun.load(Relaxed) || hub.system.is_idle(core);
            self.seats.iter().enumerate().all(rests)
        };
        if !spins || !all_rest() {
            return false;
        }
        let stopped: Vec<_> = self.seats.iter().map(|seat| lock(&seat.cpu)).collect();
        let mut hub = lock(self.hub);
        if hub.ending.is_none() {
            hub.check_progress(&stopped.iter().map(|cpu| cpu.place()).collect::<Vec<_>>());
            if hub.ending.is_some() {
                hub.now = hub.now.max(now);
            }
        }
        hub.ending.is_some()
    }

    async fn core(&self, cx: &Context, core: usize, answered: Event, tally: &mut Tally) {
        let (cpu, mut next_look) = (&self.seats[core].cpu, PERIOD);
        loop {
            if cx.now() >= next_look {
                next_look = cx.now().saturating_add(PERIOD);
                if self.is_over(core, cx.now()) {
                    return cx.stop();
                }
            }
            let ran = lock(cpu).run(cx.now(), self.slice.min(self.limit.saturating_sub(cx.now())));
            tally.instructions += ran.instructions;
            let latency = if ran.request.is_some() { self.os_latency } else { 0 };
            if !self.pass(cx, ran.instructions + latency).await {
                return;
            }
            let Some(request) = ran.request else { continue };
            tally.requests += 1;
            tally.trace.note(cx.now(), 0, tally.instructions as u32);
            self.bus.transact(cx, 0, &mut Some((core, request)), Timing::NO_SYNC).await;
            cx.wait_for(answered).await;
            let answer = lock(self.hub).answers[core].take();
            answer.expect("it came with the event").give(lock(cpu).as_mut());
        }
    }

    async fn timers(&self, cx: &Context, timer_set: Event) {
        loop {
            let timer = lock(self.hub).system.next_timer();
            match timer {
                Some(due) if due <= cx.now() => {
                    self.bus.transact(cx, 0, &mut None, Timing::NO_SYNC).await
                }
                Some(due) => {
                    cx.wait_at_most(due.min(self.limit).saturating_sub(cx.now()), timer_set).await
                }
                None => cx.wait_for(timer_set).await,
            }
            if !self.pass(cx, 0).await {
                return;
            }
        }
    }
}

fn totals(cycles: Cycle, threads: usize, tallies: &[Tally]) -> Totals {
    let (mut counters, mut threading) = (Counters::default(), Threading::default());
    threading.threads = threads;
    for (core, tally) in tallies.iter().enumerate() {
        counters.add_for(&format!("core{core}"), "instructions", tally.instructions);
        counters.add_for(&format!("core{core}"), "os.requests", tally.requests);
    }
    let (instructions, trace_hash) =
        (counters.get("instructions"), Trace::fold(tallies.iter().map(|tally| tally.trace)));
    Totals { cycles, instructions, trace_hash, counters, threading, ..Totals::default() }
}
