//! No bytes make a served board panic, and its answers do not depend on how they were split.
#![no_main]

use coreswap_adapters::{Batch, Driver, DriverError, EmulatedBoard, Operation, Responder};
use coreswap_emu::isa::Arch;
use coreswap_hdl::link::{ESCAPE, ESCAPE_BIT, FLAG};

/// An emulated board that is never told to run for long.
struct Brief(EmulatedBoard);

impl Driver for Brief {
    fn send(&mut self, _batch: &Batch) -> Result<(), DriverError> {
        Ok(())
    }

    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        let mut brief = Batch::default();
        for operation in batch.operations() {
            match operation {
                Operation::Read(address, count) => brief.read(address, count),
                Operation::Write(address, values) => {
                    let mut values = values.to_vec();
                    let run = coreswap_hdl::register::RUN.checked_sub(address);
                    if let Some(cycles) = run.and_then(|at| values.get_mut(usize::from(at))) {
                        *cycles %= 64;
                    }
                    brief.write(address, &values)
                }
            };
        }
        self.0.exchange(&brief, reply)
    }
}

/// A fuzzer cannot guess a CRC, so each part of the input that starts with an odd byte is made into
/// an intact frame. The others go as they are.
fn stream(mut input: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let Some(&lead) = input.split_off_first() {
        let part;
        (part, input) = input.split_at(input.len().min(usize::from(lead / 2)));
        let (1, [kind, number, payload @ ..]) = (lead % 2, part) else {
            bytes.extend(part);
            continue;
        };
        let words = payload.as_chunks::<4>().0;
        let mut frame = [&[*kind, *number, words.len() as u8, 0], words.as_flattened()].concat();
        frame.extend(crc32fast::hash(&frame).to_le_bytes());
        bytes.push(FLAG);
        for byte in frame {
            match byte {
                FLAG | ESCAPE => bytes.extend([ESCAPE, byte ^ ESCAPE_BIT]),
                _ => bytes.push(byte),
            }
        }
        bytes.push(FLAG);
    }
    bytes
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let bytes = stream(input);
    let [whole, split] = [usize::MAX, 3].map(|size| {
        let (mut responder, mut answers) = (Responder::new(24), Vec::new());
        let mut board = Brief(EmulatedBoard::new(Arch::Mips, 2));
        for chunk in bytes.chunks(size) {
            responder.feed(chunk, &mut board, &mut answers).unwrap();
        }
        answers
    });
    assert_eq!(whole, split);
});
