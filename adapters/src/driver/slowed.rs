//! The `latency=` option: a slower link than the one at hand.

use std::time::{Duration, Instant};

use super::{Batch, Driver, DriverError};

/// A sleep can overshoot by about this much, so the last stretch of a wait is spent awake.
const SLEEP_SLACK: Duration = Duration::from_micros(250);

/// Adds a fixed time to every round trip of another driver.
pub struct Slowed {
    inner: Box<dyn Driver>,
    latency: Duration,
    timeout: Duration,
    sent: Instant,
}

impl Slowed {
    pub fn new(inner: Box<dyn Driver>, latency: Duration, timeout: Duration) -> Self {
        Self { inner, latency, timeout, sent: Instant::now() }
    }
}

impl Driver for Slowed {
    fn send(&mut self, batch: &Batch) -> Result<(), DriverError> {
        self.inner.send(batch)?;
        self.sent = Instant::now();
        Ok(())
    }

    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        // Counted from `send`, so that the latencies of several boards overlap.
        let deadline = self.sent + self.latency.min(self.timeout);
        while let Some(left) = deadline.checked_duration_since(Instant::now()) {
            match left.checked_sub(SLEEP_SLACK) {
                Some(nap) => std::thread::sleep(nap),
                None => std::hint::spin_loop(),
            }
        }
        if self.latency > self.timeout {
            return Err(DriverError::Timeout(self.timeout));
        }
        self.inner.receive(batch, reply)
    }
}
