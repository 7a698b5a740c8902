//! Windows that are wrong from the start, or go wrong.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::time::Duration;

use coreswap_hdl::link::window;
use tempfile::NamedTempFile;

use super::rig::*;
use crate::driver::doorbell::Doorbell;
use crate::*;

const REPLY_AT: u64 = 0x1000;

fn poke(file: &File, offset: u64, words: &[u32]) {
    let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    file.write_all_at(&bytes, offset).unwrap();
}

/// A window at `offset`, as at power-on. The test plays the board.
fn idle_window(offset: u64) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    file.as_file().set_len(offset + 2 * REPLY_AT).unwrap();
    poke(file.as_file(), offset, &[0x4353_5742, 1, 8, REPLY_AT as u32]);
    poke(file.as_file(), offset + 0x40, &[0x02]);
    poke(file.as_file(), offset + REPLY_AT, &[0x82]);
    file
}

fn connect(file: &NamedTempFile, offset: u64) -> Result<Doorbell, OpenError> {
    Doorbell::open(file.path(), offset, patience(Duration::from_millis(50)))
}

/// Reads two registers, while `board` does something to the window.
fn trip(board: impl FnOnce(&File)) -> Result<[u32; 2], DriverError> {
    let (file, mut batch, mut reply) = (idle_window(0), Batch::default(), [0; 2]);
    let mut driver = connect(&file, 0).unwrap();
    driver.send(batch.read(0x1234, 2))?;
    board(file.as_file());
    driver.receive(&batch, &mut reply).map(|()| reply)
}

#[test]
fn the_layout_of_version_1_is_still_spoken() {
    let reply = trip(|file| {
        let mut asked = [0; 8];
        file.read_exact_at(&mut asked, 0x40).unwrap();
        assert_eq!(asked, [0x02, 1, 1, 0, 0x34, 0x12, 2, 0]);
        poke(file, REPLY_AT, &[0x0002_0182, 7, !0, 0x0002_0182]);
    });
    assert_eq!(reply.unwrap(), [7, !0]);
}

#[test]
fn a_failed_read_is_never_data() {
    fails_with(trip(|_| {}), "no answer within 50ms");
    fails_with(trip(|file| poke(file, 0, &[!0; 2048])), "/remove` and then");
    fails_with(trip(|file| poke(file, REPLY_AT, &[0x0002_0182, 7, !0, !0])), "all ones");
    fails_with(trip(|file| poke(file, REPLY_AT, &[0x0003_0182])), "3 words where 2");
    for len in [0, 100, REPLY_AT, REPLY_AT + 8] {
        let shrink = |file: &File| {
            poke(file, REPLY_AT, &[0x0002_0182, 7, 8, 0x0002_0182]);
            file.set_len(len).unwrap();
        };
        fails_with(trip(shrink), "shrank");
    }
}

#[test]
fn nothing_is_written_to_a_window_that_is_refused() {
    let refused = |change: &dyn Fn(&File), phrase| {
        let file = idle_window(0);
        change(file.as_file());
        let before = fs::read(file.path()).unwrap();
        fails_with(connect(&file, 0), phrase);
        assert!(fs::read(file.path()).unwrap() == before);
    };
    refused(&|file| file.set_len(0).unwrap(), "too short: 0 bytes");
    refused(&|file| file.set_len(REPLY_AT + 8).unwrap(), "too short: 4104 bytes where 4136");
    for (offset, word, phrase) in [
        (window::MAGIC, 0x1234, "magic reads 0x00001234"),
        (window::MAGIC, !0, "all ones"),
        (window::VERSION, 9, "is 9, but this coreswap speaks 1"),
        (window::CAPACITY, 7, "buffers"),
        (window::CAPACITY, 2000, "buffers"),
        (window::REPLY_AT, 0x801, "buffers"),
        (window::REPLY_AT, !3, "buffers"),
        // A dead host's batch, which the board never finishes.
        (window::DOORBELL, 0x0102, "no answer"),
    ] {
        refused(&|file| poke(file, offset as u64, &[word]), phrase);
    }
}

#[test]
fn a_window_may_lie_at_an_offset() {
    let file = idle_window(0x10000);
    fails_with(connect(&file, 0), "magic");
    let _held = connect(&file, 0x10000).unwrap();
    fails_with(connect(&file, 0x10000), "in use");
}

#[test]
fn boards_in_one_file_are_claimed_one_by_one() {
    let (file, second) = (idle_window(0), 0x10000);
    let window = fs::read(file.path()).unwrap();
    file.as_file().write_all_at(&window, second).unwrap();
    let [first, _second] = [0, second].map(|offset| connect(&file, offset).unwrap());
    fails_with(connect(&file, 0), "in use");
    fails_with(connect(&file, second), "in use");

    let link = format!("mmap:{}", file.path().display()).parse().unwrap();
    fails_with(Server::bind(&link), "in use");
    drop(first);
    let _server = Server::bind(&link).unwrap();
    let _first = connect(&file, 0).unwrap();
    fails_with(connect(&file, second), "in use");
}

#[test]
fn a_lock_on_the_whole_file_and_one_on_a_window_exclude_each_other() {
    let file = idle_window(0x10000);
    let held = connect(&file, 0x10000).unwrap();
    assert!(matches!(file.as_file().try_lock(), Err(fs::TryLockError::WouldBlock)));
    drop(held);
    file.as_file().lock().unwrap();
    fails_with(connect(&file, 0x10000), "in use");
}
