//! The framed protocol, and byte links that misbehave.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use coreswap_emu::isa::Arch;
use coreswap_hdl::link::kind;
use coreswap_hdl::{MAX_CORES, register};

use super::contract::{acts_as_the_board, spied};
use super::rig::*;
use crate::driver::framed::Framed;
use crate::driver::wire::Wire;
use crate::protocol::encode;
use crate::server::responder::Responder;
use crate::*;

const BRIEF: Duration = Duration::from_millis(100);

fn board() -> EmulatedBoard {
    EmulatedBoard::new(Arch::Ppc405, 1)
}

fn read_magic(driver: &mut dyn Driver) -> Result<u32, DriverError> {
    let mut reply = [0];
    driver.exchange(Batch::default().read(register::MAGIC, 1), &mut reply).map(|()| reply[0])
}

fn frame(kind: u8, number: u8, payload: &[u32]) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode(kind, number, payload, &mut bytes);
    bytes
}

#[test]
fn the_sample_of_version_1_is_still_spoken() {
    let sample = include_str!("../../../tests/samples/protocol-1.txt");
    let bytes = |mark| {
        let hex = |byte| u8::from_str_radix(byte, 16).unwrap();
        let lines = sample.lines().filter_map(move |line| line.strip_prefix(mark));
        lines.map(move |line| line.split(' ').map(hex).collect::<Vec<_>>())
    };
    let (mut responder, mut board) = (Responder::new(128), board());
    assert_eq!(bytes("> ").count(), 10);
    for (asked, expected) in bytes("> ").zip(bytes("< ")) {
        let mut answer = Vec::new();
        responder.feed(&asked, &mut board, &mut answer).unwrap();
        assert_eq!(answer, expected, "after {asked:02x?}");
    }
}

#[test]
fn faults_change_nothing_and_are_counted() {
    for (seed, (cores, cycles, period)) in
        (0..).zip([(1, 1500, 1000), (1, 300, 300), (16, 100, 1000), (MAX_CORES, 6, 1000)])
    {
        for regular in [false, true] {
            let (board, writes) = spied(cores);
            let line = Line::new(board, 2048, seed, period);
            line.far.lock().unwrap().noise.iter_mut().for_each(|noise| noise.regular = regular);
            let mut driver = Framed::connect(line.clone(), ample()).unwrap();
            acts_as_the_board(&mut driver, &writes, cores, cycles);
            let faults: u64 = line.far.lock().unwrap().noise.iter().map(|noise| noise.faults).sum();
            assert!(
                faults > 50 && driver.retries() > faults / 10,
                "{} of {faults}",
                driver.retries()
            );
        }
    }
}

#[test]
fn a_cycle_of_any_number_of_cores_is_one_frame_even_after_a_noisy_spell() {
    let line = Line::new(EmulatedBoard::new(Arch::Ppc405, MAX_CORES), 2048, 7, 500);
    let mut driver = Framed::connect(line.clone(), ample()).unwrap();
    let batch = Batch::cycle(MAX_CORES);
    let mut frames = || {
        let last = || {
            let far = &mut *line.far.lock().unwrap();
            let mut status = Vec::new();
            let hello = [&[0x7e], &frame(kind::HELLO, 0, &[])[..]].concat();
            far.responder.feed(&hello, far.board.as_mut(), &mut status).unwrap();
            let (mut decoder, mut last) = (protocol::Decoder::new(1), 0);
            let mut input = status.as_slice();
            while let Some(frame) = decoder.next(&mut input) {
                if let protocol::Frame::Intact(_, [word]) = frame {
                    last = word[1];
                }
            }
            last
        };
        let before = last();
        driver.exchange(&batch, &mut vec![0; batch.reads()]).unwrap();
        last().wrapping_sub(before)
    };
    assert!(frames() > 1);
    line.far.lock().unwrap().noise.iter_mut().for_each(|noise| noise.period = 0);
    assert_eq!((0..100).map(|_| frames()).last(), Some(1));
}

