//! The Verilog caches against the Rust ones, under the same random traffic and commands.
//!
//! Both sides have `tests/rtl/traffic.v` for cores. One uses its shell's caches, and the other
//! reaches the emulated board's through its pins.

use std::collections::{BTreeMap, BTreeSet};

use coreswap_emu::cache::protocol::{Side, State};
use coreswap_emu::isa::Arch;
use coreswap_emu::mailbox::MAILBOX;
use coreswap_emu::ports::Cores;
use coreswap_hdl::{
    begin_bit, command, event, message_bit, outputs, progress_bit, register, tallies,
};

use super::tests::{Noise, ask, from_root};
use super::*;
use crate::emulated::caches::BoardCaches;
use crate::message::{Message, field, in_field, logged_events};
use crate::{Adapter, Board, Setup, pins};

const ROOMY: u32 = 1500;

struct Twins {
    verilog: VerilatedBoard,
    rust: BoardCaches,
    pins: Adapter,
    cores: usize,
    now: u64,
}

impl Twins {
    fn new(shape: Caches, cores: usize) -> Self {
        let block = Block::load(&from_root("tests/rtl/traffic.toml")).unwrap();
        let [mut verilog, other] = [(); 2].map(|()| {
            VerilatedBoard::with_caches(&block, cores, Some(shape), &AtomicBool::new(false))
                .unwrap_or_else(|error| panic!("{error}"))
        });
        ask(&mut verilog, Batch::default().write(register::RESET, &[cores as u32]));
        let other = Board::new("pins", Box::new(other), (0..cores).collect());
        let pins = Adapter::connect(vec![other], &Setup::new(Arch::Rv32)).unwrap();
        Self { verilog, rust: BoardCaches::new(shape, cores), pins, cores, now: 0 }
    }

    /// Has both perform a batch of writes, compares them, and returns the events.
    fn perform(&mut self, batch: &Batch) -> Vec<Vec<u32>> {
        ask(&mut self.verilog, batch);
        self.now = self.rust.perform(batch, |memory, now| self.pins.run(memory, now)).unwrap();
        let when = format!("before cycle {}", self.now);
        let mut read = |first: u16, count: usize| {
            let rust: Vec<_> = (first..).take(count).map(|at| self.rust.read(at)).collect();
            [ask(&mut self.verilog, Batch::default().read(first, count)), rust]
        };
        let [progress, expected] = read(register::PROGRESS, 1);
        let logs = read(register::LOG, field(expected[0], progress_bit::LOGGED) as usize);
        let [counts, expected_counts] = read(register::TALLIES, self.cores * tallies::WORDS);
        let [shown, _] = read(register::OUTPUTS, self.cores * outputs::WORDS);
        let [events, expected_events] = logs.map(|log| self.events(&log));
        assert_eq!(events, expected_events, "{when}");
        assert_eq!((progress, counts), (expected, expected_counts), "{when}");
        for (core, shown) in shown.as_chunks().0.iter().enumerate() {
            assert_eq!(pins::decode_requests(shown), self.pins.requests(core, self.now), "{when}");
        }
        events
    }

    fn events(&self, log: &[u32]) -> Vec<Vec<u32>> {
        let mut events: Vec<_> =
            logged_events(log, self.rust.shape().line_words()).map(<[u32]>::to_vec).collect();
        // Changed lines come in the order of their places, which is a board's own affair.
        if events.iter().all(|words| Message(words[0]).code() == event::CHANGED) {
            events.sort();
        }
        events
    }
}

/// Stands in for the rest of a machine, and does all that it could at any time.
struct Host {
    noise: Noise,
    shape: Caches,
    cores: usize,
    /// The open `GET`s and their lines.
    gets: Vec<(Message, u32)>,
    /// The last line that each core asked for, which is the likeliest to be reserved.
    latest: Vec<u32>,
    /// Cores and the lines of their data caches, by their events.
    held: BTreeSet<(usize, u32)>,
}

