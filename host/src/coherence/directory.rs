//! The protocol at the home of some lines: their part of the L2, and who else holds them.

use std::collections::VecDeque;

use coreswap_sim::Counters;
use rustc_hash::FxHashMap;

use super::filter::Filter;
use super::l2::{CacheParts, L2};
use super::{
    Agent, HomeRequest, HomeResponse, HomeResponseKind, L1Request, L1RequestKind, Line, State,
};
use crate::counters::add_under;
use crate::memory::MemoryRequest;
use crate::model::Model;

/// How a directory's messages leave it.
pub trait Replies {
    fn snoop(&mut self, message: HomeResponse);
    /// Follows the last snoop for one request.
    fn snooped(&mut self) {}
    /// An upgrade is a fill without data.
    fn fill(&mut self, message: HomeResponse, with_data: bool);
    fn ask_memory(&mut self, request: MemoryRequest);
}

#[derive(Clone, Copy)]
struct Get {
    from: Agent,
    exclusive: bool,
    pc: u32,
}

/// A request that waits for acks or for memory, and those that wait for it.
struct Open {
    get: Get,
    acks_due: usize,
    queue: VecDeque<Get>,
}

pub struct Directory {
    l2: L2,
    filter: Filter,
    open: FxHashMap<Line, Open>,
}

impl Directory {
    pub fn new(model: &Model, parts: Option<CacheParts>) -> Self {
        Self {
            l2: L2::new(model.shape(model.l2).geometry(), parts),
            filter: Filter::new(model.line_size),
            open: FxHashMap::default(),
        }
    }

    pub fn receive(&mut self, request: HomeRequest, replies: &mut impl Replies) {
        let (L1Request { from, line, kind }, pc) = match request {
            HomeRequest::Message(message, pc) => (message, pc),
            HomeRequest::Dropped(holder, line) => return self.forget(line, holder),
        };
        if kind.carries_data() {
            self.l2.write(line, |request| replies.ask_memory(request));
        }
        match kind {
            L1RequestKind::Get { exclusive, dropped } => {
                if let Some(addr) = dropped {
                    self.forget(Line { addr, ..line }, from);
                }
                let get = Get { from, exclusive, pc };
                match self.open.get_mut(&line) {
                    Some(open) => open.queue.push_back(get),
                    None => self.serve(line, Some(get), VecDeque::new(), replies),
                }
            }
            L1RequestKind::WriteBack => self.forget(line, from),
            L1RequestKind::Ack { .. } => {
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
        if self.l2.arrived(line, |request| replies.ask_memory(request)) {
            self.fill(line, self.open[&line].get, false, replies);
            self.close(line, replies);
        }
    }

    /// Notes an eviction.
    fn forget(&mut self, line: Line, holder: Agent) {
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
        let kind =
            HomeResponseKind::Snoop(if get.exclusive { State::Invalid } else { State::Shared });
        let mut snooped = 0;
        self.filter.with_holders(line, |holders| {
            for &to in holders.iter().filter(|&&agent| agent != get.from) {
                replies.snoop(HomeResponse { to, line, kind });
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
        let busy = |other| self.open.contains_key(&other);
        if !upgrade && !self.l2.demand((line, get.pc), busy, |request| replies.ask_memory(request))
        {
            return false;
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
        replies.fill(
            HomeResponse { to: get.from, line, kind: HomeResponseKind::Fill(state) },
            !upgrade,
        );
    }

    pub fn report(&self, counters: &mut Counters, tile: Option<usize>) {
        let tile = tile.map(|tile| format!("tile{tile}"));
        add_under(counters, tile.as_deref(), "l2.", |own| self.l2.report(own));
    }
}
