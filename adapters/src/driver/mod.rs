//! Drivers: what carries registers to a board and back.

mod batch;
mod slowed;

use std::time::Duration;

pub use batch::{Batch, Operation};
pub(crate) use slowed::Slowed;

/// Carries a batch to one board and its reply back, in one round trip.
///
/// The trip has two halves so that several boards can work at once. Each `send` is followed by one
/// `receive` of the same batch.
pub trait Driver: Send {
    /// Starts the trip, without waiting for the board.
    fn send(&mut self, batch: &Batch) -> Result<(), DriverError>;

    /// Waits for the board, and fills `reply` with the [`Batch::reads`] words that were read.
    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError>;

    /// A whole round trip.
    fn exchange(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        self.send(batch)?;
        self.receive(batch, reply)
    }

    /// Whether a trip never waits for anything outside this thread.
    fn is_instant(&self) -> bool {
        false
    }
}

/// A round trip that failed. Nothing in its reply is data.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DriverError {
    /// The board did not answer in time.
    #[error("no answer within {0:?}; check the board and its link, or raise `timeout=`")]
    Timeout(Duration),
}
