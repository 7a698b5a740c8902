//! Recordings of this release and of another.

use std::fs::{self, File};
use std::io::Write;

use coreswap_emu::isa::Arch;
use lz4_flex::frame::{FrameDecoder, FrameEncoder};

use super::*;
use crate::{Batch, Board, Departure, Driver, EmulatedBoard, Playback};

/// The bytes before the frame, for one board.
const HEADER: usize = 28;

/// Replays a read of `address`.
fn replay(path: &Path, address: u16) -> Result<(), Departure> {
    let playback = Playback::default();
    let mut driver = Replayer::open(&open(path).unwrap().0[0], &playback).unwrap();
    _ = driver.exchange(Batch::default().read(address, 1), &mut [0]);
    drop(driver);
    playback.verdict()
}

#[test]
fn another_release_is_named_only_when_the_run_departs() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let board = Board::new("emu", Box::new(EmulatedBoard::new(Arch::Rv32, 1)), vec![0]);
    let (recorder, mut boards) = Recorder::new(File::create(&path).unwrap(), vec![board]);
    boards[0].driver.exchange(Batch::default().read(0, 1), &mut [0]).unwrap();
    recorder.finish().unwrap();
    assert_eq!([replay(&path, 0), replay(&path, 1)], [Ok(()), Err(Departure::Differs)]);

    assert!(!is_of_first_release(&path));

    let (whole, mut ours) = (fs::read(&path).unwrap(), Vec::new());
    FrameDecoder::new(&whole[HEADER..]).read_to_end(&mut ours).unwrap();
    let (note, trips) = ours.split_at(12 + RELEASE.len().next_multiple_of(4));
    assert!(note[12..].starts_with(RELEASE.as_bytes()));
    let mut frame = FrameEncoder::new(whole[..HEADER].to_vec());
    frame.write_all(b"\xfe\xff\xff\xff\x02\0\0\0\0\0\0\x000.0.17\0\0").unwrap();
    frame.write_all(&trips[12..]).unwrap();
    fs::write(&path, frame.finish().unwrap()).unwrap();
    assert!(is_of_first_release(&path));
    let named = Departure::OtherRelease("0.0.17".into());
    assert_eq!([replay(&path, 0), replay(&path, 1)], [Ok(()), Err(named)]);
}
