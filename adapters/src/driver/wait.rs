//! Waiting for a board: never for ever, and without starving it of the CPU.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use super::DriverError;

/// The longest that anyone blocks before looking at the clock and the interrupt.
pub const SLICE: Duration = Duration::from_millis(50);
/// After an interrupt, a healthy board gets this long to finish its trip and report its counters.
const GRACE: Duration = Duration::from_millis(250);
/// A longer gap between two looks means that this process was stopped, which is no fault of the board.
const LONGEST_GAP: Duration = Duration::from_millis(500);

/// When to give up on a board.
#[derive(Clone, Debug)]
pub struct Patience {
    pub timeout: Duration,
    pub interrupt: Arc<AtomicBool>,
}

/// One wait's progress towards the timeout.
pub struct Deadline {
    looked: Instant,
    waited: Duration,
}

impl Deadline {
    pub fn start(now: Instant) -> Self {
        Self { looked: now, waited: Duration::ZERO }
    }

    /// Fails if it is time to give up, or else says how long the caller may block.
    pub fn check(&mut self, patience: &Patience, now: Instant) -> Result<Duration, DriverError> {
        self.waited += (now - std::mem::replace(&mut self.looked, now)).min(LONGEST_GAP);
        if self.waited > GRACE && patience.interrupt.load(Relaxed) {
            return Err(DriverError::Interrupted);
        }
        let left = patience.timeout.checked_sub(self.waited);
        left.map(|left| left.min(SLICE)).ok_or(DriverError::Timeout(patience.timeout))
    }
}

/// Enough for a board on another CPU to run a cycle.
const SPINS: u32 = 64;
const YIELD_FOR: Duration = Duration::from_millis(2);
/// A yield that takes this long gave a whole time slice to some other busy process.
const COSTLY_YIELD: Duration = Duration::from_micros(700);
const CROWDED_FOR: Duration = Duration::from_millis(50);
const SHORTEST_NAP: Duration = Duration::from_micros(10);
const LONGEST_NAP: Duration = Duration::from_millis(2);

/// Polls memory, which cannot wake anyone: spins, then yields, then sleeps.
#[derive(Default)]
pub struct Poller {
    /// Until then sleep in place of yielding, since the scheduler lets a sleeper back in sooner.
    crowded_until: Option<Instant>,
}

impl Poller {
    /// Calls `look` until it finds something, or until `go_on`, given the time, fails.
    pub fn poll<T, E>(
        &mut self,
        mut look: impl FnMut() -> Option<T>,
        mut go_on: impl FnMut(Instant) -> Result<(), E>,
    ) -> Result<T, E> {
        for _ in 0..SPINS {
            if let Some(found) = look() {
                return Ok(found);
            }
            std::hint::spin_loop();
        }
        let started = Instant::now();
        let mut now = started;
        loop {
            go_on(now)?;
            now = self.pause(now, now - started);
            if let Some(found) = look() {
                return Ok(found);
            }
        }
    }

    fn pause(&mut self, now: Instant, waited: Duration) -> Instant {
        if waited > YIELD_FOR || self.crowded_until.is_some_and(|until| now < until) {
            thread::sleep((waited / 8).clamp(SHORTEST_NAP, LONGEST_NAP));
            return Instant::now();
        }
        thread::yield_now();
        let after = Instant::now();
        if after - now > COSTLY_YIELD {
            self.crowded_until = Some(now + CROWDED_FOR.min((after - now) * 16));
        }
        after
    }
}
