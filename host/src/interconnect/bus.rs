//! The bus from the cores to the home: one message at a time, cores in turn.

use std::collections::VecDeque;

use coreswap_sim::{Commit, Component, Counters, Cycle, Inbox, NEVER, Outbox, Port, Wake};

use super::{Connected, Fabric, Interconnect};
use crate::coherence::{Home, HomeRequest};
use crate::model::Model;

/// One L2 and one memory controller at the end of a bus.
pub struct SharedBus;

impl Interconnect for SharedBus {
    fn connect(&self, mut fabric: Fabric<'_>) -> Connected {
        let (model, directory) = (fabric.model(), fabric.directory());
        let bus = fabric.builder().add("bus", Bus::new(model));
        let home = fabric.builder().add("l2", Home::new(model, directory));
        let memory = fabric.add_memory(None);
        fabric.builder().link(bus, Bus::TO_HOME, home, Home::FROM_BUS, model.bus_latency);
        fabric.link_memory((home, Home::TO_MEMORY, Home::FROM_MEMORY), memory);
        // As part of the link, the L2's own latency lengthens every core's window.
        let back = model.l2_latency + model.link_latency;
        let response = |agent| (home.untyped(), Home::TO_CORE.at(agent), back);
        Connected {
            requests: (bus.untyped(), Bus::FROM_CORES, model.link_latency),
            responses: (0..model.agents()).map(response).collect(),
        }
    }
}

struct Bus {
    /// Each core's messages, with the cycles in which they came.
    queues: Vec<VecDeque<(Cycle, HomeRequest)>>,
    /// A bit for each core with a message.
    asking: Vec<u64>,
    /// The core that comes first in the next arbitration.
    turn: usize,
    free_at: Cycle,
    line_cycles: Cycle,
    messages: u64,
    busy_cycles: u64,
    wait_cycles: u64,
}

impl Bus {
    const FROM_CORES: Inbox<HomeRequest> = Inbox::new(0, "from_cores");
    const TO_HOME: Outbox<HomeRequest> = Outbox::new(1, "to_home");

    fn new(model: &Model) -> Self {
        Self {
            queues: vec![VecDeque::new(); model.agents()],
            asking: vec![0; model.agents().div_ceil(64)],
            turn: 0,
            free_at: 0,
            line_cycles: model.bus_line_cycles(),
            messages: 0,
            busy_cycles: 0,
            wait_cycles: 0,
        }
    }

    fn first_asking(&self, from: usize) -> Option<usize> {
        self.asking.iter().enumerate().skip(from / 64).find_map(|(word, &bits)| {
            let bits = if word == from / 64 { bits & u64::MAX << (from % 64) } else { bits };
            (bits != 0).then(|| 64 * word + bits.trailing_zeros() as usize)
        })
    }

    fn arbitrate(&mut self) -> Option<(Cycle, HomeRequest)> {
        let core = self.first_asking(self.turn).or_else(|| self.first_asking(0))?;
        self.turn = core + 1;
        let queue = &mut self.queues[core];
        if queue.len() == 1 {
            self.asking[core / 64] &= !(1 << (core % 64));
        }
        queue.pop_front()
    }

    #[inline(always)]
    fn cycle(&mut self, now: Cycle, io: &mut impl Commit) {
        while let Some(message) = io.receive_by(Self::FROM_CORES, now) {
            let core = usize::from(message.sender().core);
            self.queues[core].push_back((now, message));
            self.asking[core / 64] |= 1 << (core % 64);
        }
        if now >= self.free_at
            && let Some((came, message)) = self.arbitrate()
        {
            let cycles = if message.carries_data() { self.line_cycles } else { 1 };
            self.free_at = now + cycles;
            self.messages += 1;
            self.busy_cycles += cycles;
            self.wait_cycles += now - came;
            io.send_at(Self::TO_HOME, now, message);
        }
    }
}

impl Component for Bus {
    const PORTS: &[Port] = &[Self::FROM_CORES.port(), Self::TO_HOME.port()];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let mut now = io.now();
        let horizon = io.safe_horizon();
        while now < horizon {
            self.cycle(now, io);
            let waiting = self.asking.iter().any(|&bits| bits != 0);
            now = io.next_arrival(Self::FROM_CORES).min(if waiting { self.free_at } else { NEVER });
        }
        Wake::At(now)
    }

    fn report(&self, counters: &mut Counters) {
        counters.add("bus.requests", self.messages);
        counters.add("bus.request_cycles", self.busy_cycles);
        counters.add("bus.wait_cycles", self.wait_cycles);
    }
}
