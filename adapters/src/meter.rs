//! Splits a run's time between driver, adapter and model.
//!
//! Reading a clock costs as much as a whole round trip to an emulated board. So the meter reads it
//! at every crossing only while crossings are rare. Once they are not, a crossing just notes where
//! the run is, and another thread samples that note.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// After each so many timed crossings, the meter decides whether it can afford more.
const CROSSINGS: u32 = 4096;
/// With crossings this far apart, the clock costs a few percent.
const AFFORDABLE: Duration = Duration::from_micros(1);
/// Samples start close together, for short runs, and move apart, because each costs a wake-up.
const FIRST_PERIOD: Duration = Duration::from_micros(100);
const LAST_PERIOD: Duration = Duration::from_millis(4);

#[derive(Clone, Copy)]
pub(crate) enum Zone {
    Model,
    Adapter,
    Driver,
}

/// Time by [`Zone`].
type Spent = [Duration; 3];

/// Time spent outside the model.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TimeSplit {
    /// Inside drivers, waiting for boards included.
    pub driver: Duration,
    /// Inside the adapter, without its drivers.
    pub adapter: Duration,
}

/// What the sampling thread looks at, on a cache line of its own.
#[derive(Default)]
#[repr(align(64))]
struct Note {
    zone: AtomicU8,
    done: AtomicBool,
}

/// Measures an [`Adapter`](crate::Adapter)'s time.
pub struct Meter {
    note: Arc<Note>,
    /// Timed crossings before the next decision; 0 while sampling, or if the meter is off.
    timed_left: u32,
    decided: Instant,
    crossed: Instant,
    spent: Spent,
    sampler: Option<JoinHandle<Spent>>,
}

impl Meter {
    /// A meter that is not `on` never reads the clock, and reports nothing.
    pub(crate) fn new(on: bool) -> Self {
        let now = Instant::now();
        Self {
            note: Arc::default(),
            timed_left: if on { CROSSINGS } else { 0 },
            decided: now,
            crossed: now,
            spent: Spent::default(),
            sampler: None,
        }
    }

    #[inline(always)]
    pub(crate) fn enter(&mut self, zone: Zone) {
        if self.timed_left != 0 {
            self.time_crossing();
        }
        self.note.zone.store(zone as u8, Relaxed);
    }

    #[cold]
    fn time_crossing(&mut self) {
        let now = Instant::now();
        self.spent[usize::from(self.note.zone.load(Relaxed))] += now - self.crossed;
        self.crossed = now;
        self.timed_left -= 1;
        if self.timed_left > 0 {
            return;
        }
        if now - std::mem::replace(&mut self.decided, now) < AFFORDABLE * CROSSINGS {
            let note = Arc::clone(&self.note);
            self.sampler = thread::Builder::new().spawn(move || sample(&note, now)).ok();
            // Starting a thread is nobody's time but the meter's.
            self.note.zone.store(Zone::Model as u8, Relaxed);
        }
        if self.sampler.is_none() {
            self.timed_left = CROSSINGS;
        }
    }

    /// The time so far.
    pub fn split(&mut self) -> TimeSplit {
        if let Some(sampler) = self.sampler.take() {
            self.note.done.store(true, Relaxed);
            sampler.thread().unpark();
            let sampled = sampler.join().unwrap_or_default();
            self.spent.iter_mut().zip(sampled).for_each(|(spent, more)| *spent += more);
            self.note.done.store(false, Relaxed);
            (self.timed_left, self.decided, self.crossed) =
                (CROSSINGS, Instant::now(), Instant::now());
        }
        let [_, adapter, driver] = self.spent;
        TimeSplit { driver, adapter }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.split();
    }
}

/// Gives each stretch between two samples to the zone that the second one finds.
fn sample(note: &Note, mut last: Instant) -> Spent {
    let (mut spent, first) = (Spent::default(), last);
    while !note.done.load(Relaxed) {
        thread::park_timeout(((last - first) / 100).clamp(FIRST_PERIOD, LAST_PERIOD));
        let (zone, now) = (note.zone.load(Relaxed), Instant::now());
        spent[usize::from(zone)] += now - std::mem::replace(&mut last, now);
    }
    spent
}
