//! The home of every line: the L2, the snoop filter, and the bus back to the cores.

use std::collections::VecDeque;

use coreswap_sim::{Commit, Component, Counters, Cycle, Inbox, Outbox, Port, Wake};
use rustc_hash::FxHashMap;

use super::bus::line_cycles;
use super::dram::DramRequest;
use super::filter::Filter;
use super::l2_tags::L2Tags;
use super::protocol::{Agent, Down, DownKind, Line, State, Up, UpKind};
use crate::model::Model;

#[derive(Clone, Copy)]
struct Get {
    from: Agent,
    exclusive: bool,
}

/// A request that waits for acks or for memory, and those that wait for it.
struct Open {
    get: Get,
    acks_due: usize,
    queue: VecDeque<Get>,
}

#[derive(Default)]
struct Counts {
    accesses: u64,
    misses: u64,
    writebacks: u64,
    snoops: u64,
    reply_cycles: u64,
}

pub struct Home {
    tags: L2Tags,
    filter: Filter,
    open: FxHashMap<Line, Open>,
    cores: usize,
    /// When the message in hand arrived, which may be ahead of the kernel.
    now: Cycle,
    line_cycles: Cycle,
    /// When the bus back to the cores is next free.
    reply_free_at: Cycle,
    counts: Counts,
}

impl Home {
    pub const FROM_BUS: Inbox<Up> = Inbox::new(0, "from_bus");
    pub const FROM_DRAM: Inbox<Line> = Inbox::new(1, "from_memory");
    pub const TO_CORE: Outbox<Down> = Outbox::new(2, "to_core");
    pub const TO_DRAM: Outbox<DramRequest> = Outbox::new(3, "to_memory");

    pub fn new(model: &Model) -> Self {
        Self {
            tags: L2Tags::new(model.l2, model.line_size),
            filter: Filter::new(model.line_size),
            open: FxHashMap::default(),
            cores: model.cores,
            now: 0,
            line_cycles: line_cycles(model),
            reply_free_at: 0,
            counts: Counts::default(),
        }
    }

    fn receive(&mut self, Up { from, line, kind }: Up, io: &mut impl Commit) {
        if kind.carries_data() {
            self.install(line, true, io);
        }
        match kind {
            UpKind::Get { exclusive, dropped } => {
                if let Some(addr) = dropped {
                    self.forget(Line { addr, ..line }, from);
                }
                let get = Get { from, exclusive };
                match self.open.get_mut(&line) {
                    Some(open) => open.queue.push_back(get),
                    None => self.serve(line, Some(get), VecDeque::new(), io),
                }
            }
            UpKind::WriteBack => self.forget(line, from),
            UpKind::Ack { .. } => {
                let open = self.open.get_mut(&line).expect("an ack answers an open request");
                open.acks_due -= 1;
                let get = open.get;
                if open.acks_due == 0 && self.supply(line, get, io) {
                    self.close(line, io);
                }
            }
        }
    }

    /// Serves `first` and then `queue`, until a request has to wait.
    fn serve(
        &mut self,
        line: Line,
        first: Option<Get>,
        mut queue: VecDeque<Get>,
        io: &mut impl Commit,
    ) {
        let mut next = first.or_else(|| queue.pop_front());
        while let Some(get) = next {
            let acks_due = self.snoop(line, get, io);
            if acks_due > 0 || !self.supply(line, get, io) {
                self.open.insert(line, Open { get, acks_due, queue });
                return;
            }
            next = queue.pop_front();
        }
    }

    fn close(&mut self, line: Line, io: &mut impl Commit) {
        if let Some(Open { queue, .. }) = self.open.remove(&line) {
            self.serve(line, None, queue, io);
        }
    }

