//! PCI devices, whose BARs sysfs lets a process map.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::doorbell::Doorbell;
use super::wait::Patience;
use super::{OpenError, claim};
use crate::sysfs::{self, Node};

pub const DEVICES: &str = "bus/pci/devices";
pub const BARS: u8 = 6;
/// In the flags of a line of `resource`.
const IS_MEMORY: u64 = 0x200;
/// The offset of the command word in configuration space, and its bit that turns the BARs on.
const COMMAND: u64 = 4;
const MEMORY_ENABLED: u8 = 0x2;

/// Opens a BAR. This changes nothing about the device, not even to enable it: it may be the wrong one.
pub fn open(
    sysfs: &Node,
    address: &str,
    bar: u8,
    patience: Patience,
) -> Result<Doorbell, OpenError> {
    let hint = "`coreswap board list` shows candidates; after loading an FPGA, run \
                `echo 1 | sudo tee /sys/bus/pci/rescan`";
    let device = sysfs.join(DEVICES).join(address);
    if !device.0.is_dir() {
        return Err(OpenError::Missing { what: format!("PCI device {address}"), hint });
    }
    if let Some(driver) = device.driver() {
        return Err(OpenError::DriverBound { address: address.into(), driver });
    }
    let usable: Vec<_> = memory_bars(&device).into_iter().map(|(bar, _)| bar).collect();
    if !usable.contains(&bar) {
        return Err(OpenError::NoSuchBar { bar, usable });
    }
    let (config, mut command) = (device.0.join("config"), [0]);
    File::open(&config)
        .and_then(|file| file.read_exact_at(&mut command, COMMAND))
        .map_err(|error| OpenError::of_path(&config, error, hint))?;
    if command[0] & MEMORY_ENABLED == 0 {
        return Err(OpenError::Disabled(address.into()));
    }
    // Never `resourceN_wc`, whose stores may pass each other.
    let path = device.0.join(format!("resource{bar}"));
    Doorbell::connect(claim::open_window(&path, 0, hint)?, &path, 0, patience)
}

/// The number and size of each BAR that can be mapped.
pub fn memory_bars(device: &Node) -> Vec<(u8, u64)> {
    let size = |line: &str| {
        let mut fields = line.split_whitespace().map(sysfs::hex);
        let (start, end, flags) = (fields.next()??, fields.next()??, fields.next()??);
        (flags & IS_MEMORY != 0 && start != 0 && end > start).then(|| end - start + 1)
    };
    let lines = device.text("resource").unwrap_or_default();
    (0..BARS).zip(lines.lines()).filter_map(|(bar, line)| Some((bar, size(line)?))).collect()
}
