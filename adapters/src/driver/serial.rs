//! Serial ports and pseudo-terminals.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::AsRawFd;
use std::path::Path;

use serialport::{ClearBuffer, SerialPort};

use super::wire::{Stream, uart_byte_time};
use super::{OpenError, claim};

const HINT: &str = "`coreswap board list` shows the serial ports";

/// Opens a port at 8N1, for this process alone.
///
/// serialport sets the line up, but the bytes go through a descriptor of our own: its writes block,
/// and would hang on a far end that has stopped reading.
pub fn open(path: &Path, baud: u32) -> Result<Stream, OpenError> {
    let failed = |error: io::Error| OpenError::of_path(path, error, HINT);
    let file = claim::open(path, HINT)?;
    if !file.is_terminal() {
        return Err(failed(io::Error::other("it is not a serial port")));
    }
    // serialport wants a lock of its own for as long as it has the port.
    file.unlock().map_err(failed)?;
    let real = set_up(path, baud).map_err(|error| match error.kind() {
        serialport::ErrorKind::NoDevice => OpenError::InUse,
        _ => failed(error.into()),
    })?;
    if real.abs_diff(baud) > baud / 33 {
        let source = io::Error::other(format!("it runs at {real} baud when asked for {baud}"));
        return Err(OpenError::Unusable { path: path.into(), source, hint: "change `baud=`" });
    }
    claim::lock(&file, path)?;
    ask_for_low_latency(&file);
    Ok(Stream::new(file, uart_byte_time(baud)))
}

/// Returns the rate that the port settled on.
fn set_up(path: &Path, baud: u32) -> serialport::Result<u32> {
    // Exclusive mode would outlive a killed run on a pty, and lock the next one out.
    let port = serialport::new(path.to_string_lossy(), baud).exclusive(false).open_native()?;
    port.clear(ClearBuffer::Input)?;
    port.baud_rate()
}

/// Behind `ftdi_sio`, a short reply otherwise waits 16 ms in the chip. Other ports may refuse.
#[allow(unsafe_code)]
fn ask_for_low_latency(port: &File) {
    /// The index of `flags` among the ints that `struct serial_struct` starts with.
    const FLAGS: usize = 4;
    const ASYNC_LOW_LATENCY: u32 = 0x2000;
    let mut settings = [0u32; 32];
    // SAFETY: both requests touch one `serial_struct`, at most 72 bytes, and the buffer has 128.
    unsafe {
        if libc::ioctl(port.as_raw_fd(), libc::TIOCGSERIAL, settings.as_mut_ptr()) == 0 {
            settings[FLAGS] |= ASYNC_LOW_LATENCY;
            libc::ioctl(port.as_raw_fd(), libc::TIOCSSERIAL, settings.as_ptr());
        }
    }
}
