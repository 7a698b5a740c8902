//! Main memory. Its latency is that of the link back to the home.

use coreswap_sim::{Commit, Component, Counters, Cycle, Inbox, Outbox, Port, Wake};

use super::directory::add_for_tile;
use super::protocol::Line;
use crate::model::Model;

#[derive(Clone, Copy, Debug)]
pub enum DramRequest {
    Read(Line),
    Write,
}

pub struct Dram {
    tile: Option<usize>,
    interval: Cycle,
    free_at: Cycle,
    reads: u64,
    writes: u64,
}

impl Dram {
    pub const REQUESTS: Inbox<DramRequest> = Inbox::new(0, "requests");
    pub const LINES: Outbox<Line> = Outbox::new(1, "lines");

    pub fn new(tile: Option<usize>, model: &Model) -> Self {
        Self { tile, interval: model.memory_interval, free_at: 0, reads: 0, writes: 0 }
    }
}

impl Component for Dram {
    const PORTS: &[Port] = &[Self::REQUESTS.port(), Self::LINES.port()];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        while let Some(request) = io.receive(Self::REQUESTS) {
            let turn = self.free_at.max(io.now());
            self.free_at = turn + self.interval;
            match request {
                DramRequest::Read(line) => {
                    self.reads += 1;
                    io.send_at(Self::LINES, turn, line);
                }
                DramRequest::Write => self.writes += 1,
            }
        }
        Wake::OnInput
    }

    fn report(&self, counters: &mut Counters) {
        add_for_tile(counters, self.tile, "memory.reads", self.reads);
        add_for_tile(counters, self.tile, "memory.writes", self.writes);
    }
}
