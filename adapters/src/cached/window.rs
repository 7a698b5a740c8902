//! One board with caches: the batches that run a window on it, or collect its lines.
//!
//! The board has no queue of messages. A batch runs it up to each message's cycle and then gives it
//! that message, which it ignores if it had to stop earlier. Such a message is given again in a later
//! batch, with its line read afresh, so it misses nothing that a system call did in between.

use std::collections::VecDeque;
use std::ops::Range;

use coreswap_emu::cache::protocol::{HomeResponse, HomeResponseKind, Side};
use coreswap_emu::isa::{Design, Features};
use coreswap_emu::mailbox::MAILBOX;
use coreswap_emu::memory::Space;
use coreswap_emu::ports::{CoreCounters, Pins};
use coreswap_hdl::{
    Caches, ability, begin_bit, command, isa, kind, message_bit, progress_bit, register, tallies,
};

use super::events::Events;
use super::ledger::Core;
use super::reservations::Reservations;
use super::{Listener, watch};
use crate::adapter::handshake::{self, Identity};
use crate::message::{Message, field, in_field};
use crate::meter::{Meter, Zone};
use crate::{Batch, Board, BoardError, Clocking, Driver, DriverError, Problem, Setup, postscript};

/// The most cycles in a window, times the cores: well under a second on the slowest board of a kind.
const EMULATED_WORK: u64 = 1 << 20;
const RTL_WORK: u64 = 1 << 14;
/// After so many cycles the tallies are read, before they can wrap.
const TALLY_EVERY: u64 = 1 << 31;
/// The most words that follow a command.
const MOST_DATA: usize = 256;
/// What the firmware logs as it takes up an answer. RV64's logs an `UPPER` with each event too.
const RESUMING_WORDS: usize = 96;

/// How much of a log to read unseen. More costs words on the link, and less a second trip.
struct Forecast {
    words: usize,
    least: usize,
}

impl Forecast {
    fn new(least: usize) -> Self {
        Self { words: least, least }
    }

    fn learn(&mut self, logged: usize) {
        self.words =
            (self.words - self.words.div_ceil(16)).max(logged + logged / 4).max(self.least);
    }
}

/// The window under way.
#[derive(Clone, Copy)]
struct Window {
    cycles: u32,
    /// How many of the queue's messages its batch has.
    messages: usize,
}

pub struct CachedBoard {
    pub name: String,
    pub driver: Box<dyn Driver>,
    identity: Identity,
    pub design: Design,
    pub features: Features,
    pub reservations: Reservations,
    shape: Caches,
    log_size: usize,
    longest_window: u64,
    /// Whether cycles may pass unrun while the board says that it is idle.
    skips: bool,
    pub cores: Vec<Core>,
    /// The first cycle that the board has not run.
    time: u64,
    idle: bool,
    /// Messages with their cycles and their cores' indexes, in order of time.
    queue: VecDeque<(u64, usize, HomeResponse)>,
    /// Commands for the start of the next batch.
    orders: Batch,
    /// For `PINS`, and whether the next window must write it. Unlike orders, it waits for a window,
    /// which first skips to the present cycle.
    levels: Vec<u32>,
    has_new_levels: bool,
    window: Option<Window>,
    /// The cycles run since the last collection.
    uncollected: u64,
    batch: Batch,
    reply: Vec<u32>,
    burst: Vec<u32>,
    running: Forecast,
    collecting: Forecast,
    pub round_trips: u64,
    pub postscript: postscript::Reader,
}

impl CachedBoard {
    pub fn connect(
        mut board: Board,
        setup: &Setup,
        space: &dyn Fn(usize) -> Space,
    ) -> Result<Self, BoardError> {
        let shaken = handshake::shake(&mut board, setup);
        let Board { name, mut driver, cores, playback, recorded, .. } = board;
        let shaken = shaken.and_then(|found| {
            let caches = found.0.caches(driver.as_mut())?.ok_or(Problem::NoCaches)?;
            Ok((found, caches))
        });
        let ((identity, design, features), (shape, log_size)) =
            shaken.map_err(|problem| BoardError { board: name.clone(), cycle: None, problem })?;
        let work = if identity.kind == kind::IN_ORDER { EMULATED_WORK } else { RTL_WORK };
        let ahead = setup.clocking == Clocking::Ahead;
        let longest = (work / identity.cores as u64).min(progress_bit::RAN.into());
        let mut board = Self {
            name,
            driver,
            identity,
            design,
            features,
            reservations: Reservations::of(identity, design, recorded || playback.is_some()),
            shape,
            log_size,
            longest_window: if ahead { longest } else { 1 },
            skips: ahead,
            running: Forecast::new(shape.cycle_words(1) + 4 * cores.len()),
            collecting: Forecast::new(4 * shape.line_event_words()),
            levels: vec![0; cores.len()],
            has_new_levels: false,
            cores: cores.into_iter().map(|number| Core::new(number, space(number))).collect(),
            time: 0,
            idle: false,
            queue: VecDeque::new(),
            orders: Batch::default(),
            window: None,
            uncollected: 0,
            batch: Batch::default(),
            reply: Vec::new(),
            burst: Vec::new(),
            round_trips: 0,
            postscript: postscript::Reader::default(),
        };
        // A reset leaves the mailboxes as they were.
        for index in 0..board.cores.len() {
            board.order_mailbox(index, 0..board.cores[index].mailbox.len());
        }
        Ok(board)
    }

