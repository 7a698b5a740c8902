//! PCI devices, whose BARs sysfs lets a process map.

use std::fs::File;
use std::io::ErrorKind::PermissionDenied;
use std::os::unix::fs::FileExt;

use super::doorbell::Doorbell;
use super::wait::Patience;
use super::window::uio_offset;
use super::{OpenError, claim};
use crate::sysfs::{self, Node};

pub const DEVICES: &str = "bus/pci/devices";
pub const BARS: u8 = 6;
/// In the flags of a line of `resource`.
const IS_MEMORY: u64 = 0x200;
const IS_PREFETCHABLE: u64 = 0x2000;
const IS_64_BIT: u64 = 0x10_0000;
/// `uio_pci_generic` looks only at this many BARs.
const UIO_BARS: u8 = 5;
/// The offset of the command word in configuration space, and its bit that turns the BARs on.
const COMMAND: u64 = 4;
const MEMORY_ENABLED: u8 = 0x2;

/// A BAR that can be mapped.
pub struct Bar {
    pub number: u8,
    pub size: u64,
    flags: u64,
}

impl Bar {
    fn suits_uio(&self) -> bool {
        self.number < UIO_BARS && self.flags & (IS_PREFETCHABLE | IS_64_BIT) == 0
    }
}

/// Opens a BAR. This changes nothing about the device, not even to enable it: it may be the wrong one.
pub fn open(
    sysfs: &Node,
    address: &str,
    bar: u8,
    patience: Patience,
) -> Result<Doorbell, OpenError> {
    let hint = "`coreswap board list` shows candidates; after loading an FPGA, remove the device \
                that it was before, if any, with \
                `echo 1 | sudo tee /sys/bus/pci/devices/ADDRESS/remove`, and then run \
                `echo 1 | sudo tee /sys/bus/pci/rescan`";
    let device = sysfs.join(DEVICES).join(address);
    if !device.0.is_dir() {
        return Err(OpenError::Missing { what: format!("PCI device {address}"), hint });
    }
    if let Some(driver) = device.driver() {
        return Err(OpenError::DriverBound { address: address.into(), driver });
    }
    let bars = memory_bars(&device);
    let usable: Vec<_> = bars.iter().map(|bar| bar.number).collect();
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
    match Doorbell::connect(claim::open_window(&path, 0, hint)?, &path, 0, patience) {
        Err(OpenError::Unusable { source, .. }) if source.kind() == PermissionDenied => {
            Err(OpenError::LockedDown { advice: lockdown_advice(address, &bars, bar) })
        }
        result => result,
    }
}

/// How a driver can map the BAR with this `number` on a process's behalf.
pub fn lockdown_advice(address: &str, bars: &[Bar], number: u8) -> String {
    let Some(map) = bars.iter().filter(|bar| bar.suits_uio()).position(|bar| bar.number == number)
    else {
        return format!(
            "uio_pci_generic cannot map BAR {number} either, since it takes only BARs 0 to 4 that \
             are 32-bit and not prefetchable; build the PCIe bridge with such a BAR, or use \
             `mmap:` with a signed driver of the bridge's maker, such as XDMA"
        );
    };
    format!(
        "run `sudo modprobe uio_pci_generic`, \
         `echo uio_pci_generic | sudo tee /sys/bus/pci/devices/{address}/driver_override` and \
         `echo {address} | sudo tee /sys/bus/pci/drivers_probe`, and then use \
         `mmap:/dev/uioN,offset={}`, with the N that `coreswap board list` shows",
        uio_offset(map)
    )
}

pub fn memory_bars(device: &Node) -> Vec<Bar> {
    let parse = |(number, line): (u8, &str)| {
        let mut fields = line.split_whitespace().map(sysfs::hex);
        let (start, end, flags) = (fields.next()??, fields.next()??, fields.next()??);
        let is_usable = flags & IS_MEMORY != 0 && start != 0 && end > start;
        is_usable.then(|| Bar { number, size: end - start + 1, flags })
    };
    (0..BARS).zip(device.text("resource").unwrap_or_default().lines()).filter_map(parse).collect()
}
