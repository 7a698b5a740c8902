//! FTDI chips, through libusb.

pub mod chip;
pub mod ftdi;

use std::path::PathBuf;
use std::time::Duration;

use chip::{Chip, Control, Mode};
use ftdi::{Ftdi, Interface};
use rusb::{Context, DeviceHandle, Direction, TransferType, UsbContext};

use super::{OpenError, claim};
use crate::sysfs::Node;

const CONTROL_TIMEOUT: Duration = Duration::from_millis(500);
/// A vendor's request from the host to the device.
const VENDOR_OUT: u8 = 0x40;
const HINT: &str = "check the cable; `coreswap board list` shows the devices that are there";

/// Which chip and channel, and what its pins speak.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selector {
    pub id: (u16, u16),
    pub serial: Option<String>,
    /// 0 for A.
    pub channel: u8,
    pub mode: Mode,
}

/// A USB device as sysfs describes it, so that none is opened to choose among them.
#[derive(Debug)]
pub struct Attached {
    node: Node,
    pub id: (u16, u16),
    pub release: u16,
    pub serial: Option<String>,
    pub product: Option<String>,
    bus: u8,
    address: u8,
}

impl Attached {
    pub fn all(sysfs: &Node) -> Vec<Self> {
        let describe = |node: Node| {
            Some(Self {
                id: (node.hex("idVendor")? as u16, node.hex("idProduct")? as u16),
                release: node.hex("bcdDevice")? as u16,
                serial: node.text("serial"),
                product: node.text("product"),
                bus: node.text("busnum")?.parse().ok()?,
                address: node.text("devnum")?.parse().ok()?,
                node,
            })
        };
        sysfs.join("bus/usb/devices").children().into_iter().filter_map(describe).collect()
    }

    pub fn find(sysfs: &Node, selector: &Selector) -> Result<Self, OpenError> {
        let Selector { id, serial, .. } = selector;
        let mut found = Self::all(sysfs);
        found.retain(|device| device.id == *id && (serial.is_none() || device.serial == *serial));
        if found.len() > 1 {
            let serials = found.into_iter().map(|device| device.serial.unwrap_or_default());
            return Err(OpenError::Ambiguous(serials.collect()));
        }
        found.pop().ok_or_else(|| {
            let with = serial.as_ref().map(|serial| format!(" with serial number {serial}"));
            let what = format!("USB device {:04x}:{:04x}{}", id.0, id.1, with.unwrap_or_default());
            OpenError::Missing { what, hint: HINT }
        })
    }

    pub fn file(&self) -> PathBuf {
        format!("/dev/bus/usb/{:03}/{:03}", self.bus, self.address).into()
    }

    /// The serial port that the kernel's driver makes of a channel.
    fn port(&self, channel: u8) -> Option<PathBuf> {
        let interface = self.node.join(format!("{}:1.{channel}", self.node.name()));
        let mut names = interface.children().into_iter().map(|child| child.name());
        names.find(|name| name.starts_with("ttyUSB")).map(|name| format!("/dev/{name}").into())
    }

    fn explain(&self, error: rusb::Error) -> OpenError {
        let (vendor, product) = self.id;
        match error {
            rusb::Error::Access => OpenError::Denied {
                path: self.file(),
                hint: format!(
                    "put the udev rule `SUBSYSTEM==\"usb\", ATTR{{idVendor}}==\"{vendor:04x}\", \
                     ATTR{{idProduct}}==\"{product:04x}\", GROUP=\"plugdev\", MODE=\"0660\"` in \
                     /etc/udev/rules.d/60-coreswap.rules, join that group, and replug the device"
                ),
            },
            rusb::Error::Busy => OpenError::InUse,
            rusb::Error::NoDevice => {
                OpenError::Missing { what: self.file().display().to_string(), hint: HINT }
            }
            other => OpenError::Usb(other.to_string()),
        }
    }
}

/// Takes a channel from the kernel's driver, which gets it back when the result is dropped.
pub fn open(sysfs: &Node, selector: &Selector) -> Result<Ftdi<impl Interface + use<>>, OpenError> {
    let &Selector { channel, mode, .. } = selector;
    let device = Attached::find(sysfs, selector)?;
    let chip = Chip::by_release(device.release).ok_or(OpenError::UnknownChip(device.release))?;
    let requests = chip.set_up(channel, mode)?;
    // Detaching the driver would pull the port from under a run that has it as `serial:`.
    if let Some(Err(OpenError::InUse)) = device.port(channel).map(|port| claim::open(&port, HINT)) {
        return Err(OpenError::InUse);
    }
    let interface = Claimed::new(&device, channel).map_err(|error| device.explain(error))?;
    Ftdi::new(interface, channel, mode, &requests)
}

struct Claimed {
    handle: DeviceHandle<Context>,
    endpoint_in: u8,
    endpoint_out: u8,
    packet_size: usize,
}

impl Claimed {
    fn new(attached: &Attached, channel: u8) -> rusb::Result<Self> {
        let device = (Context::new()?.devices()?.iter())
            .find(|device| {
                (device.bus_number(), device.address()) == (attached.bus, attached.address)
            })
            .ok_or(rusb::Error::NoDevice)?;
        let config = device.active_config_descriptor()?;
        let mut settings = config.interfaces().flat_map(|interface| interface.descriptors());
        let setting = settings.find(|setting| setting.interface_number() == channel);
        let setting = setting.ok_or(rusb::Error::NotFound)?;
        let bulk = |direction| {
            (setting.endpoint_descriptors())
                .find(|at| at.transfer_type() == TransferType::Bulk && at.direction() == direction)
                .filter(|at| [64, 512].contains(&at.max_packet_size()))
                .ok_or(rusb::Error::BadDescriptor)
        };
        let (input, output) = (bulk(Direction::In)?, bulk(Direction::Out)?);
        let handle = device.open()?;
        match handle.set_auto_detach_kernel_driver(true) {
            Ok(()) | Err(rusb::Error::NotSupported) => handle.claim_interface(channel)?,
            Err(error) => return Err(error),
        }
        let packet_size = input.max_packet_size().into();
        Ok(Self {
            handle,
            endpoint_in: input.address(),
            endpoint_out: output.address(),
            packet_size,
        })
    }
}

impl Interface for Claimed {
    fn control(&mut self, Control { request, value, index, .. }: Control) -> rusb::Result<()> {
        self.handle.write_control(VENDOR_OUT, request, value, index, &[], CONTROL_TIMEOUT).map(drop)
    }

    fn bulk_out(&mut self, bytes: &[u8], wait: Duration) -> rusb::Result<usize> {
        self.handle.write_bulk(self.endpoint_out, bytes, wait)
    }

    fn bulk_in(&mut self, buffer: &mut [u8], wait: Duration) -> rusb::Result<usize> {
        self.handle.read_bulk(self.endpoint_in, buffer, wait)
    }

    fn packet_size(&self) -> usize {
        self.packet_size
    }
}