#[test]
fn a_slow_board_on_a_clean_link_costs_no_retries() {
    let (board, writes) = spied(1);
    let server = Served::new("socket", board);
    let mut driver = open(&format!("socket:{},timeout=30s", server.path.display())).unwrap();
    acts_as_the_board(driver.as_mut(), &writes, 1, 20);
    assert_eq!(driver.retries(), 0);
}

#[test]
fn a_host_that_died_anywhere_in_a_frame_leaves_a_usable_board() {
    let (board, writes) = spied(1);
    let mut line = Line::new(board, 64, 3, 0);
    for cut in 0..=18 {
        let mut earlier = Framed::connect(line.clone(), ample()).unwrap();
        earlier.send(Batch::default().read(register::VERSION, 1)).unwrap();
        for byte in &frame(kind::BATCH, 2 * cut + 2, &[0x8001_4000, 5])[..cut.into()] {
            line.write(&[*byte], Duration::ZERO).unwrap();
        }
        let mut next = Framed::connect(line.clone(), ample()).unwrap();
        assert_eq!(read_magic(&mut next).unwrap(), coreswap_hdl::MAGIC);
        assert!(writes.try_iter().count() <= 1);
    }
}

#[test]
fn a_board_that_was_reset_is_noticed() {
    let line = Line::new(board(), 64, 0, 0);
    let mut driver = Framed::connect(line.clone(), ample()).unwrap();
    line.far.lock().unwrap().responder = Responder::new(64);
    fails_with(read_magic(&mut driver), "it was reset");
    fails_with(read_magic(&mut driver), "did not finish");
}

#[test]
fn a_reply_of_the_wrong_length_is_not_data() {
    let line = Line::new(board(), 64, 0, 0);
    let mut driver = Framed::connect(line.clone(), ample()).unwrap();
    line.far.lock().unwrap().pending.extend(frame(kind::REPLY, 1, &[]));
    line.far.lock().unwrap().noise[0].period = 1;
    fails_with(read_magic(&mut driver), "0 words where 1 were due");
}

/// Answers each write with whatever a function makes of it.
struct Parrot(fn(&[u8]) -> Vec<u8>, Vec<u8>, Vec<u8>);

impl Wire for Parrot {
    fn write(&mut self, bytes: &[u8], _wait: Duration) -> std::io::Result<usize> {
        self.1 = self.0(bytes);
        Ok(bytes.len())
    }

    fn read(&mut self, _wait: Duration) -> std::io::Result<&[u8]> {
        self.2 = std::mem::take(&mut self.1);
        Ok(&self.2)
    }
}

fn status(hello: &[u8], word: u32) -> Vec<u8> {
    frame(kind::STATUS, if hello[2] == 0x7d { hello[3] ^ 0x20 } else { hello[2] }, &[word])
}

#[test]
fn far_ends_that_are_no_board_are_told_apart() {
    let greet =
        |answer, timeout| Framed::connect(Parrot(answer, vec![], vec![]), patience(timeout));
    fails_with(greet(|_| vec![], BRIEF), "no answer within 100ms");
    fails_with(greet(|_| b"login: ~#~".to_vec(), BRIEF), "`baud=`");
    fails_with(greet(|echo| echo.to_vec(), BRIEF), "no intact answer");
    let ample = ample().timeout;
    fails_with(
        greet(|hello| status(hello, 0x0080_0002), ample),
        "is 2, but this coreswap speaks 1",
    );
    fails_with(greet(|hello| status(hello, 0x0007_0001), ample), "buffers");
}

#[test]
fn an_interrupt_ends_a_wait() {
    let patience = ample();
    patience.interrupt.store(true, Relaxed);
    fails_with(Framed::connect(Parrot(|_| vec![], vec![], vec![]), patience), "interrupted");
}