    pub fn next_work(&self) -> u64 {
        match self.idle {
            false => self.time,
            true => self.queue.front().map_or(u64::MAX, |&(arrival, ..)| arrival),
        }
    }

    pub fn deliver(&mut self, arrival: u64, index: usize, message: HomeResponse) {
        let at = self.queue.partition_point(|&(earlier, ..)| earlier <= arrival);
        self.queue.insert(at, (arrival, index, message));
    }

    fn order(&mut self, addr: u32, message: Message, data: &[u32]) {
        self.orders.write(register::ADDRESS, &[&[addr, message.0], data].concat());
        self.idle = false;
    }

    fn order_mailbox(&mut self, index: usize, words: Range<usize>) {
        let data = self.cores[index].mailbox[words.clone()].to_vec();
        for (first, data) in words.step_by(MOST_DATA).zip(data.chunks(MOST_DATA)) {
            self.order(MAILBOX + 4 * first as u32, Message::new(command::MAILBOX, index), data);
        }
    }

    pub fn answer(&mut self, index: usize, mailbox: impl Iterator<Item = u32>, lanes: u64) {
        let mut changed: Option<Range<usize>> = None;
        for (at, (word, new)) in self.cores[index].mailbox.iter_mut().zip(mailbox).enumerate() {
            if std::mem::replace(word, new) != new {
                changed.get_or_insert(at..at).end = at + 1;
            }
        }
        if let Some(words) = changed {
            self.order_mailbox(index, words);
            let words = RESUMING_WORDS << u32::from(self.identity.isa == isa::RV64);
            self.running.words = self.running.words.max(words);
        }
        let words = &[lanes as u32, (lanes >> 32) as u32];
        let count = 1 + usize::from(self.cores[index].asks_double);
        self.order(0, Message::new(command::ANSWER, index), &words[..count]);
    }

    /// Returns false if the board has no pins.
    pub fn set_pins(&mut self, index: usize, pins: Pins) -> bool {
        let has_pins = self.identity.can(ability::PINS);
        if has_pins && std::mem::replace(&mut self.levels[index], pins.bits()) != pins.bits() {
            (self.has_new_levels, self.idle) = (true, false);
        }
        has_pins
    }

    pub fn sleepers(&mut self) -> Result<Vec<Option<u32>>, BoardError> {
        let read = self.identity.sleepers(self.driver.as_mut(), self.cores.len());
        read.map_err(|problem| self.error(problem))
    }

    pub fn refresh(&mut self, space: u16, addrs: &Range<u32>) {
        let line_size = self.shape.line_size;
        let addrs = addrs.start & !(line_size - 1)..addrs.end;
        for index in 0..self.cores.len() {
            let core = &mut self.cores[index];
            if core.space.id() != space {
                continue;
            }
            if core.reservation.take_if(|line| addrs.contains(line)).is_some() {
                self.order(0, Message::new(command::UNRESERVE, index), &[]);
            }
            for side in [Side::Instruction, Side::Data] {
                let ledger = &self.cores[index].l1s[side as usize];
                for line in ledger.held_within(addrs.clone(), line_size) {
                    self.burst.clear();
                    self.add_line(index, line, Message::new(command::REFRESH, index).on(side));
                    self.orders.write(register::ADDRESS, &self.burst);
                    self.idle = false;
                }
            }
        }
    }

    /// Adds a command that carries a line to the burst, from `ADDRESS` on.
    fn add_line(&mut self, index: usize, line: u32, message: Message) {
        let core = &self.cores[index];
        self.burst
            .extend([line, message.with(message_bit::RIGHTS, core.space.rights(line).bits()).0]);
        core.add_words(message.side(), (line, self.shape.line_size), &mut self.burst);
    }

