//! The shell at its registers, and each front end at its pins against the software's protocol.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use coreswap_hdl::link::{self, kind, window};
use coreswap_hdl::{Design, Tool, register};

use super::*;
use crate::protocol::encode;
use crate::server::responder::Responder;

const COPIES: usize = 2;
const CAPACITY: usize = 128;

// The operations of pins.v.
const SEND: u64 = 1;
const EXPECT: u64 = 2;
const WRITE: u64 = 3;
const READ: u64 = 4;
const POLL: u64 = 5;
const WRITE_PART: u64 = 6;

pub fn from_root(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn mixer() -> Block {
    Block::load(&from_root("hdl/tests/samples/block-format-1.toml")).unwrap()
}

fn board() -> VerilatedBoard {
    VerilatedBoard::new(&mixer(), COPIES, &AtomicBool::new(false))
        .unwrap_or_else(|error| panic!("{error}"))
}

pub fn ask(board: &mut VerilatedBoard, batch: &Batch) -> Vec<u32> {
    let mut reply = vec![0; batch.reads()];
    board.exchange(batch, &mut reply).unwrap();
    reply
}

#[test]
#[ignore = "needs verilator"]
fn any_block_runs_ahead_and_shows_its_mealy_outputs() {
    let board = &mut board();
    ask(board, Batch::default().write(register::RESET, &[1]));
    let mut run = |inputs: &[u32], cycles| {
        let mut batch = Batch::default();
        batch.write(register::INPUTS, inputs).write(register::RUN, &[cycles]);
        ask(board, batch.read(register::RAN, 7))
    };
    // `RAN`, then `masked` and the two words of `total`. The second copy stays in reset.
    assert_eq!(run(&[!0, 2, 0xff, 1, 1, 1], 0), [0, 1, 1, 0, 0, 0, 0]);
    assert_eq!(run(&[!0, 2, 0xfe], 0), [0, 0, 1, 0, 0, 0, 0]);
    assert_eq!(run(&[], 3), [3, 0, 1, 0, 0, 0, 0]);
    assert_eq!(run(&[], 100), [2, 0, 0, 3, 0, 0, 0]);
    assert_eq!(run(&[0; 6], 70_000), [70_000, 0, 0, 3, 0, 0, 0]);
}

pub struct Noise(pub u32);

impl Noise {
    pub fn word(&mut self) -> u32 {
        self.0 += 1;
        crc32fast::hash(&self.0.wrapping_mul(0x9e37_79b9).to_le_bytes())
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.word() as usize % limit
    }

    /// The `number`th batch. Some fill a buffer, and many hold bytes that must be escaped.
    fn batch(&mut self, number: u8) -> Batch {
        let mut batch = Batch::default();
        match number {
            4 => _ = batch.write(register::RESET, &[2]),
            5 => _ = batch.write(register::INPUTS, &[0x7e7d_7e20; CAPACITY - 1]),
            6 => _ = batch.write(register::RUN, &[9]).read(register::RAN - 121, CAPACITY),
            7 => _ = batch.read(0, 0).write(0, &[]).read(0, 12).read(0xffff, 3),
            8 => {}
            _ => {
                let inputs: Vec<u32> = (0..self.below(7)).map(|_| self.word()).collect();
                batch.write(register::INPUTS + self.below(3) as u16, &inputs);
                batch.write(register::RUN, &[self.below(9) as u32]);
                batch.read(register::RAN, 1 + self.below(7));
            }
        }
        batch
    }
}

fn step(operation: u64, address: usize, value: u32) -> String {
    format!("{:x}\n", operation << 48 | (address as u64) << 32 | u64::from(value))
}

/// The protocol's sample, and then good and bad frames with the software's answers.
fn frames_script() -> String {
    let (mut noise, mut frames) = (Noise(0), Vec::new());
    let sample = include_str!("../../tests/samples/protocol-1.txt");
    for line in sample.lines().filter_map(|line| line.strip_prefix("> ")) {
        frames.push(line.split(' ').map(|hex| u8::from_str_radix(hex, 16).unwrap()).collect());
    }
    let frame = |kind, number, payload: &[u32]| {
        let mut bytes = Vec::new();
        encode(kind, number, payload, &mut bytes);
        bytes
    };
    frames.push(frame(kind::BATCH, 4, &[0; CAPACITY + 1]));
    for number in 4..40 {
        let good = frame(kind::BATCH, number, noise.batch(number).words());
        let (mut bad, at) = (good.clone(), 1 + noise.below(good.len() - 2));
        match number % 7 {
            0 => _ = bad.remove(at),
            1 => bad.insert(at, 0x55),
            2 => bad[at] = if bad[at] == 1 { 2 } else { 1 },
            3 => bad = frame(kind::BATCH, number + 1, &[]),
            4 => bad = frame(kind::REPLY, number, &[1]),
            5 => bad = [&[0x11, link::FLAG], &frame(kind::HELLO, link::ESCAPE, &[])[..]].concat(),
            _ => {}
        }
        frames.extend([bad, good]);
    }
    let (mut responder, mut board) = (Responder::new(CAPACITY as u16), board());
    let mut script = String::new();
    for frame in frames {
        let mut answer = Vec::new();
        responder.feed(&frame, &mut board, &mut answer).unwrap();
        script.extend(frame.iter().map(|&byte| step(SEND, 0, byte.into())));
        script.extend(answer.iter().map(|&byte| step(EXPECT, 0, byte.into())));
    }
    script + "0\n"
}

/// The doorbell protocol, for more batches than there are numbers.
fn window_script() -> String {
    const REPLY: usize = 8 * CAPACITY;
    let (mut noise, mut board) = (Noise(0), board());
    let header =
        |kind: u8, number: u8, length: usize| u32::from_le_bytes([kind, number, length as u8, 0]);
    let mut steps = vec![
        step(READ, window::MAGIC, window::SIGNATURE),
        step(READ, window::VERSION, link::VERSION.into()),
        step(READ, window::CAPACITY, CAPACITY as u32),
        step(READ, window::REPLY_AT, REPLY as u32),
        step(WRITE_PART, window::DOORBELL, header(kind::BATCH, 1, 0)),
        step(READ, window::DOORBELL, header(kind::BATCH, 0, 0)),
        step(READ, REPLY, header(kind::REPLY, 0, 0)),
    ];
    for number in (1..=255).chain(0..4) {
        let batch = noise.batch(number);
        let (words, reply) = (batch.words(), ask(&mut board, &batch));
        let done = header(kind::REPLY, number, reply.len());
        steps.extend(
            (1..).zip(words).map(|(at, &word)| step(WRITE, window::DOORBELL + 4 * at, word)),
        );
        steps.push(step(WRITE, window::DOORBELL, header(kind::BATCH, number, words.len())));
        steps.push(step(POLL, REPLY, done));
        let read = reply.into_iter().chain([done]);
        steps.extend((1..).zip(read).map(|(at, word)| step(READ, REPLY + 4 * at, word)));
    }
    steps.concat() + "0\n"
}

/// Builds pins.v with `builder`, and has `sh` run what came of it.
fn play(builder: Tool, options: &str, command: &str) {
    let (block, folder) = (mixer(), tempfile::tempdir().unwrap());
    let work = folder.path();
    let scripts = [("frames.hex", frames_script()), ("window.hex", window_script())];
    let [bytes, words] = scripts.map(|(name, script)| {
        fs::write(work.join(name), &script).unwrap();
        script.lines().count() - 1
    });
    let mut args: Vec<PathBuf> = options.split(' ').map(Into::into).collect();
    let mut written = HashSet::new();
    for front_end in [FrontEnd::Uart { clocks_per_bit: 12 }, FrontEnd::Ft245, FrontEnd::Axi] {
        for (name, text) in Design::new(&block, COPIES, front_end).files() {
            if written.insert(name) {
                fs::write(work.join(name), text).unwrap();
                args.push(name.into());
            }
        }
    }
    args.extend(block.sources().unwrap().paths.into_iter().chain([from_root("tests/rtl/pins.v")]));
    let ran = builder
        .run(work, args)
        .and_then(|_| Tool { name: "sh", ..builder }.run(work, ["-c", command]));
    let (said, _) = ran.unwrap_or_else(|error| panic!("{error}"));
    let passed = format!("PASSED after {bytes}, {bytes} and {words} steps");
    assert!(said.contains(&passed) && !said.contains("FAILED"), "{said}");
}

#[test]
#[ignore = "needs verilator and iverilog"]
fn front_ends_keep_the_protocols_at_their_pins_in_icarus() {
    play(Tool { name: "iverilog", install: "apt install iverilog" }, "-s pins", "vvp a.out");
}

#[test]
#[ignore = "needs verilator"]
fn front_ends_keep_the_protocols_at_their_pins_in_verilator() {
    let options = "--binary --top-module pins --timescale 1ns/1ps -Wno-fatal \
                   -MAKEFLAGS OPT_FAST=-O0 -MAKEFLAGS OPT_GLOBAL=-O0";
    play(Tool { name: "verilator", install: "apt install verilator" }, options, "obj_dir/Vpins");
}