impl Host {
    /// `ADDRESS`, `COMMAND` and the data. `filled` counts the `GET`s that this batch has answered.
    fn command(&mut self, filled: &mut usize) -> Vec<u32> {
        let noise = &mut self.noise;
        let core = noise.below(self.cores);
        let side = if noise.below(4) == 0 { Side::Instruction } else { Side::Data };
        let anywhere = noise.below(256) as u32 & !(self.shape.line_size - 1);
        let line = if noise.below(2) == 0 { anywhere } else { self.latest[core] };
        let rights = if noise.below(16) == 0 { noise.word() } else { 7 };
        let about =
            |code, core, side| Message::new(code, core).on(side).with(message_bit::RIGHTS, rights);
        let words = self.shape.line_words();
        let (addr, message, data) = match (noise.below(24), self.gets.get(*filled)) {
            (..12, Some(&(get, line))) => {
                *filled += 1;
                let owned = get.flag() || noise.below(2) == 0;
                let state = if owned { State::Exclusive } else { State::Shared };
                (line, about(command::FILL, get.core(), get.side()).in_state(state), words)
            }
            (12..16, _) => {
                let state = [State::Invalid, State::Shared][noise.below(2)];
                (line, about(command::SNOOP, core, side).in_state(state), 0)
            }
            (16, _) => (line, about(command::REFRESH, core, side), words),
            (17, _) => (0, Message::new(command::UNRESERVE, core), 0),
            (18..21, _) => (0, Message::new(command::ANSWER, core), 1),
            _ => (MAILBOX + 4 * noise.below(125) as u32, Message::new(command::MAILBOX, core), 4),
        };
        [addr, message.0].into_iter().chain((0..data).map(|_| noise.word())).collect()
    }

    fn window(&mut self, cycles: usize) -> Batch {
        let (mut batch, mut filled) = (Batch::default(), 0);
        let room = if self.noise.below(4) == 0 { self.noise.below(20) as u32 } else { ROOMY };
        batch.write(
            register::BEGIN,
            &[in_field(room, begin_bit::ROOM) | self.noise.below(20) as u32],
        );
        for until in 0..=cycles as u32 {
            batch.write(register::UNTIL, &[until]);
            while self.noise.below(8) < self.cores {
                batch.write(register::ADDRESS, &self.command(&mut filled));
            }
        }
        batch
    }

    fn cleaning(&self) -> Batch {
        let mut batch = Batch::default();
        batch.write(register::BEGIN, &[in_field(ROOMY, begin_bit::ROOM)]);
        for core in 0..self.cores {
            batch.write(
                register::ADDRESS,
                &[0, Message::new(command::CLEAN, core).on(Side::Data).0],
            );
        }
        batch
    }

    fn hear(&mut self, message: Message, addr: u32) {
        let cache = |message: Message| (message.core(), message.side());
        let line = (message.core(), addr);
        match (message.code(), message.state()) {
            _ if message.side() == Side::Instruction => {}
            (event::FILLED, _) => _ = self.held.insert(line),
            (event::EVICTED, _) | (event::ACK, State::Invalid) => _ = self.held.remove(&line),
            _ => {}
        }
        match message.code() {
            event::GET => {
                self.gets.push((message, addr));
                if message.flag() {
                    self.latest[message.core()] = addr;
                }
            }
            event::FILLED => self.gets.retain(|&(get, _)| cache(get) != cache(message)),
            _ => {}
        }
    }
}

fn agree(shape: [u32; 5], cores: usize) {
    let shape = Caches::from_registers(shape);
    let mut twins = Twins::new(shape, cores);
    let (gets, latest, held) = (Vec::new(), vec![0; cores], BTreeSet::new());
    let mut host = Host { noise: Noise(0), shape, cores, gets, latest, held };
    let mut seen = BTreeMap::new();
    for round in 0..60_000 {
        // Single cycles first, so that a difference is caught in the cycle that has it.
        let cycles = if round < 50_000 { 1 } else { host.noise.below(24) };
        let batch = if round % 64 == 63 { host.cleaning() } else { host.window(cycles) };
        for words in twins.perform(&batch) {
            let message = Message(words[0]);
            host.hear(message, words[1]);
            let flag = message.flag() && message.code() <= event::ACK;
            *seen.entry((message.code(), flag)).or_insert(0) += 1;
        }
        // Equal is not yet right: only a line's holder hears of others' writes.
        for core in 0..cores {
            let tally = register::TALLIES + (core * tallies::WORDS + tallies::RESERVATION) as u16;
            let reserved = twins.rust.read(tally).checked_sub(1);
            assert!(reserved.is_none_or(|line| host.held.contains(&(core, line))), "round {round}");
        }
    }
    // Every event but `ALARM`, and three of them with and without their flag.
    assert!(seen.len() == 16 && seen.values().all(|&count| count > 10), "{seen:?}");
    let failed = twins.rust.read(register::TALLIES + tallies::FAILED_STORES as u16);
    assert!(failed > 100, "{failed} conditional stores failed");
}

#[test]
#[ignore = "needs verilator"]
fn the_verilog_caches_equal_the_rust_ones_in_every_cycle() {
    agree([32, 128, 2, 256, 2], 1);
}

#[test]
#[ignore = "needs verilator"]
fn so_they_do_for_several_cores_and_odd_shapes() {
    agree([16, 64, 1, 160, 5], 3);
}