    /// Adds the start of a window to the batch, with the commands that wait.
    fn begin(&mut self, grace: u64, room: usize) {
        let grace = in_field(grace.min(begin_bit::GRACE.into()) as u32, begin_bit::GRACE);
        self.batch.write(register::BEGIN, &[grace | in_field(room as u32, begin_bit::ROOM)]);
        self.batch.append(&mut self.orders);
    }

    /// The tally words that are read after each window.
    fn watched_words(&self) -> usize {
        if self.reservations == Reservations::Watched {
            self.cores.len() * tallies::WORDS
        } else {
            0
        }
    }

    /// Sends the batch that runs from `now`, and stops before `limit` at the latest.
    pub fn start_window(
        &mut self,
        now: u64,
        limit: u64,
        lookahead: u64,
        meter: &mut Meter,
    ) -> Result<(), BoardError> {
        self.batch.clear();
        if self.time < now {
            let skipped = now - std::mem::replace(&mut self.time, now);
            self.batch.write(register::SKIP_LOW, &[skipped as u32, (skipped >> 32) as u32]);
        }
        if std::mem::take(&mut self.has_new_levels) {
            self.batch.write(register::PINS, &self.levels);
        }
        let limit = limit.min(self.time.saturating_add(self.longest_window));
        // The log must have room for a last cycle, and for what every message brings about.
        let spare = self.log_size - self.shape.cycle_words(self.cores.len());
        let due = self.queue.partition_point(|&(arrival, ..)| arrival < limit);
        let messages = due.min(spare / 2 / self.shape.line_event_words());
        let limit = if messages < due { self.queue[messages].0 + 1 } else { limit };
        self.begin(lookahead - 1, spare - messages * self.shape.line_event_words());
        for at in 0..messages {
            let (arrival, index, HomeResponse { to, line, kind }) = self.queue[at];
            let about = |code, state| Message::new(code, index).on(to.side).in_state(state);
            self.burst.clear();
            self.burst.push((arrival + 1 - self.time) as u32);
            match kind {
                HomeResponseKind::Fill(state) => {
                    self.add_line(index, line.addr, about(command::FILL, state))
                }
                HomeResponseKind::Snoop(state) => {
                    self.burst.extend([line.addr, about(command::SNOOP, state).0])
                }
            }
            self.batch.write(register::UNTIL, &self.burst);
        }
        let cycles = (limit - self.time) as u32;
        self.batch.write(register::UNTIL, &[cycles]);
        if self.watched_words() > 0 {
            self.batch.read(register::TALLIES, self.watched_words());
        }
        self.batch.read(register::PROGRESS, 1 + self.running.words.min(self.log_size));
        self.window = Some(Window { cycles, messages });
        self.send(meter)
    }

    /// Waits for the window that was started in cycle `now`, if any, and passes its events on.
    pub fn finish_window(
        &mut self,
        now: u64,
        listener: &mut dyn Listener,
        meter: &mut Meter,
    ) -> Result<(), BoardError> {
        while let Some(Window { cycles, messages }) = self.window.take() {
            let watched = self.watched_words();
            let progress = self.receive(watched, meter)?;
            let ran = field(progress, progress_bit::RAN);
            if !(cycles.min(1)..=cycles).contains(&ran) {
                return Err(self.error(Problem::BadClock { ran, given: cycles }));
            }
            let start = self.time;
            self.time += u64::from(ran);
            self.uncollected += u64::from(ran);
            self.idle = self.skips && progress & progress_bit::IDLE != 0;
            let passed = self.queue.partition_point(|&(arrival, ..)| arrival < self.time);
            for (_, index, HomeResponse { to, line, kind }) in
                self.queue.drain(..passed.min(messages))
            {
                let ledger = &mut self.cores[index].l1s[to.side as usize];
                ledger
                    .snoops
                    .extend(matches!(kind, HomeResponseKind::Snoop(_)).then_some(line.addr));
            }
            let (tallies, log) = (&self.reply[..watched], &self.reply[watched + 1..]);
            let events = Events { words: log, line_words: self.shape.line_words() };
            self.running.learn(events.words.len());
            if let Err((cycle, problem)) =
                events.follow(start, now..self.time, &mut self.cores, listener)
            {
                return Err(BoardError { cycle: Some(cycle), ..self.error(problem) });
            }
            Reservations::verify(&self.cores, tallies).map_err(|problem| self.error(problem))?;
            if self.design != Design::InOrder {
                watch::pass(&mut self.cores, self.time);
            }
            // The last cycle had more messages than one batch can take.
            if passed > messages {
                self.start_window(now, self.time, 1, meter)?;
            }
        }
        if self.uncollected >= TALLY_EVERY {
            self.start_collecting(meter)?;
            self.finish_collecting(meter)?;
        }
        Ok(())
    }

