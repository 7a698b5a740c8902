//! Drivers: what carries registers to a board and back.

mod batch;
pub(crate) mod claim;
pub(crate) mod doorbell;
mod error;
pub(crate) mod framed;
mod pace;
pub(crate) mod pci;
pub(crate) mod serial;
mod slowed;
pub(crate) mod usb;
pub(crate) mod wait;
pub(crate) mod window;
pub(crate) mod wire;

pub use batch::{Batch, Operation};
pub use error::{DriverError, OpenError};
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

    /// How many frames had to be sent again.
    fn retries(&self) -> u64 {
        0
    }

    /// Gives up its cores, as a board for each, if they can run apart and on any thread.
    #[doc(hidden)]
    fn divide(&mut self) -> Vec<Box<dyn Driver>> {
        Vec::new()
    }
}

#[cfg(test)]
mod tests;
