//! One channel of an FTDI chip, as a stream of bytes.

use std::io;
use std::time::Duration;

use super::chip::{Chip, Control, Mode};
use crate::OpenError;
use crate::driver::wire::{Wire, uart_byte_time};

/// Every packet from the chip starts with its modem and line status.
const STATUS_BYTES: usize = 2;
/// To libusb, less than a millisecond means for ever.
const LEAST_WAIT: Duration = Duration::from_millis(1);
/// Room for a whole number of packets of any size, since anything else can overflow.
const BUFFER_BYTES: usize = 4096;

/// A claimed USB interface. A transfer that times out after some bytes returns their count.
#[cfg_attr(test, mockall::automock)]
pub trait Interface: Send {
    fn control(&mut self, control: Control) -> rusb::Result<()>;
    fn bulk_out(&mut self, bytes: &[u8], wait: Duration) -> rusb::Result<usize>;
    fn bulk_in(&mut self, buffer: &mut [u8], wait: Duration) -> rusb::Result<usize>;
    fn packet_size(&self) -> usize;
}

pub struct Ftdi<I: Interface> {
    interface: I,
    channel: u8,
    mode: Mode,
    buffer: Box<[u8; BUFFER_BYTES]>,
}

impl<I: Interface> Ftdi<I> {
    /// `requests` are those of [`Chip::set_up`] for this channel and mode.
    pub fn new(
        interface: I,
        channel: u8,
        mode: Mode,
        requests: &[Control],
    ) -> Result<Self, OpenError> {
        let mut ftdi = Self { interface, channel, mode, buffer: Box::new([0; _]) };
        for &control in requests {
            match ftdi.interface.control(control) {
                Err(rusb::Error::Pipe) if control.optional => {}
                result => result.map_err(|error| {
                    OpenError::Usb(format!("request {:#04x}: {error}", control.request))
                })?,
            }
        }
        Ok(ftdi)
    }
}

impl<I: Interface> Wire for Ftdi<I> {
    fn write(&mut self, bytes: &[u8], wait: Duration) -> io::Result<usize> {
        moved(self.interface.bulk_out(bytes, wait.max(LEAST_WAIT)))
    }

    fn read(&mut self, wait: Duration) -> io::Result<&[u8]> {
        let count = moved(self.interface.bulk_in(&mut *self.buffer, wait.max(LEAST_WAIT)))?;
        let (packet, mut kept) = (self.interface.packet_size(), 0);
        // The status bytes also flag overruns and framing errors, which the CRC finds anyway.
        for start in (STATUS_BYTES..count).step_by(packet) {
            let data = start..count.min(start + packet - STATUS_BYTES);
            self.buffer.copy_within(data.clone(), kept);
            kept += data.len();
        }
        Ok(&self.buffer[..kept])
    }

    fn byte_time(&self) -> Duration {
        match self.mode {
            Mode::Uart { baud } => uart_byte_time(baud),
            Mode::Fifo | Mode::SyncFifo => Duration::ZERO,
        }
    }
}

impl<I: Interface> Drop for Ftdi<I> {
    fn drop(&mut self) {
        for control in Chip::restore(self.channel) {
            // A chip that has stopped answering would cost a timeout for each.
            if self.interface.control(control).is_err_and(|error| error != rusb::Error::Pipe) {
                break;
            }
        }
    }
}

fn moved(result: rusb::Result<usize>) -> io::Result<usize> {
    match result {
        Err(rusb::Error::Timeout | rusb::Error::Interrupted) => Ok(0),
        Err(rusb::Error::NoDevice) => Err(io::Error::other("the device was unplugged")),
        result => result.map_err(io::Error::other),
    }
}
