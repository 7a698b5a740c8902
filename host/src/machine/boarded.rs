//! Cores whose L1 caches are on their boards, as one component.
//!
//! It has the links of any other that holds caches, and the rest of the machine sees no difference.

use std::collections::VecDeque;
use std::ops::Range;

use coreswap_adapters::{CachedAdapter, Listener};
use coreswap_emu::cache::Uplink;
use coreswap_emu::cache::protocol::{Agent, L1Request, Line, Side, State};
use coreswap_emu::ports::{Access, Pins, UNKNOWN_PC};
use coreswap_sim::{Commit, Component, Counters, Cycle, NEVER, Port, Wake};

use super::pins::{CoreError, Pinned};
use crate::coherence::HomeRequest;
use crate::l1_subsystem::{
    DeviceAnswer, Exposed, FROM_DEVICES, FROM_HOME, RequestQueue, TO_BUS, TO_SYSTEM, UncachedPort,
};

pub struct Boarded {
    pub adapter: CachedAdapter,
    followers: Followers,
    /// The gates that the system may have answered.
    touched: Vec<usize>,
    /// Answers of devices, each with the cycle in which its core can first see it. A board stops there.
    answers: VecDeque<(Cycle, DeviceAnswer)>,
}

/// Gates that are given what those on the boards were, and so make the same calls and traces.
struct Followers {
    numbers: Vec<usize>,
    uncached: Vec<UncachedPort>,
    queue: RequestQueue,
}

impl Followers {
    fn index(&self, core: usize) -> usize {
        self.numbers.partition_point(|&number| number < core)
    }
}

impl Uplink for Followers {
    fn tell_home(&mut self, now: Cycle, message: L1Request) {
        let index = self.index(message.from.core.into());
        let request = HomeRequest::Message(message, UNKNOWN_PC);
        self.uncached[index].trace.note_message(now, &request);
        self.queue.tell_witness(|witness| witness.sent_from_board(now, message));
        self.queue.pass_on(now, request);
    }

    fn changed(&mut self, now: Cycle, agent: Agent, line: Line, state: State) {
        self.queue.changed(now, agent, line, state);
    }
}

impl Listener for Followers {
    fn left_memory(&mut self, core: usize, now: Cycle, access: &Access, pc: u32) {
        self.left_memory_double(core, now, (access, 0), pc);
    }

    fn left_memory_double(&mut self, core: usize, now: Cycle, request: (&Access, u32), pc: u32) {
        let index = self.index(core);
        self.uncached[index].access(now, request, pc, &mut self.queue);
    }
}

impl Boarded {
    /// `uncached` are in the order of the adapter's cores.
    pub fn new(adapter: CachedAdapter, uncached: Vec<UncachedPort>, queue: RequestQueue) -> Self {
        let followers = Followers { numbers: adapter.numbers(), uncached, queue };
        Self { adapter, followers, touched: Vec::new(), answers: VecDeque::new() }
    }
}

impl Component for Boarded {
    const PORTS: &[Port] =
        &[TO_SYSTEM.port(), FROM_DEVICES.port(), TO_BUS.port(), FROM_HOME.port()];

    fn width(&self, port: &Port) -> usize {
        self.followers.queue.width(port)
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let Self { adapter, followers, touched, answers } = self;
        let (now, horizon) = (io.now(), io.horizon());
        while let arrival = io.next_arrival(FROM_DEVICES)
            && let Some(answer) = io.receive_by(FROM_DEVICES, horizon - 1)
        {
            answers.push_back((arrival + 1, answer));
        }
        while let Some((_, DeviceAnswer { core, lanes })) =
            answers.pop_front_if(|(due, _)| *due <= now)
        {
            let index = followers.index(core);
            followers.uncached[index].answer(lanes);
            touched.push(index);
        }
        let next_answer = answers.front().map_or(NEVER, |&(due, _)| due);
        for index in touched.drain(..) {
            if let Some((mailbox, lanes)) = followers.uncached[index].take_answer() {
                adapter.answer_double(followers.numbers[index], mailbox, lanes);
            }
        }
        while let arrival = io.next_arrival(FROM_HOME)
            && let Some(message) = io.receive_by(FROM_HOME, horizon - 1)
        {
            adapter.deliver(arrival, message);
        }
        if let Err(error) = adapter.run(now, horizon.min(next_answer), io.lookahead(), followers) {
            io.fail(error.into());
        }
        followers.queue.flush(io);
        let arrival = io.next_arrival(FROM_HOME).min(io.next_arrival(FROM_DEVICES));
        Wake::At(adapter.next_work().min(arrival).min(next_answer))
    }

    fn report(&self, counters: &mut Counters) {
        for (&core, uncached) in self.followers.numbers.iter().zip(&self.followers.uncached) {
            for side in [Side::Instruction, Side::Data] {
                uncached.report_cache(side, &self.adapter.counts(core, side), counters);
            }
            uncached.report(counters);
        }
    }
}

impl Exposed for Boarded {
    fn uncached(&mut self, index: usize) -> &mut UncachedPort {
        self.touched.push(index);
        &mut self.followers.uncached[index]
    }

    /// Every change by the system comes here, and a board needs new data for all of them.
    fn unreserve(&mut self, space: u16, addrs: &Range<u32>) {
        self.adapter.refresh(space, addrs);
    }

    /// The rights went with the data.
    fn remap(&mut self, _space: u16, _addrs: &Range<u32>) {}
}

impl Pinned for Boarded {
    fn set_pins(&mut self, index: usize, pins: Pins) -> Result<bool, CoreError> {
        Ok(self.adapter.set_pins(self.followers.numbers[index], pins))
    }

    fn sleepers(&mut self) -> Result<Vec<Option<u32>>, CoreError> {
        Ok(self.adapter.sleepers()?)
    }
}
