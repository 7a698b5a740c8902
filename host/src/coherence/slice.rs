//! A GRID tile's slice of the L2 and the directory. Consecutive lines go to consecutive tiles.

use coreswap_sim::{Commit, Component, Counters, Cycle, Inbox, Outbox, Port, Wake};

use super::directory::{Directory, Replies};
use super::dram::DramRequest;
use super::{Agent, Down, Line, Up};
use crate::model::Model;

/// Spreads lines over the tiles.
#[derive(Clone, Copy)]
pub struct Interleaving {
    tiles: u32,
    line_shift: u32,
}

impl Interleaving {
    pub fn new(model: &Model) -> Self {
        Self { tiles: model.cores as u32, line_shift: model.line_size.trailing_zeros() }
    }

    /// A line's home, and its address there. A slice's lines have no gaps, so they use all its sets.
    #[inline]
    pub fn split(self, line: Line) -> (u16, Line) {
        let index = line.addr >> self.line_shift;
        (
            (index % self.tiles) as u16,
            Line { addr: (index / self.tiles) << self.line_shift, ..line },
        )
    }

    #[inline]
    fn join(self, tile: u16, line: Line) -> Line {
        Line { addr: line.addr * self.tiles + (u32::from(tile) << self.line_shift), ..line }
    }
}

/// What reaches a slice. Lines have their addresses within it.
#[derive(Clone, Copy)]
pub enum Request {
    Message(Up),
    /// A clean eviction. It cannot ride on the miss that caused it, whose home may be another.
    Dropped(Agent, Line),
}

/// What leaves a slice.
#[derive(Clone, Copy)]
pub struct Reply {
    pub tile: u16,
    pub with_data: bool,
    pub message: Down,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "cycle {cycle}: tile{tile}.l2 is stuck: {}; this is a bug in coreswap, please report it",
    .waits.join("; ")
)]
struct Stuck {
    cycle: Cycle,
    tile: u16,
    waits: Vec<String>,
}

pub struct Slice {
    directory: Directory,
    tile: u16,
    interleaving: Interleaving,
    /// With requests open and nothing heard for this long, something is stuck.
    patience: Cycle,
    last_heard: Cycle,
}

/// The answers to a message that arrived in cycle `now`, which may be ahead of the kernel.
struct Answers<'a, Io> {
    tile: u16,
    interleaving: Interleaving,
    now: Cycle,
    io: &'a mut Io,
}

impl<Io: Commit> Replies for Answers<'_, Io> {
    fn snoop(&mut self, message: Down) {
        self.fill(message, false);
    }

    fn fill(&mut self, message: Down, with_data: bool) {
        let message = Down { line: self.interleaving.join(self.tile, message.line), ..message };
        self.io.send_at(Slice::REPLIES, self.now, Reply { tile: self.tile, with_data, message });
    }

    fn ask_memory(&mut self, request: DramRequest) {
        self.io.send_at(Slice::TO_DRAM, self.now, request);
    }
}

impl Slice {
    pub const REQUESTS: Inbox<Request> = Inbox::new(0, "requests");
    pub const FROM_DRAM: Inbox<Line> = Inbox::new(1, "from_memory");
    pub const REPLIES: Outbox<Reply> = Outbox::new(2, "replies");
    pub const TO_DRAM: Outbox<DramRequest> = Outbox::new(3, "to_memory");

    pub fn new(tile: usize, model: &Model, patience: Cycle) -> Self {
        Self {
            directory: Directory::new(model),
            tile: tile as u16,
            interleaving: Interleaving::new(model),
            patience,
            last_heard: 0,
        }
    }

    #[cold]
    fn stuck(&self, cycle: Cycle) -> Stuck {
        let describe = |(line, from, acks): (Line, Agent, usize)| {
            let addr = self.interleaving.join(self.tile, line).addr;
            let lacks = if acks > 0 { format!("{acks} acks") } else { "memory".to_owned() };
            format!("the request of {from} for line {addr:#010x} waits for {lacks}")
        };
        let mut waits: Vec<String> = self.directory.waiting().map(describe).collect();
        waits.sort();
        Stuck { cycle, tile: self.tile, waits }
    }
}

impl Component for Slice {
    const PORTS: &[Port] = &[
        Self::REQUESTS.port(),
        Self::FROM_DRAM.port(),
        Self::REPLIES.port(),
        Self::TO_DRAM.port(),
    ];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let horizon = io.safe_horizon();
        loop {
            let now = io.next_arrival(Self::FROM_DRAM).min(io.next_arrival(Self::REQUESTS));
            if now >= horizon {
                break;
            }
            self.last_heard = now;
            let answers =
                &mut Answers { tile: self.tile, interleaving: self.interleaving, now, io };
            if let Some(line) = answers.io.receive_by(Self::FROM_DRAM, now) {
                self.directory.receive_line(line, answers);
            } else if let Some(request) = answers.io.receive_by(Self::REQUESTS, now) {
                match request {
                    Request::Message(message) => self.directory.receive(message, answers),
                    Request::Dropped(holder, line) => self.directory.forget(line, holder),
                }
            }
        }
        if self.directory.is_idle() {
            return Wake::OnInput;
        }
        let deadline = self.last_heard.saturating_add(self.patience);
        if io.now() >= deadline {
            io.fail(self.stuck(deadline).into());
        }
        Wake::At(deadline)
    }

    fn report(&self, counters: &mut Counters) {
        self.directory.report(counters, Some(self.tile.into()));
    }
}
