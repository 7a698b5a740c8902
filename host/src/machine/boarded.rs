//! Cores whose L1 caches are on their boards, as one component.
//!
//! It has the links of any other that holds caches, and the rest of the machine sees no difference.

use std::ops::Range;

use coreswap_adapters::{CachedAdapter, Listener};
use coreswap_emu::cache::Uplink;
use coreswap_emu::cache::protocol::{Agent, Line, Side, State, Up};
use coreswap_emu::ports::Access;
use coreswap_sim::{Commit, Component, Counters, Cycle, Port, Wake};

use crate::near::{Exposed, FROM_HOME, Gate, Post, TO_BUS, TO_SYSTEM};

pub struct Boarded {
    pub adapter: CachedAdapter,
    followers: Followers,
    /// The gates that the system may have answered.
    touched: Vec<usize>,
}

/// Gates that are given what those on the boards were, and so make the same calls and traces.
struct Followers {
    numbers: Vec<usize>,
    gates: Vec<Gate>,
    post: Post,
}

impl Followers {
    fn index(&self, core: usize) -> usize {
        self.numbers.partition_point(|&number| number < core)
    }
}

impl Uplink for Followers {
    fn tell_home(&mut self, now: Cycle, message: Up) {
        let index = self.index(message.from.core.into());
        self.gates[index].trace.note_message(now, &message);
        self.post.tell_witness(|witness| witness.sent_from_board(now, message));
        self.post.pass_on(now, message);
    }

    fn changed(&mut self, now: Cycle, agent: Agent, line: Line, state: State) {
        self.post.changed(now, agent, line, state);
    }
}

impl Listener for Followers {
    fn left_memory(&mut self, core: usize, now: Cycle, access: &Access, pc: u32) {
        let index = self.index(core);
        self.gates[index].access(now, access, pc, &mut self.post);
    }
}

impl Boarded {
    /// `gates` are in the order of the adapter's cores.
    pub fn new(adapter: CachedAdapter, gates: Vec<Gate>, post: Post) -> Self {
        let followers = Followers { numbers: adapter.numbers(), gates, post };
        Self { adapter, followers, touched: Vec::new() }
    }
}

impl Component for Boarded {
    const PORTS: &[Port] = &[TO_SYSTEM.port(), TO_BUS.port(), FROM_HOME.port()];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let Self { adapter, followers, touched } = self;
        for index in touched.drain(..) {
            if let Some((mailbox, lanes)) = followers.gates[index].take_answer() {
                adapter.answer(followers.numbers[index], mailbox, lanes);
            }
        }
        let horizon = io.horizon();
        while let arrival = io.next_arrival(FROM_HOME)
            && let Some(message) = io.receive_by(FROM_HOME, horizon - 1)
        {
            adapter.deliver(arrival, message);
        }
        if let Err(error) = adapter.run(io.now(), horizon, io.lookahead(), followers) {
            io.fail(error.into());
        }
        followers.post.flush(io);
        Wake::At(adapter.next_work().min(io.next_arrival(FROM_HOME)))
    }

    fn report(&self, counters: &mut Counters) {
        for (&core, gate) in self.followers.numbers.iter().zip(&self.followers.gates) {
            for side in [Side::Instruction, Side::Data] {
                gate.report_cache(side, &self.adapter.counts(core, side), counters);
            }
            gate.report(counters);
        }
    }
}

impl Exposed for Boarded {
    fn gate(&mut self, index: usize) -> &mut Gate {
        self.touched.push(index);
        &mut self.followers.gates[index]
    }

    /// Every change by the system comes here, and a board needs new data for all of them.
    fn unreserve(&mut self, space: u16, addrs: &Range<u32>) {
        self.adapter.refresh(space, addrs);
    }

    /// The rights went with the data.
    fn remap(&mut self, _space: u16, _addrs: &Range<u32>) {}
}
