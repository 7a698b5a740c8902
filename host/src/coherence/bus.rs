//! The bus from the cores to the home: one message at a time, cores in turn.

use std::collections::VecDeque;

use coreswap_sim::{Commit, Component, Counters, Cycle, Inbox, NEVER, Outbox, Port, Wake};

use super::protocol::Up;
use crate::model::Model;

pub struct Bus {
    /// Each core's messages, with the cycles in which they came.
    queues: Vec<VecDeque<(Cycle, Up)>>,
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

/// How long a line holds either direction of the bus.
pub fn line_cycles(model: &Model) -> Cycle {
    model.line_size.div_ceil(model.bus_width).into()
}

impl Bus {
    pub const FROM_CORES: Inbox<Up> = Inbox::new(0, "from_cores");
    pub const TO_HOME: Outbox<Up> = Outbox::new(1, "to_home");

    pub fn new(model: &Model) -> Self {
        Self {
            queues: vec![VecDeque::new(); model.cores],
            asking: vec![0; model.cores.div_ceil(64)],
            turn: 0,
            free_at: 0,
            line_cycles: line_cycles(model),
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

    fn arbitrate(&mut self) -> Option<(Cycle, Up)> {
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
            let core = usize::from(message.from.core);
            self.queues[core].push_back((now, message));
            self.asking[core / 64] |= 1 << (core % 64);
        }
        if now >= self.free_at
            && let Some((came, message)) = self.arbitrate()
        {
            let cycles = if message.kind.carries_data() { self.line_cycles } else { 1 };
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
