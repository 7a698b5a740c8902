//! Far ends for the drivers.

use std::collections::VecDeque;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use coreswap_emu::isa::Arch;
use tempfile::TempDir;

use super::noise::Noise;
use crate::driver::usb::chip::{Chip, Mode};
use crate::driver::usb::ftdi::{Ftdi, MockInterface};
use crate::driver::wait::Patience;
use crate::driver::wire::Wire;
use crate::server::responder::Responder;
use crate::sysfs::Node;
use crate::*;

pub const PCI_ADDRESS: &str = "0000:03:00.0";

pub fn patience(timeout: Duration) -> Patience {
    Patience { timeout, interrupt: Arc::default() }
}

/// Enough that a busy host does not fail a test.
pub fn ample() -> Patience {
    patience(Duration::from_secs(30))
}

pub fn open(spec: &str) -> Result<Box<dyn Driver>, BoardError> {
    let board =
        spec.parse::<Backend>().unwrap().open(Arch::Ppc405, vec![0], None, &Arc::default())?;
    Ok(board.unwrap().into_driver().1)
}

#[track_caller]
pub fn fails_with<T>(result: Result<T, impl std::fmt::Display>, phrase: &str) {
    let message = result.err().expect("it should have failed").to_string();
    assert!(message.contains(phrase), "no {phrase:?} in: {message}");
}

/// An emulated board whose writes and reads pass through a function, which may tamper with them.
pub struct Tampered<F>(pub EmulatedBoard, pub F);

impl<F: FnMut(&mut EmulatedBoard, Operation, &mut [u32]) + Send> Driver for Tampered<F> {
    fn send(&mut self, _batch: &Batch) -> Result<(), DriverError> {
        Ok(())
    }

    fn receive(&mut self, batch: &Batch, mut reply: &mut [u32]) -> Result<(), DriverError> {
        for operation in batch.operations() {
            let mut alone = Batch::default();
            match operation {
                Operation::Write(address, values) => alone.write(address, values),
                Operation::Read(address, count) => alone.read(address, count),
            };
            let words = reply.split_off_mut(..alone.reads()).unwrap();
            self.0.exchange(&alone, words)?;
            self.1(&mut self.0, operation, words);
        }
        Ok(())
    }
}

/// A server on a thread of its own.
pub struct Served {
    pub path: PathBuf,
    pub folder: TempDir,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<Result<(), ServeError>>>,
}

impl Served {
    pub fn new(kind: &str, mut board: impl Driver + 'static) -> Self {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("board");
        let server = Server::bind(&format!("{kind}:{}", path.display()).parse().unwrap()).unwrap();
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = Arc::clone(&stop);
        let thread = Some(thread::spawn(move || server.serve(&mut board, &stopped)));
        Self { path, folder, stop, thread }
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
        // Some tests wreck the link on purpose.
        _ = self.thread.take().map(JoinHandle::join);
    }
}

pub fn write_files(folder: &Path, files: &[(&str, &str)]) {
    fs::create_dir_all(folder).unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.join(name), text).unwrap());
}

/// Makes a sysfs with one enabled PCI device, whose BAR 2 is the served file. Returns the sysfs and
/// the device's folder.
pub fn fake_pci(served: &Served) -> (Node, PathBuf) {
    let sysfs = Node(served.folder.path().join("sys"));
    let device = sysfs.join(crate::driver::pci::DEVICES).join(PCI_ADDRESS).0;
    let bars = "0xc000 0xc0ff 0x40101\n0x0 0x0 0x0\n0xfe000000 0xfe007fff 0x40200\n";
    let (vendor, class) = (("vendor", "0x10ee\n"), ("class", "0x058000\n"));
    write_files(&device, &[vendor, class, ("device", "0x7024\n"), ("resource", bars)]);
    fs::write(device.join("config"), [0xee, 0x10, 0x24, 0x70, 0x02, 0]).unwrap();
    fs::hard_link(&served.path, device.join("resource2")).unwrap();
    (sysfs, device)
}

/// A board behind a byte link, all in this thread, so that a seed repeats a run.
pub struct FarEnd {
    pub responder: Responder,
    pub board: Box<dyn Driver>,
    /// To the board, and back.
    pub noise: [Noise; 2],
    pub pending: VecDeque<u8>,
}

#[derive(Clone)]
pub struct Line {
    pub far: Arc<Mutex<FarEnd>>,
    taken: Vec<u8>,
}

impl Line {
    pub fn new(board: impl Driver + 'static, capacity: u16, seed: u64, period: u64) -> Self {
        let far = FarEnd {
            responder: Responder::new(capacity),
            board: Box::new(board),
            noise: [Noise::new(seed, period), Noise::new(!seed, period)],
            pending: VecDeque::new(),
        };
        Self { far: Arc::new(Mutex::new(far)), taken: Vec::new() }
    }
}

impl Wire for Line {
    fn write(&mut self, bytes: &[u8], _wait: Duration) -> io::Result<usize> {
        let FarEnd { responder, board, noise: [out, back], pending } =
            &mut *self.far.lock().unwrap();
        let count = bytes.len().min(1 + out.below(200) as usize);
        let mut answers = Vec::new();
        responder.feed(&out.damage(&bytes[..count]), board.as_mut(), &mut answers).unwrap();
        pending.extend(back.damage(&answers));
        Ok(count)
    }

    fn read(&mut self, wait: Duration) -> io::Result<&[u8]> {
        let FarEnd { noise: [_, back], pending, .. } = &mut *self.far.lock().unwrap();
        let count = pending.len().min(1 + back.below(1500) as usize);
        self.taken = pending.drain(..count).collect();
        if count == 0 {
            thread::sleep(wait);
        }
        Ok(&self.taken)
    }
}

/// An FTDI chip in front of `line`: short writes, timeouts, and packets of nothing but status.
pub fn ftdi(line: Line, mode: Mode, packet: usize) -> Ftdi<MockInterface> {
    let (mut chip, mut to_board, mut from_board) = (MockInterface::new(), line.clone(), line);
    chip.expect_packet_size().return_const(packet);
    chip.expect_control().returning(|_| Ok(()));
    let mut calls = 0;
    chip.expect_bulk_out().returning(move |bytes, wait| {
        assert!(wait.as_millis() > 0, "libusb would wait for ever");
        calls += 1;
        if calls % 5 == 0 {
            Err(rusb::Error::Timeout)
        } else {
            Ok(to_board.write(bytes, wait).unwrap())
        }
    });
    chip.expect_bulk_in().returning(move |buffer, wait| {
        assert!(wait.as_millis() > 0, "libusb would wait for ever");
        assert!(buffer.len().is_multiple_of(packet), "the last packet could overflow");
        let data = from_board.read(Duration::ZERO).unwrap();
        let mut packets = data.chunks(packet - 2).collect::<Vec<_>>().join(&[0x31, 0x60][..]);
        packets.splice(..0, [0x31, 0x60]);
        buffer[..packets.len()].copy_from_slice(&packets);
        Ok(packets.len())
    });
    Ftdi::new(chip, 0, mode, &Chip::by_release(0x0700).unwrap().set_up(0, mode).unwrap()).unwrap()
}
