//! Devices that might be boards.

use std::path::{Path, PathBuf};

use nix::unistd::{AccessFlags, access};

use crate::driver::pci;
use crate::driver::usb::Attached;
use crate::driver::usb::chip::Chip;
use crate::driver::window::uio_offset;
use crate::sysfs::Node;

const FTDI: u16 = 0x0403;
/// The top byte of a PCI bridge's class.
const BRIDGE: u64 = 0x06;
const FPGA_MAKERS: [(u64, &str); 4] =
    [(0x10ee, "Xilinx"), (0x1172, "Altera"), (0x1204, "Lattice"), (0x11aa, "Microchip")];

/// A device that might be a board.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidate {
    /// The text of a [`Backend`](crate::Backend) that reaches it.
    pub spec: String,
    /// What it is, and what stands in the way of using it.
    pub description: String,
}

/// The devices of this host that might be boards. None is opened.
pub fn candidates() -> Vec<Candidate> {
    under(&Node::root())
}

pub(crate) fn under(sysfs: &Node) -> Vec<Candidate> {
    let mut found = Vec::new();
    let mut add = |spec: String, mut description: String, file: &Path| {
        if access(file, AccessFlags::R_OK | AccessFlags::W_OK) == Err(nix::Error::EACCES) {
            description += "; no permission";
        }
        found.push(Candidate { spec, description });
    };
    for device in sysfs.join(pci::DEVICES).children() {
        let [vendor, product, class] =
            ["vendor", "device", "class"].map(|name| device.hex(name).unwrap_or_default());
        let maker = FPGA_MAKERS.iter().find(|(id, _)| *id == vendor).map(|(_, name)| *name);
        let driver = device.driver();
        if maker.is_none() && (driver.is_some() || class >> 16 == BRIDGE) {
            continue;
        }
        let bound = driver.map(|name| format!("; bound to the kernel driver {name}"));
        let (maker, bound) = (maker.unwrap_or("PCI"), bound.unwrap_or_default());
        for pci::Bar { number: bar, size, .. } in pci::memory_bars(&device) {
            add(
                format!("pci:{},bar={bar}", device.name()),
                format!("{maker} device {vendor:04x}:{product:04x}, {size} bytes{bound}"),
                &device.0.join(format!("resource{bar}")),
            );
        }
    }
    for device in Attached::all(sysfs).iter().filter(|device| device.id.0 == FTDI) {
        let Some(chip) = Chip::by_release(device.release) else { continue };
        let serial = device.serial.as_ref().map(|serial| format!(",serial={serial}"));
        let spec = format!("usb:{FTDI:04x}:{:04x}{}", device.id.1, serial.unwrap_or_default());
        let product = device.product.as_deref().unwrap_or("FTDI");
        for channel in ('A'..).take(chip.channels.into()) {
            add(
                format!("{spec},channel={channel}"),
                format!("{product} ({})", chip.name),
                &device.file(),
            );
        }
    }
    for device in sysfs.join("class/uio").children() {
        let file = PathBuf::from("/dev").join(device.name());
        let (spec, maps) = (format!("mmap:{}", file.display()), device.join("maps").children());
        if maps.is_empty() {
            let why = "uio_pci_generic maps no 64-bit or prefetchable BAR";
            add(spec.clone(), format!("UIO device; it has no memory to map ({why})"), &file);
        }
        for (number, map) in maps.iter().enumerate() {
            let offset = (number > 0).then(|| format!(",offset={}", uio_offset(number)));
            let size = map.hex("size").unwrap_or_default();
            let spec = spec.clone() + &offset.unwrap_or_default();
            add(spec, format!("UIO device, {size} bytes"), &file);
        }
    }
    for (class, part, kind, description) in [
        ("xdma", "_user", "mmap", "XDMA user BAR"),
        ("tty", "ttyUSB", "serial", "USB serial port"),
        ("tty", "ttyACM", "serial", "USB serial port"),
    ] {
        let names = sysfs.join("class").join(class).children().into_iter().map(|node| node.name());
        for name in names.filter(|name| name.contains(part)) {
            let file = PathBuf::from("/dev").join(name);
            add(format!("{kind}:{}", file.display()), description.into(), &file);
        }
    }
    found
}
