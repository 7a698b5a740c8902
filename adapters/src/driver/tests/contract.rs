//! What every driver promises: the board sees each write once and in order, and the host sees what
//! the board read.

use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use coreswap_emu::isa::Arch;
use coreswap_hdl::{MAX_CORES, register};

use super::noise::Noise;
use super::rig::*;
use crate::driver::framed::Framed;
use crate::driver::pci;
use crate::driver::usb::chip::Mode;
use crate::*;

/// A board, and each register write that it gets. A `RUN` of 0 takes longer than any usual trip.
pub fn spied(cores: usize) -> (impl Driver + 'static, Receiver<(u16, u32)>) {
    let (log, writes) = channel();
    let spy = move |_: &mut EmulatedBoard, operation: Operation, _: &mut [u32]| {
        if let Operation::Write(first, values) = operation {
            (first..).zip(values).for_each(|(address, &value)| _ = log.send((address, value)));
            if (first, values) == (register::RUN, &[0]) {
                std::thread::sleep(Duration::from_millis(40));
            }
        }
    };
    (Tampered(EmulatedBoard::new(Arch::Mips, cores), spy), writes)
}

/// Sends cycles with made-up inputs and other batches, and compares with a board that is at hand.
pub fn acts_as_the_board(
    driver: &mut dyn Driver,
    writes: &Receiver<(u16, u32)>,
    cores: usize,
    cycles: usize,
) {
    let mut random = Noise::new(cores as u64, 0);
    let mut batches = vec![Batch::default(); 4];
    batches[0].write(register::RESET, &[cores as u32]).read(register::MAGIC, 10);
    batches[1].write(register::RUN, &[0]).read(register::RAN, 0).write(register::INPUTS, &[]);
    batches[2].read(0x1f00, 3000).write(0x4000, &[0x7e7d_7e7d; 3000]).read(register::RAN, 2);
    for cycle in 0..cycles {
        let mut batch = Batch::cycle(cores);
        let [_, inputs @ .., _, run, _] = batch.words_mut() else { unreachable!() };
        inputs.fill_with(|| random.below(1 << 31) as u32);
        *run = 1 + random.below(3) as u32;
        if cycle % 5 == 0 {
            batch.write(register::RUN, &[1]).read(register::COUNTERS, 6 * cores);
        }
        batches.push(batch);
    }
    let (mut model, expected_writes) = spied(cores);
    for (index, batch) in batches.iter().enumerate() {
        let [mut found, mut expected] = [1, 2].map(|fill| vec![fill; batch.reads()]);
        driver.send(batch).unwrap();
        model.exchange(batch, &mut expected).unwrap();
        driver.receive(batch, &mut found).unwrap();
        assert!(found == expected, "the reply to batch {index} differs");
        assert!(writes.try_iter().eq(expected_writes.try_iter()), "batch {index} wrote otherwise");
    }
}

type Rig = (Box<dyn Driver>, Option<Served>);

fn keeps_the_contract<B: Driver>(
    board: impl Fn(usize) -> (B, Receiver<(u16, u32)>),
    rig: impl Fn(B) -> Rig,
) {
    for (cores, cycles) in [(2, 600), (MAX_CORES, 3)] {
        let (board, writes) = board(cores);
        let (mut driver, _server) = rig(board);
        acts_as_the_board(driver.as_mut(), &writes, cores, cycles);
        if cores < MAX_CORES {
            let report = Board::new("rig", driver, vec![]).check(&AtomicBool::new(false)).unwrap();
            assert!(report.passed(), "{report:?}");
        }
    }
}

fn served(board: impl Driver + 'static, link: &str, kind: &str, options: &str) -> Rig {
    let server = Served::new(link, board);
    let spec = format!("{kind}:{},timeout=30s{options}", server.path.display());
    (open(&spec).unwrap(), Some(server))
}

fn through_sysfs(board: impl Driver + 'static) -> Rig {
    let server = Served::new("mmap", board);
    (Box::new(pci::open(&fake_pci(&server).0, PCI_ADDRESS, 2, ample()).unwrap()), Some(server))
}

fn through_ftdi(board: impl Driver + 'static, mode: Mode, packet: usize) -> Rig {
    let chip = ftdi(Line::new(board, 512, 1, 0), mode, packet);
    (Box::new(Framed::connect(chip, ample()).unwrap()), None)
}

macro_rules! for_drivers {
    ($($name:ident: $rig:expr,)+) => { $(#[test] fn $name() { keeps_the_contract(spied, $rig); })+ };
}

for_drivers! {
    mmap: |board| served(board, "mmap", "mmap", ""),
    pci: through_sysfs,
    serial: |board| served(board, "pty", "serial", ",baud=3000000"),
    socket: |board| served(board, "socket", "socket", ""),
    slowed: |board| served(board, "socket", "socket", ",latency=20us"),
    usb_uart: |board| through_ftdi(board, Mode::Uart { baud: 12_000_000 }, 64),
    usb_fifo: |board| through_ftdi(board, Mode::SyncFifo, 512),
    smallest_buffers: |board| (Box::new(Framed::connect(Line::new(board, 8, 1, 0), ample()).unwrap()), None),
}
