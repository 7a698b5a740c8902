//! A memory controller. `memory.latency` is that of the link back to its home.

use coreswap_emu::cache::protocol::Line;
use coreswap_sim::{Commit, Component, Counters, Inbox, Outbox, Port, Wake};

use super::{MainMemory, MemoryRequest};
use crate::counters::add_under;

pub struct Controller {
    tile: Option<usize>,
    timing: Box<dyn MainMemory>,
    reads: u64,
    writes: u64,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "cycle {now}: the main memory started an access in cycle {turn}, before it came; mend that part"
)]
struct BackInTime {
    now: u64,
    turn: u64,
}

impl Controller {
    pub const REQUESTS: Inbox<MemoryRequest> = Inbox::new(0, "requests");
    pub const LINES: Outbox<Line> = Outbox::new(1, "lines");

    pub fn new(tile: Option<usize>, timing: Box<dyn MainMemory>) -> Self {
        Self { tile, timing, reads: 0, writes: 0 }
    }
}

impl Component for Controller {
    const PORTS: &[Port] = &[Self::REQUESTS.port(), Self::LINES.port()];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        while let Some(request) = io.receive(Self::REQUESTS) {
            let (now, turn) = (io.now(), self.timing.access(io.now(), request));
            if turn < now {
                io.fail(BackInTime { now, turn }.into());
            } else if request.is_write {
                self.writes += 1;
            } else {
                self.reads += 1;
                io.send_at(Self::LINES, turn, request.line);
            }
        }
        Wake::OnInput
    }

    fn report(&self, counters: &mut Counters) {
        let tile = self.tile.map(|tile| format!("tile{tile}"));
        add_under(counters, tile.as_deref(), "memory.", |own| {
            own.add("reads", self.reads);
            own.add("writes", self.writes);
            self.timing.report(own);
        });
    }
}
