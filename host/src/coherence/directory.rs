//! The protocol at the home of some lines: their part of the L2, and who else holds them.

use std::collections::VecDeque;

use coreswap_sim::Counters;
use rustc_hash::FxHashMap;

use super::dram::DramRequest;
use super::filter::Filter;
use super::l2_tags::L2Tags;
use super::{Agent, Down, DownKind, Line, State, Up, UpKind};
use crate::model::Model;

/// How a directory's messages leave it.
pub trait Replies {
    fn snoop(&mut self, message: Down);
    /// Follows the last snoop for one request.
    fn snooped(&mut self) {}
    /// An upgrade is a fill without data.
    fn fill(&mut self, message: Down, with_data: bool);
    fn ask_memory(&mut self, request: DramRequest);
}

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

pub struct Directory {
    tags: L2Tags,
    filter: Filter,
    open: FxHashMap<Line, Open>,
    accesses: u64,
    misses: u64,
    writebacks: u64,
}

impl Directory {
    pub fn new(model: &Model) -> Self {
        Self {
            tags: L2Tags::new(model.l2, model.line_size),
            filter: Filter::new(model.line_size),
            open: FxHashMap::default(),
            accesses: 0,
            misses: 0,
            writebacks: 0,
        }
    }

    pub fn receive(&mut self, Up { from, line, kind }: Up, replies: &mut impl Replies) {
        if kind.carries_data() {
            self.install(line, true, replies);
        }
        match kind {
            UpKind::Get { exclusive, dropped } => {
                if let Some(addr) = dropped {
                    self.forget(Line { addr, ..line }, from);
                }
                let get = Get { from, exclusive };
                match self.open.get_mut(&line) {
                    Some(open) => open.queue.push_back(get),
                    None => self.serve(line, Some(get), VecDeque::new(), replies),
                }
            }
            UpKind::WriteBack => self.forget(line, from),
            UpKind::Ack { .. } => {
                let open = self.open.get_mut(&line).expect("an ack answers an open request");
                open.acks_due -= 1;
                let get = open.get;
                if open.acks_due == 0 && self.supply(line, get, replies) {
                    self.close(line, replies);
                }
            }
        }
    }

    /// Takes a line that memory has read.
    pub fn receive_line(&mut self, line: Line, replies: &mut impl Replies) {
        self.install(line, false, replies);
        self.fill(line, self.open[&line].get, false, replies);
        self.close(line, replies);
    }

    /// Notes an eviction.
    pub fn forget(&mut self, line: Line, holder: Agent) {
        self.filter.retain(line, |agent| agent != holder);
    }

    pub fn is_idle(&self) -> bool {
        self.open.is_empty()
    }

    /// Each open request's line, who asked, and how many acks it lacks; with none, it needs memory.
    pub fn waiting(&self) -> impl Iterator<Item = (Line, Agent, usize)> {
        self.open.iter().map(|(&line, open)| (line, open.get.from, open.acks_due))
    }

    /// Serves `first` and then `queue`, until a request has to wait.
    fn serve(
        &mut self,
        line: Line,
        first: Option<Get>,
        mut queue: VecDeque<Get>,
        replies: &mut impl Replies,
    ) {
        let mut next = first.or_else(|| queue.pop_front());
        while let Some(get) = next {
            let acks_due = self.snoop(line, get, replies);
            if acks_due > 0 || !self.supply(line, get, replies) {
                self.open.insert(line, Open { get, acks_due, queue });
                return;
            }
            next = queue.pop_front();
        }
    }

    fn close(&mut self, line: Line, replies: &mut impl Replies) {
        if let Some(Open { queue, .. }) = self.open.remove(&line) {
            self.serve(line, None, queue, replies);
        }
    }

    /// Snoops the holders that are in a request's way. Returns how many.
    fn snoop(&mut self, line: Line, get: Get, replies: &mut impl Replies) -> usize {
        if !get.exclusive && !self.filter.is_owned(line) {
            return 0;
        }
        let kind = DownKind::Snoop(if get.exclusive { State::Invalid } else { State::Shared });
        let mut snooped = 0;
        self.filter.with_holders(line, |holders| {
            for &to in holders.iter().filter(|&&agent| agent != get.from) {
                replies.snoop(Down { to, line, kind });
                snooped += 1;
            }
        });
        if snooped > 0 {
            replies.snooped();
        }
        snooped
    }

    /// Fills a request that nobody is in the way of, or else asks memory and returns false.
    fn supply(&mut self, line: Line, get: Get, replies: &mut impl Replies) -> bool {
        let upgrade =
            get.exclusive && self.filter.with_holders(line, |holders| holders.contains(&get.from));
        if !upgrade {
            self.accesses += 1;
            if !self.tags.hit(line) {
                self.misses += 1;
                replies.ask_memory(DramRequest::Read(line));
                return false;
            }
        }
        self.fill(line, get, upgrade, replies);
        true
    }

    fn fill(&mut self, line: Line, get: Get, upgrade: bool, replies: &mut impl Replies) {
        match get.exclusive {
            true => self.filter.give(line, get.from),
            false => self.filter.add(line, get.from),
        }
        let state = if self.filter.is_owned(line) { State::Exclusive } else { State::Shared };
        replies.fill(Down { to: get.from, line, kind: DownKind::Fill(state) }, !upgrade);
    }

    fn install(&mut self, line: Line, dirty: bool, replies: &mut impl Replies) {
        if self.tags.install(line, dirty) {
            self.writebacks += 1;
            replies.ask_memory(DramRequest::Write);
        }
    }

    pub fn report(&self, counters: &mut Counters, tile: Option<usize>) {
        let Self { accesses, misses, writebacks, .. } = *self;
        for (name, count) in
            [("l2.accesses", accesses), ("l2.misses", misses), ("l2.writebacks", writebacks)]
        {
            add_for_tile(counters, tile, name, count);
        }
    }
}

/// Adds to a total, and to its tile's part of it if there are tiles.
pub fn add_for_tile(counters: &mut Counters, tile: Option<usize>, name: &str, count: u64) {
    match tile {
        Some(tile) => counters.add_for(&format!("tile{tile}"), name, count),
        None => counters.add(name, count),
    }
}