    fn collecting_room(&self) -> usize {
        self.log_size - self.shape.line_event_words()
    }

    pub fn start_collecting(&mut self, meter: &mut Meter) -> Result<(), BoardError> {
        if self.uncollected == 0 {
            return Ok(());
        }
        self.batch.clear();
        self.begin(0, self.collecting_room());
        for index in 0..self.cores.len() {
            let clean = Message::new(command::CLEAN, index).on(Side::Data);
            self.batch.write(register::ADDRESS, &[0, clean.0]);
        }
        self.batch.read(register::TALLIES, self.cores.len() * tallies::WORDS);
        self.batch.read(register::PROGRESS, 1 + self.collecting.words.min(self.log_size));
        self.send(meter)
    }

    pub fn finish_collecting(&mut self, meter: &mut Meter) -> Result<(), BoardError> {
        let lines = self.cores.len() * (self.shape.l1d_size / self.shape.line_size) as usize;
        let mut words_left = lines * self.shape.line_event_words();
        while self.uncollected > 0 {
            let tally_words = self.cores.len() * tallies::WORDS;
            self.receive(tally_words, meter)?;
            let (tallies, log) = (&self.reply[..tally_words], &self.reply[tally_words + 1..]);
            self.cores
                .iter_mut()
                .zip(tallies.as_chunks().0)
                .for_each(|(core, words)| core.tally(words));
            let too_many = || self.error(Problem::BadLog("has more lines than its caches"));
            words_left = words_left.checked_sub(log.len()).ok_or_else(too_many)?;
            let events = Events { words: log, line_words: self.shape.line_words() };
            events.collect(&self.cores).map_err(|problem| self.error(problem))?;
            self.collecting.learn(log.len());
            if log.len() <= self.collecting_room() {
                self.uncollected = 0;
            }
            self.start_collecting(meter)?;
        }
        Ok(())
    }

    fn send(&mut self, meter: &mut Meter) -> Result<(), BoardError> {
        self.round_trips += 1;
        meter.enter(Zone::Driver);
        let sent = self.driver.send(&self.batch);
        self.back_from_driver(sent, meter)
    }

    /// Waits for a reply that has `PROGRESS` at `at`, and makes the rest of it the whole log.
    /// Returns `PROGRESS`.
    fn receive(&mut self, at: usize, meter: &mut Meter) -> Result<u32, BoardError> {
        let read = self.batch.reads();
        self.reply.resize(read, 0);
        meter.enter(Zone::Driver);
        let received = self.driver.receive(&self.batch, &mut self.reply);
        self.back_from_driver(received, meter)?;
        let logged = field(self.reply[at], progress_bit::LOGGED) as usize;
        if logged > self.log_size {
            return Err(self.error(Problem::BadLog("is longer than `LOG_SIZE`")));
        }
        if at == 0 && self.design == Design::InOrder {
            let words = self.reply.get(1 + logged..).unwrap_or_default();
            watch::read_postscript(&mut self.postscript, words, &self.cores);
        }
        self.reply.resize(at + 1 + logged, 0);
        if self.reply.len() > read {
            self.batch.clear();
            self.batch.read(register::LOG + (read - at - 1) as u16, self.reply.len() - read);
            self.send(meter)?;
            meter.enter(Zone::Driver);
            let received = self.driver.receive(&self.batch, &mut self.reply[read..]);
            self.back_from_driver(received, meter)?;
        }
        Ok(self.reply[at])
    }

    fn back_from_driver(
        &self,
        outcome: Result<(), DriverError>,
        meter: &mut Meter,
    ) -> Result<(), BoardError> {
        meter.enter(Zone::Adapter);
        outcome.map_err(|error| self.error(error.into()))
    }

    pub fn counters(&mut self) -> Result<Vec<CoreCounters>, BoardError> {
        let read = self.identity.counters(self.driver.as_mut(), self.cores.len());
        read.map_err(|problem| self.error(problem))
    }

    #[cold]
    fn error(&self, problem: Problem) -> BoardError {
        BoardError { board: self.name.clone(), cycle: Some(self.time), problem }
    }
}
