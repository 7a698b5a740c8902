//! What can go wrong with a link.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use coreswap_hdl::link;

/// A round trip that failed. Nothing in its reply is data.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum DriverError {
    #[error("no answer within {0:?}; check the board and its link, or raise `timeout=`")]
    Timeout(Duration),
    #[error(
        "no intact answer within {0:?}, though bytes came; check the cable, `baud=`, and that the \
         board holds a coreswap shell"
    )]
    Garbled(Duration),
    #[error("the link is gone ({0}); reconnect the board or restart its server")]
    Gone(io::Error),
    #[error(
        "its memory reads all ones, as a device does that is unplugged or being reprogrammed; \
         check it; {reload}",
        reload = after_reload("ADDRESS")
    )]
    AllOnes,
    #[error(
        "its memory reads {0:#010x} in place of a reply, so it shrank, or was cleared or \
         overwritten; reload the board or restart its server"
    )]
    Wiped(u32),
    #[error("it was reset, or another host is using it; run again with the board to yourself")]
    OutOfTurn,
    #[error(
        "it answered with {found} words where {needed} were due; test it with `coreswap board check`"
    )]
    WrongLength { found: usize, needed: usize },
    #[error("the wait for it was interrupted")]
    Interrupted,
    #[error("an earlier round trip did not finish, so its state is unknown; open it again")]
    Unfinished,
    #[error("its Verilog stopped the simulation ({0}); look there for the reason")]
    Verilog(String),
    #[error(transparent)]
    Replay(#[from] crate::Departure),
}

/// A link that cannot be opened.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum OpenError {
    #[error("there is no {what}; {hint}")]
    Missing { what: String, hint: &'static str },
    #[error("no permission to open {}; {hint}", .path.display())]
    Denied { path: PathBuf, hint: String },
    #[error("it is in use by another run or program; wait for that to end")]
    InUse,
    #[error("cannot use {}: {source}; {hint}", .path.display())]
    Unusable { path: PathBuf, source: io::Error, hint: &'static str },
    #[error(
        "the kernel driver `{driver}` has this device; if it really is your board, free it with \
         `echo {address} | sudo tee /sys/bus/pci/devices/{address}/driver/unbind`"
    )]
    DriverBound { address: String, driver: String },
    #[error(
        "the device is not enabled; if it really is your board, run \
         `echo 1 | sudo tee /sys/bus/pci/devices/{0}/enable`; but first, {reload}",
        reload = after_reload(.0)
    )]
    Disabled(String),
    #[error(
        "BAR {bar} is empty or not memory; set `bar=` to one of its memory BARs: {usable:?}; or, {reload}",
        reload = after_reload("ADDRESS")
    )]
    NoSuchBar { bar: u8, usable: Vec<u8> },
    #[error(
        "its memory is too short: {found} bytes where {needed} are needed; check the file, `bar=` \
         or `offset=`"
    )]
    TooShort { found: u64, needed: u64 },
    #[error(
        "its magic reads {0:#010x} and not {magic:#010x}, so nothing was written; load a coreswap \
         shell, or start `coreswap board serve`",
        magic = link::window::SIGNATURE
    )]
    NoSignature(u32),
    #[error(
        "its link protocol's version is {0}, but this coreswap speaks {ours}; rebuild the board \
         or its server with this coreswap",
        ours = link::VERSION
    )]
    Version(u32),
    #[error("it reports buffers that the protocol does not allow; see docs/protocol.md")]
    BadBuffers,
    #[error("several devices match, with serial numbers {0:?}; choose one with `serial=`")]
    Ambiguous(Vec<String>),
    #[error("its release number {0:#06x} is no known FTDI chip's; reach it with `serial:` instead")]
    UnknownChip(u16),
    #[error("an {chip} has no {lacks}; change `{option}=`")]
    ChipLacks { chip: &'static str, lacks: String, option: &'static str },
    #[error("libusb failed ({0}); replug the device, or reach it with `serial:` instead")]
    Usb(String),
    #[error(transparent)]
    Driver(#[from] DriverError),
    #[error(
        "the kernel is locked down (see /sys/kernel/security/lockdown), so it forbids mapping a \
         BAR; {advice}"
    )]
    #[non_exhaustive]
    LockedDown { advice: String },
}

/// Loading an FPGA clears its BARs, and a rescan passes over a device that the kernel knows.
fn after_reload(address: &str) -> String {
    format!(
        "if a PCI board's FPGA was reloaded, run \
         `echo 1 | sudo tee /sys/bus/pci/devices/{address}/remove` and then \
         `echo 1 | sudo tee /sys/bus/pci/rescan`"
    )
}

impl OpenError {
    /// Explains why `path` would not open. `hint` is for a path that leads to no board.
    pub(crate) fn of_path(path: &Path, source: io::Error, hint: &'static str) -> Self {
        match source.kind() {
            io::ErrorKind::NotFound => Self::Missing { what: path.display().to_string(), hint },
            io::ErrorKind::PermissionDenied => {
                Self::Denied { path: path.into(), hint: super::claim::how_to_get(path) }
            }
            io::ErrorKind::ResourceBusy => Self::InUse,
            _ => Self::Unusable { path: path.into(), source, hint },
        }
    }
}
