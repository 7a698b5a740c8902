//! The `latency=` option: a slower link than the one at hand.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::wait::{Deadline, Patience};
use super::{Batch, Driver, DriverError};

/// A sleep can overshoot by about this much, so the last stretch of a wait is spent awake.
const SLEEP_SLACK: Duration = Duration::from_micros(250);

/// Adds a fixed time to every round trip of another driver.
pub struct Slowed {
    inner: Box<dyn Driver>,
    latency: Duration,
    patience: Patience,
    sent: Instant,
    passes_for_instant: bool,
}

impl Slowed {
    pub fn new(inner: Box<dyn Driver>, latency: Duration, patience: Patience) -> Self {
        Self { inner, latency, patience, sent: Instant::now(), passes_for_instant: false }
    }

    /// For a replay: whether a board is instant shapes its traffic, which has to stay as recorded.
    pub fn unnoticed(self) -> Self {
        Self { passes_for_instant: self.inner.is_instant(), ..self }
    }
}

impl Driver for Slowed {
    fn send(&mut self, batch: &Batch) -> Result<(), DriverError> {
        self.inner.send(batch)?;
        self.sent = Instant::now();
        Ok(())
    }

    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        // The adapter makes very many instant trips before it looks for an interrupt itself.
        if self.passes_for_instant && self.patience.interrupt.load(Relaxed) {
            return Err(DriverError::Interrupted);
        }
        let asked = Instant::now();
        self.inner.receive(batch, reply)?;
        // Counted from `send`, so that the latencies of several boards overlap.
        let due = self.sent + asked.elapsed() + self.latency;
        let mut deadline = Deadline::start(self.sent);
        loop {
            let now = Instant::now();
            let Some(left) = due.checked_duration_since(now) else { break };
            let slice = deadline.check(&self.patience, now)?;
            match left.checked_sub(SLEEP_SLACK) {
                Some(nap) => std::thread::sleep(nap.min(slice)),
                None => std::hint::spin_loop(),
            }
        }
        match self.latency > self.patience.timeout {
            true => Err(DriverError::Timeout(self.patience.timeout)),
            false => Ok(()),
        }
    }

    fn is_instant(&self) -> bool {
        self.passes_for_instant
    }

    fn retries(&self) -> u64 {
        self.inner.retries()
    }
}
