//! A tile's slice of the L2 and the directory. Consecutive lines go to consecutive tiles.

use coreswap_sim::{Commit, Component, Counters, Cycle, Inbox, Outbox, Port, Wake};

use super::directory::{Directory, Replies};
use super::{Agent, HomeRequest, HomeResponse, L1Request, L1RequestKind, Line};
use crate::memory::MemoryRequest;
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
    fn split(self, line: Line) -> (u16, Line) {
        let index = line.addr >> self.line_shift;
        (
            (index % self.tiles) as u16,
            Line { addr: (index / self.tiles) << self.line_shift, ..line },
        )
    }

    /// Addresses a request to its home. A clean eviction cannot ride on the miss that caused it,
    /// whose home may be another, so it follows by itself.
    #[inline]
    pub fn route(self, request: HomeRequest, mut send: impl FnMut(u16, SliceRequest)) {
        let (from, mut dropped) = (request.sender(), Some(request.line()));
        if let HomeRequest::Message(L1Request { line, mut kind, .. }, pc) = request {
            dropped = match &mut kind {
                L1RequestKind::Get { dropped, .. } => {
                    dropped.take().map(|addr| Line { addr, ..line })
                }
                _ => None,
            };
            let (home, line) = self.split(line);
            send(home, SliceRequest(HomeRequest::Message(L1Request { from, line, kind }, pc)));
        }
        if let Some((home, line)) = dropped.map(|line| self.split(line)) {
            send(home, SliceRequest(HomeRequest::Dropped(from, line)));
        }
    }

    /// Each core has a tile, and the devices share those from the first on.
    #[inline]
    pub fn tile_of(self, agent: Agent) -> u16 {
        if u32::from(agent.core) < self.tiles { agent.core } else { agent.core % self.tiles as u16 }
    }

    #[inline]
    fn join(self, tile: u16, line: Line) -> Line {
        Line { addr: line.addr * self.tiles + (u32::from(tile) << self.line_shift), ..line }
    }
}

/// What reaches a slice. Lines have their addresses within it.
#[derive(Clone, Copy)]
pub struct SliceRequest(pub HomeRequest);

/// What leaves a slice.
#[derive(Clone, Copy)]
pub struct Reply {
    pub tile: u16,
    pub with_data: bool,
    pub message: HomeResponse,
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
    fn snoop(&mut self, message: HomeResponse) {
        self.fill(message, false);
    }

    fn fill(&mut self, message: HomeResponse, with_data: bool) {
        let message =
            HomeResponse { line: self.interleaving.join(self.tile, message.line), ..message };
        self.io.send_at(Slice::REPLIES, self.now, Reply { tile: self.tile, with_data, message });
    }

    fn ask_memory(&mut self, request: MemoryRequest) {
        self.io.send_at(Slice::TO_MEMORY, self.now, request);
    }
}

impl Slice {
    pub const REQUESTS: Inbox<SliceRequest> = Inbox::new(0, "requests");
    pub const FROM_MEMORY: Inbox<Line> = Inbox::new(1, "from_memory");
    pub const REPLIES: Outbox<Reply> = Outbox::new(2, "replies");
    pub const TO_MEMORY: Outbox<MemoryRequest> = Outbox::new(3, "to_memory");

    pub fn new(tile: usize, model: &Model, directory: Directory, patience: Cycle) -> Self {
        Self {
            directory,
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
        Self::FROM_MEMORY.port(),
        Self::REPLIES.port(),
        Self::TO_MEMORY.port(),
    ];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let horizon = io.safe_horizon();
        loop {
            let now = io.next_arrival(Self::FROM_MEMORY).min(io.next_arrival(Self::REQUESTS));
            if now >= horizon {
                break;
            }
            self.last_heard = now;
            let answers =
                &mut Answers { tile: self.tile, interleaving: self.interleaving, now, io };
            if let Some(line) = answers.io.receive_by(Self::FROM_MEMORY, now) {
                self.directory.receive_line(line, answers);
            } else if let Some(request) = answers.io.receive_by(Self::REQUESTS, now) {
                self.directory.receive(request.0, answers);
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
