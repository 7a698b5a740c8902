//! Splits a run's time between driver, adapter and model.
//!
//! Reading a clock costs as much as a whole round trip to an emulated board. So the meter reads it
//! at every crossing only while crossings are rare. Once they are not, another thread hands it the
//! time that has passed every so often, and the next crossing charges that to the zone it leaves.
//!
//! That thread could look at the zone itself, but another CPU sees a burst of stores as its last
//! one alone. Zones of a few nanoseconds would then lose most of their time to the driver.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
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
pub enum Zone {
    Model,
    Adapter,
    Driver,
}

/// Time spent outside the model.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TimeSplit {
    /// Inside drivers, waiting for boards included.
    pub driver: Duration,
    /// Inside the adapter, without its drivers.
    pub adapter: Duration,
}

/// What the sampling thread shares, on a cache line of its own.
#[derive(Default)]
#[repr(align(64))]
struct Note {
    /// Nanoseconds that no zone has had yet. It stays at 1 while every crossing is timed.
    owed: AtomicU64,
    done: AtomicBool,
}

/// Measures an adapter's time.
pub struct Meter {
    note: Arc<Note>,
    zone: Zone,
    /// Timed crossings before the next decision.
    timed_left: u32,
    decided: Instant,
    crossed: Instant,
    /// By [`Zone`].
    spent: [Duration; 3],
    sampler: Option<JoinHandle<()>>,
}

impl Meter {
    /// A meter that is not `on` times no crossing, and reports nothing.
    pub fn new(on: bool) -> Self {
        let now = Instant::now();
        Self {
            note: Arc::new(Note { owed: AtomicU64::new(on.into()), done: false.into() }),
            zone: Zone::Model,
            timed_left: CROSSINGS,
            decided: now,
            crossed: now,
            spent: Default::default(),
            sampler: None,
        }
    }

    #[inline(always)]
    pub fn enter(&mut self, zone: Zone) {
        if self.note.owed.load(Relaxed) != 0 {
            self.charge();
        }
        self.zone = zone;
    }

    #[cold]
    #[inline(never)]
    fn charge(&mut self) {
        let spent = &mut self.spent[self.zone as usize];
        if self.sampler.is_some() {
            *spent += Duration::from_nanos(self.note.owed.swap(0, Relaxed));
            return;
        }
        let now = Instant::now();
        *spent += now - std::mem::replace(&mut self.crossed, now);
        self.timed_left -= 1;
        if self.timed_left > 0 {
            return;
        }
        self.timed_left = CROSSINGS;
        if now - std::mem::replace(&mut self.decided, now) < AFFORDABLE * CROSSINGS {
            let note = Arc::clone(&self.note);
            self.sampler = thread::Builder::new().spawn(move || sample(&note)).ok();
        }
    }

    /// The time so far.
    pub fn split(&mut self) -> TimeSplit {
        if let Some(sampler) = self.sampler.take() {
            self.note.done.store(true, Relaxed);
            sampler.thread().unpark();
            _ = sampler.join();
            self.note.done.store(false, Relaxed);
            self.note.owed.store(1, Relaxed);
            (self.decided, self.crossed) = (Instant::now(), Instant::now());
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

fn sample(note: &Note) {
    let first = Instant::now();
    let mut last = first;
    while !note.done.load(Relaxed) {
        thread::park_timeout(((last - first) / 100).clamp(FIRST_PERIOD, LAST_PERIOD));
        let now = Instant::now();
        note.owed.fetch_add((now - std::mem::replace(&mut last, now)).as_nanos() as u64, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_goes_to_the_zone_that_it_fell_in() {
        let mut meter = Meter::new(true);
        // The test plays the sampling thread.
        meter.sampler = Some(thread::spawn(|| ()));
        meter.enter(Zone::Adapter);
        for (nanoseconds, next) in [(5, Zone::Driver), (70, Zone::Model), (900, Zone::Adapter)] {
            meter.note.owed.fetch_add(nanoseconds, Relaxed);
            meter.enter(next);
        }
        meter.enter(Zone::Driver);
        let TimeSplit { driver, adapter } = meter.split();
        assert_eq!((adapter.as_nanos(), driver.as_nanos()), (5, 70));
    }
}
