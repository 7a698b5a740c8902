//! Choosing and refusing devices, on a made-up sysfs and a mock chip.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::time::Duration;

use coreswap_emu::isa::Arch;
use mockall::Sequence;

use super::rig::*;
use crate::driver::usb::chip::{Chip, Mode, request};
use crate::driver::usb::ftdi::{Ftdi, MockInterface};
use crate::driver::usb::{Attached, Selector};
use crate::driver::window::uio_offset;
use crate::driver::wire::Wire;
use crate::driver::{claim, pci};
use crate::sysfs::Node;
use crate::*;

fn served() -> Served {
    Served::new("mmap", EmulatedBoard::new(Arch::Ppc405, 1))
}

fn plug(sysfs: &Node, port: &str, vendor: &str, serial: &str) {
    let numbers = [("idProduct", "6010\n"), ("bcdDevice", "0700\n"), ("busnum", "250\n")];
    let folder = sysfs.join("bus/usb/devices").join(port).0;
    write_files(&folder, &numbers);
    write_files(&folder, &[("idVendor", vendor), ("serial", serial), ("devnum", &port[2..])]);
}

#[test]
fn a_pci_device_is_refused_with_the_command_that_helps() {
    let server = served();
    let (sysfs, device) = fake_pci(&server);
    let open = |address, bar| pci::open(&sysfs, address, bar, ample());
    fails_with(
        open("0000:04:00.0", 2),
        "/remove`, and then run `echo 1 | sudo tee /sys/bus/pci/rescan",
    );
    for io_or_empty in [0, 1, 5] {
        fails_with(open(PCI_ADDRESS, io_or_empty), "one of its memory BARs: [2]");
    }
    let held = open(PCI_ADDRESS, 2).unwrap();
    fails_with(open(PCI_ADDRESS, 2), "in use");
    drop(held);
    fs::write(device.join("config"), [0; 6]).unwrap();
    fails_with(open(PCI_ADDRESS, 2), "0000:03:00.0/enable");
    fails_with(open(PCI_ADDRESS, 2), "0000:03:00.0/remove` and then");
    symlink("../../drivers/nvme", device.join("driver")).unwrap();
    fails_with(open(PCI_ADDRESS, 2), "kernel driver `nvme`");
}

#[test]
fn uio_is_advised_only_for_a_bar_that_it_maps() {
    let folder = tempfile::tempdir().unwrap();
    // Prefetchable, plain, 64-bit and its upper half, plain, and plain but past UIO's last.
    let flags = [0x42208, 0x40200, 0x140204, 0, 0x40200, 0x40200];
    let lines = flags.map(|flags| format!("0x1000 0x1fff {flags:#x}\n")).concat();
    write_files(folder.path(), &[("resource", &lines)]);
    let bars = pci::memory_bars(&Node(folder.path().into()));
    let second = format!("offset={}`", uio_offset(1));
    for (bar, phrase) in
        [(0, "cannot map"), (1, "offset=0`"), (2, "cannot map"), (4, &second), (5, "cannot map")]
    {
        let advice = pci::lockdown_advice(PCI_ADDRESS, &bars, bar);
        assert!(advice.contains(phrase), "BAR {bar}: {advice}");
    }
}

