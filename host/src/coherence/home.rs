//! BUS's home of every line: the directory, and the bus back to the cores.

use coreswap_sim::{Commit, Component, Counters, Cycle, Inbox, Outbox, Port, Wake};

use super::directory::{Directory, Replies};
use super::{HomeRequest, HomeResponse, Line};
use crate::memory::MemoryRequest;
use crate::model::Model;

pub struct Home {
    directory: Directory,
    bus: ReplyBus,
    agents: usize,
}

#[derive(Default)]
struct ReplyBus {
    line_cycles: Cycle,
    free_at: Cycle,
    snoops: u64,
    busy_cycles: u64,
}

/// The answers to a message that arrived in cycle `now`, which may be ahead of the kernel.
struct Answers<'a, Io> {
    bus: &'a mut ReplyBus,
    now: Cycle,
    io: &'a mut Io,
}

impl<Io: Commit> Answers<'_, Io> {
    fn send(&mut self, message: HomeResponse) {
        let cycle = self.bus.free_at.max(self.now);
        self.io.send_at(Home::TO_CORE.at(message.to.core.into()), cycle, message);
    }

    fn hold_bus(&mut self, cycles: Cycle) {
        self.bus.free_at = self.bus.free_at.max(self.now) + cycles;
        self.bus.busy_cycles += cycles;
    }
}

impl<Io: Commit> Replies for Answers<'_, Io> {
    fn snoop(&mut self, message: HomeResponse) {
        self.send(message);
    }

    /// The snoops for one request share a cycle of the bus.
    fn snooped(&mut self) {
        self.bus.snoops += 1;
        self.hold_bus(1);
    }

    fn fill(&mut self, message: HomeResponse, with_data: bool) {
        self.send(message);
        self.hold_bus(if with_data { self.bus.line_cycles } else { 1 });
    }

    fn ask_memory(&mut self, request: MemoryRequest) {
        self.io.send_at(Home::TO_MEMORY, self.now, request);
    }
}

impl Home {
    pub const FROM_BUS: Inbox<HomeRequest> = Inbox::new(0, "from_bus");
    pub const FROM_MEMORY: Inbox<Line> = Inbox::new(1, "from_memory");
    pub const TO_CORE: Outbox<HomeResponse> = Outbox::new(2, "to_core");
    pub const TO_MEMORY: Outbox<MemoryRequest> = Outbox::new(3, "to_memory");

    pub fn new(model: &Model, directory: Directory) -> Self {
        let bus = ReplyBus { line_cycles: model.bus_line_cycles(), ..ReplyBus::default() };
        Self { directory, bus, agents: model.agents() }
    }
}

impl Component for Home {
    const PORTS: &[Port] = &[
        Self::FROM_BUS.port(),
        Self::FROM_MEMORY.port(),
        Self::TO_CORE.port(),
        Self::TO_MEMORY.port(),
    ];

    fn width(&self, port: &Port) -> usize {
        if port.index() == Self::TO_CORE.port().index() { self.agents } else { 1 }
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let horizon = io.safe_horizon();
        loop {
            let now = io.next_arrival(Self::FROM_MEMORY).min(io.next_arrival(Self::FROM_BUS));
            if now >= horizon {
                return Wake::OnInput;
            }
            let bus = &mut self.bus;
            if let Some(line) = io.receive_by(Self::FROM_MEMORY, now) {
                self.directory.receive_line(line, &mut Answers { bus, now, io });
            } else if let Some(message) = io.receive_by(Self::FROM_BUS, now) {
                self.directory.receive(message, &mut Answers { bus, now, io });
            }
        }
    }

    fn report(&self, counters: &mut Counters) {
        self.directory.report(counters, None);
        counters.add("bus.snoops", self.bus.snoops);
        counters.add("bus.reply_cycles", self.bus.busy_cycles);
    }
}
