//! `--timing loose`: cores as processes of the loosely timed engine, and the system as their one target.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use coreswap_emu::sampling::{PERIOD, Place};
use coreswap_emu::system::{Request, System};
use coreswap_emu::untimed::{self, Core, Ran};
use coreswap_sim::loose::{Bus, Context, Engine, Event, Timing};
use coreswap_sim::{Counters, Cycle, NEVER, Threading};

use super::hub::{Hub, News, place_of};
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
    /// A core also stops in this cycle, so that a bare-metal timer interrupts it on time.
    alarm: &'a AtomicU64,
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
    /// Whether the hub has new pins for it.
    has_pins: AtomicBool,
    answered: Event,
    pins_changed: Event,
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
        let seat = |core| Seat {
            cpu: Mutex::new(untimed::core(&self.system, core, threads > 1)),
            spun: false.into(),
            has_pins: false.into(),
            answered: engine.persistent_event(format!("answer to core{core}")),
            pins_changed: engine.persistent_event(format!("interrupt for core{core}")),
        };
        let seats = &(0..cores).map(seat).collect::<Vec<_>>();
        let (timer_set, alarm) = (engine.persistent_event("a new timer"), &AtomicU64::new(NEVER));

        let hub = Mutex::new(Hub::new(&mut self.system, cores, limit == NEVER, supervisor));
        let mut bus = engine.bus("the system");
        bus.map(0..1, 0, |_, call: &mut Call, cx: &Context| {
            let mut hub = lock(&hub);
            let timer = hub.system.next_timer();
            hub.serve(cx.now(), call.take(), |core, news| seats[core].tell(cx, news));
            if hub.ending.is_some() {
                cx.stop();
            } else if hub.system.next_timer() != timer {
                let timer = hub.system.next_timer().filter(|_| hub.system.is_bare());
                alarm.store(timer.unwrap_or(NEVER), Relaxed);
                cx.notify(timer_set);
            }
        });
        let board = &Board { hub: &hub, seats, supervisor, bus, slice, alarm, limit, os_latency };

        let mut tallies: Vec<Tally> = (0..cores).map(|_| Tally::default()).collect();
        let mut processes = engine.processes();
        for (core, tally) in tallies.iter_mut().enumerate() {
            let body = async move |cx: Context| board.core(&cx, core, tally).await;
            processes.spawn(format!("core{core}"), core % threads, body);
        }
        processes.spawn("timers", 0, async |cx| board.timers(&cx, timer_set).await);
        let ran = processes.run();

        let places: Vec<_> = seats.iter().map(|seat| place_of(lock(&seat.cpu).as_ref())).collect();
        let mut hub = lock(&hub);
        // If every core sleeps, none is left to look.
        hub.check_progress(&places);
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

impl Seat {
    fn tell(&self, cx: &Context, news: News) {
        match news {
            News::Answer => cx.notify(self.answered),
            News::Pins => {
                self.has_pins.store(true, Relaxed);
                cx.notify(self.pins_changed);
            }
        }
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
        let spins = matches!(place_of(lock(&self.seats[core].cpu).as_ref()), Place::Spins(_));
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
            let places: Vec<_> = stopped.iter().map(|cpu| place_of(cpu.as_ref())).collect();
            hub.check_progress(&places);
            if hub.ending.is_some() {
                hub.now = hub.now.max(now);
            }
        }
        hub.ending.is_some()
    }

    /// Runs a slice, with the core's latest pins. Also returns whether the core then sleeps.
    fn run_slice(&self, core: usize, now: Cycle) -> (Ran, bool) {
        let Seat { cpu, has_pins, .. } = &self.seats[core];
        let mut cpu = lock(cpu);
        if has_pins.load(Relaxed) {
            let mut hub = lock(self.hub);
            has_pins.store(false, Relaxed);
            hub.pins[core].take().into_iter().for_each(|pins| cpu.set_pins(pins));
        }
        let end = self.alarm.load(Relaxed).max(now + 1).min(self.limit);
        let ran = cpu.run(now, self.slice.min(end.saturating_sub(now)));
        (ran, cpu.is_asleep())
    }

    /// Waits until a core's pins change, or for the limit. Returns false if the run is over.
    async fn sleep(&self, cx: &Context, core: usize) -> bool {
        let Seat { spun, pins_changed, .. } = &self.seats[core];
        spun.store(true, Relaxed);
        lock(self.hub).reach(cx.now());
        match self.limit {
            NEVER => cx.wait_for(*pins_changed).await,
            limit => cx.wait_at_most(limit.saturating_sub(cx.now()), *pins_changed).await,
        }
        spun.store(false, Relaxed);
        self.pass(cx, 0).await
    }

    async fn core(&self, cx: &Context, core: usize, tally: &mut Tally) {
        let (Seat { cpu, answered, .. }, mut next_look) = (&self.seats[core], PERIOD);
        loop {
            if cx.now() >= next_look {
                next_look = cx.now().saturating_add(PERIOD);
                if self.is_over(core, cx.now()) {
                    return cx.stop();
                }
            }
            // The timers' own process may be on a scheduler that lags.
            if self.alarm.load(Relaxed) <= cx.now() {
                self.bus.transact(cx, 0, &mut None, Timing::NO_SYNC).await;
            }
            let (ran, is_asleep) = self.run_slice(core, cx.now());
            tally.instructions += ran.instructions;
            let latency = if ran.request.is_some() { self.os_latency } else { 0 };
            if !self.pass(cx, ran.instructions + latency).await {
                return;
            }
            let Some(request) = ran.request else {
                if is_asleep && !self.sleep(cx, core).await {
                    return;
                }
                continue;
            };
            tally.requests += 1;
            tally.trace.note(cx.now(), 0, tally.instructions as u32);
            self.bus.transact(cx, 0, &mut Some((core, request)), Timing::NO_SYNC).await;
            cx.wait_for(*answered).await;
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