#[test]
fn a_usb_device_is_chosen_only_when_one_matches() {
    let folder = tempfile::tempdir().unwrap();
    let sysfs = Node(folder.path().into());
    let find = |serial: Option<&str>| {
        let serial = serial.map(str::to_owned);
        Attached::find(
            &sysfs,
            &Selector { id: (0x403, 0x6010), serial, channel: 0, mode: Mode::Fifo },
        )
    };
    plug(&sysfs, "1-1", "046d", "MOUSE");
    fails_with(find(None), "no USB device 0403:6010; check");
    plug(&sysfs, "1-2", "0403", "FT1");
    assert!(find(None).unwrap().file().ends_with("250/002"));
    plug(&sysfs, "1-3", "0403", "FT2");
    fails_with(find(None), r#"["FT1", "FT2"]; choose one with `serial=`"#);
    assert!(find(Some("FT2")).unwrap().file().ends_with("250/003"));
    fails_with(find(Some("FT3")), "with serial number FT3");
}

#[test]
fn the_list_holds_backends_that_might_be_boards() {
    let server = served();
    let (sysfs, device) = fake_pci(&server);
    symlink("../../drivers/xdma", device.join("driver")).unwrap();
    let disk = device.with_file_name("0000:04:00.0");
    write_files(&disk, &[("vendor", "0x144d"), ("resource", "0x1000 0x1fff 0x200")]);
    symlink("../../drivers/nvme", disk.join("driver")).unwrap();
    plug(&sysfs, "1-1", "046d", "MOUSE");
    plug(&sysfs, "1-2", "0403", "FT1");
    for name in ["tty/tty0", "tty/ttyUSB91", "uio/uio93", "xdma/xdma9_user", "xdma/xdma9_control"] {
        fs::create_dir_all(sysfs.join("class").join(name).0).unwrap();
    }
    for map in ["map0", "map1"] {
        write_files(&sysfs.join("class/uio/uio94/maps").join(map).0, &[("size", "0x8000\n")]);
    }
    let found = list::under(&sysfs);
    let specs = found.iter().map(|found| found.spec.parse::<Backend>().unwrap().to_string());
    assert_eq!(
        specs.collect::<Vec<_>>(),
        [
            "pci:0000:03:00.0,bar=2",
            "usb:0403:6010,serial=FT1,channel=A",
            "usb:0403:6010,serial=FT1,channel=B",
            "mmap:/dev/uio93",
            "mmap:/dev/uio94",
            &format!("mmap:/dev/uio94,offset={}", uio_offset(1)),
            "mmap:/dev/xdma9_user",
            "serial:/dev/ttyUSB91",
        ]
    );
    assert_eq!(
        found[0].description,
        "Xilinx device 10ee:7024, 32768 bytes; bound to the kernel driver xdma"
    );
    assert!(found[3].description.contains("no memory to map"));
    assert_eq!(found[5].description, "UIO device, 32768 bytes");
}

#[test]
fn a_private_file_names_its_owner() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::set_permissions(&file, Permissions::from_mode(0o600)).unwrap();
    let owner = format!("run as user {},", nix::unistd::geteuid());
    assert!(claim::how_to_get(file.path()).contains(&owner));
}

#[test]
fn a_chip_is_set_up_in_order_and_restored() {
    let mode = Mode::Uart { baud: 115_200 };
    let requests = Chip::by_release(0x0700).unwrap().set_up(1, mode).unwrap();
    let (mut chip, order) = (MockInterface::new(), &mut Sequence::new());
    for expected in requests.iter().copied().chain(Chip::restore(1)) {
        // Older chips stall on a bit mode, which a UART can do without.
        let result =
            if expected.request == request::BIT_MODE { Err(rusb::Error::Pipe) } else { Ok(()) };
        let call = chip.expect_control().withf(move |&control| control == expected);
        call.once().in_sequence(order).return_const(result);
    }
    chip.expect_bulk_in().return_const(Err(rusb::Error::NoDevice));
    let mut ftdi = Ftdi::new(chip, 1, mode, &requests).unwrap();
    fails_with(ftdi.read(Duration::ZERO), "unplugged");
}

#[test]
fn a_chip_that_refuses_the_synchronous_fifo_is_not_used() {
    let requests = Chip::by_release(0x0900).unwrap().set_up(0, Mode::SyncFifo).unwrap();
    let mut chip = MockInterface::new();
    chip.expect_control().returning(|control| match control.request {
        request::BIT_MODE => Err(rusb::Error::Pipe),
        _ => Ok(()),
    });
    fails_with(Ftdi::new(chip, 0, Mode::SyncFifo, &requests), "request 0x0b");
}
