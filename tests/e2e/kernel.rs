//! The drivers against a real Linux kernel, in QEMU: an ivshmem device stands for a PCIe board and
//! QEMU's FTDI for a USB one, each with a server behind it. `tests/kernel/init` runs the commands.
#![cfg(target_arch = "x86_64")]

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use crate::rig::{Run, simulate};
use crate::server::Server;

const ARGUMENTS: &str = "fft --cores 2 --model perf --max-cycles 1500";
const BAR_BYTES: usize = 1 << 20;

/// Boots the machine, and returns what it printed.
fn boot(folder: &Path) -> String {
    let kernel = std::env::var_os("CORESWAP_TEST_KERNEL").map(PathBuf::from);
    let kernel = kernel.expect("run this through tests/run, which fetches a kernel");
    let [bar, blank, socket, initrd] =
        ["bar", "blank", "socket", "initrd"].map(|name| folder.join(name));
    let pack = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/kernel/pack");
    let pack =
        Run::new(Command::new(pack)).arg(&kernel).args([env!("CARGO_BIN_EXE_coreswap"), ARGUMENTS]);
    pack.with(|command| command.stdout(File::create(&initrd).unwrap())).finish().exits(0);

    // Unlike the rig's own time limit, `timeout` leaves the console to show where it stuck.
    let mut qemu = Run::new(Command::new("timeout"))
        .args(["400", "qemu-system-x86_64"])
        .args(
            "-accel tcg -cpu max -m 512 -nic none -nodefaults -display none -no-reboot".split(' '),
        )
        .args(["-serial", "stdio", "-append", "console=ttyS0 loglevel=1 panic=-1", "-kernel"])
        .args([kernel.join("vmlinuz"), "-initrd".into(), initrd])
        .args(["-chardev", &format!("socket,id=ftdi,path={}", socket.display())])
        .args(["-device", "qemu-xhci,addr=0x12"])
        .args(["-device", "usb-serial,always-plugged=on,chardev=ftdi"]);
    for (slot, file) in [(0x10, &bar), (0x11, &blank)] {
        fs::write(file, vec![0; BAR_BYTES]).unwrap();
        let memory = format!("id=m{slot},size={BAR_BYTES},share=on,mem-path={}", file.display());
        qemu = qemu.args(["-object", &format!("memory-backend-file,{memory}")]);
        qemu = qemu.args(["-device", &format!("ivshmem-plain,memdev=m{slot},addr={slot:#x}")]);
    }
    let _servers = [("mmap", &bar), ("socket", &socket)]
        .map(|(link, at)| Server::start(link, at, "ppc405", 2));
    let console = qemu.timeout(Duration::from_secs(600)).finish().exits(0).stdout;
    assert!(fs::read(blank).unwrap().iter().all(|&byte| byte == 0), "a stranger's BAR was written");
    console.replace('\r', "")
}

#[test]
#[ignore = "needs qemu-system and Debian's kernel"]
fn the_drivers_work_on_a_real_kernel() {
    let soft = ARGUMENTS.split_once(' ').map(|(name, rest)| simulate(name).args(rest.split(' ')));
    let soft = soft.unwrap().finish();
    let same: &[&str] = &[soft.timing().1, "\nstatus 124"];
    let console = boot(tempfile::tempdir().unwrap().path());
    let (failed, ended) = ("\nstatus 125", "\nstatus 143");
    for (step, phrases) in [
        ("list", &["pci:0000:00:10.0,bar=2", "usb:0403:6001", "serial:/dev/ttyUSB0"][..]),
        ("pci", same),
        ("pci-check", &["\nstatus 0"]),
        ("pci-blank", &["magic reads 0x00000000", failed]),
        ("pci-empty", &["BAR 4 is empty", failed]),
        ("pci-bound", &["xhci_hcd", "unbind", failed]),
        ("pci-missing", &["rescan", failed]),
        ("pci-denied", &["no permission", "chown", failed]),
        ("pci-rival", &["in use", ended]),
        ("pci-vanished", &[", cycle ", "its memory reads", failed]),
        ("pci-disabled", &["/enable", "/remove", failed]),
        ("pci-only-rescanned", &[failed]),
        ("pci-reloaded", same),
        ("locked-down-64-bit", &["locked down", "cannot map BAR 2", failed]),
        ("locked-down", &["locked down", "mmap:/dev/uioN,offset=0", failed]),
        ("uio-list", &["mmap:/dev/uio0 ", "UIO device, 4096 bytes"]),
        ("uio-second-map", &["what UIO devices can map", failed]),
        ("uio", &["magic reads", failed]),
        ("uio-denied", &["KERNEL==\"uio0\"", failed]),
        ("usb", same),
        ("usb-fifo", same),
        ("usb-given-back", &["status 0"]),
        ("serial", same),
        ("usb-missing", &["board list", failed]),
        ("usb-denied", &["ATTR{idProduct}==\"6001\"", failed]),
        ("serial-denied", &["usermod -aG dialout", failed]),
        ("usb-rival-of-serial", &["in use", ended]),
        ("usb-rival", &["in use", ended]),
        ("usb-given-back-after-signal", &["status 0"]),
        ("usb-unplugged", &[", cycle ", "the link is gone", failed]),
    ] {
        let output = console.split("@@ ").find_map(|part| part.strip_prefix(&format!("{step}\n")));
        for phrase in phrases {
            let found = output.is_some_and(|output| output.contains(phrase));
            assert!(found, "no {phrase:?} in step {step} of:\n{console}");
        }
    }
}