    /// Snoops the holders that are in a request's way, all in one bus cycle. Returns how many.
    fn snoop(&mut self, line: Line, get: Get, io: &mut impl Commit) -> usize {
        if !get.exclusive && !self.filter.is_owned(line) {
            return 0;
        }
        let cycle = self.reply_free_at.max(self.now);
        let kind = DownKind::Snoop(if get.exclusive { State::Invalid } else { State::Shared });
        let mut snooped = 0;
        self.filter.with_holders(line, |holders| {
            for &to in holders.iter().filter(|&&agent| agent != get.from) {
                io.send_at(Self::TO_CORE.at(to.core.into()), cycle, Down { to, line, kind });
                snooped += 1;
            }
        });
        if snooped > 0 {
            self.counts.snoops += 1;
            self.book_reply(1);
        }
        snooped
    }

    /// Fills a request that nobody is in the way of, or else asks memory and returns false.
    fn supply(&mut self, line: Line, get: Get, io: &mut impl Commit) -> bool {
        let upgrade =
            get.exclusive && self.filter.with_holders(line, |holders| holders.contains(&get.from));
        if !upgrade {
            self.counts.accesses += 1;
            if !self.tags.hit(line) {
                self.counts.misses += 1;
                io.send_at(Self::TO_DRAM, self.now, DramRequest::Read(line));
                return false;
            }
        }
        self.fill(line, get, upgrade, io);
        true
    }

    fn fill(
        &mut self,
        line: Line,
        Get { from: to, exclusive }: Get,
        upgrade: bool,
        io: &mut impl Commit,
    ) {
        match exclusive {
            true => self.filter.give(line, to),
            false => self.filter.add(line, to),
        }
        let kind = DownKind::Fill(if self.filter.is_owned(line) {
            State::Exclusive
        } else {
            State::Shared
        });
        let cycle = self.book_reply(if upgrade { 1 } else { self.line_cycles });
        io.send_at(Self::TO_CORE.at(to.core.into()), cycle, Down { to, line, kind });
    }

    /// Takes the reply bus for some cycles, and returns the first.
    fn book_reply(&mut self, cycles: Cycle) -> Cycle {
        let first = self.reply_free_at.max(self.now);
        self.reply_free_at = first + cycles;
        self.counts.reply_cycles += cycles;
        first
    }

    fn install(&mut self, line: Line, dirty: bool, io: &mut impl Commit) {
        if self.tags.install(line, dirty) {
            self.counts.writebacks += 1;
            io.send_at(Self::TO_DRAM, self.now, DramRequest::Write);
        }
    }

    /// Notes an eviction.
    fn forget(&mut self, line: Line, holder: Agent) {
        self.filter.retain(line, |agent| agent != holder);
    }
}

impl Component for Home {
    const PORTS: &[Port] = &[
        Self::FROM_BUS.port(),
        Self::FROM_DRAM.port(),
        Self::TO_CORE.port(),
        Self::TO_DRAM.port(),
    ];

    fn width(&self, port: &Port) -> usize {
        if port.index() == Self::TO_CORE.port().index() { self.cores } else { 1 }
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let horizon = io.safe_horizon();
        loop {
            self.now = io.next_arrival(Self::FROM_DRAM).min(io.next_arrival(Self::FROM_BUS));
            if self.now >= horizon {
                return Wake::OnInput;
            }
            if let Some(line) = io.receive_by(Self::FROM_DRAM, self.now) {
                self.install(line, false, io);
                self.fill(line, self.open[&line].get, false, io);
                self.close(line, io);
            } else if let Some(message) = io.receive_by(Self::FROM_BUS, self.now) {
                self.receive(message, io);
            }
        }
    }

    fn report(&self, counters: &mut Counters) {
        counters.add("l2.accesses", self.counts.accesses);
        counters.add("l2.misses", self.counts.misses);
        counters.add("l2.writebacks", self.counts.writebacks);
        counters.add("bus.snoops", self.counts.snoops);
        counters.add("bus.reply_cycles", self.counts.reply_cycles);
    }
}
