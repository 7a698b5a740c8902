//! Stands between some cores and their L1s, and between those and their home.
//!
//! What an L1 may do follows from the messages on its links alone, never from its own tags.

use coreswap_emu::cache::protocol::{
    Agent, HomeResponse, HomeResponseKind, L1Request, L1RequestKind, Line, Side, State,
};
use coreswap_emu::memory::{Rights, Space};
use coreswap_emu::ports::{Access, AccessKind};
use coreswap_emu::system::DEVICE_PAGE;
use coreswap_sim::Cycle;
use rustc_hash::FxHashMap;

use super::violation::{Breach, Violation};
use super::{Checks, Judge, Monitor};
use crate::coherence::HomeRequest;

/// What one L1 has been told, by line.
#[derive(Default)]
struct Grants {
    /// A line is `Modified` here once its core has been seen to store.
    held: FxHashMap<u32, State>,
    /// The state that each unanswered snoop lowers to.
    snoops: FxHashMap<u32, State>,
}

struct Seat {
    core: usize,
    space: Space,
    /// By [`Side`].
    grants: [Grants; 2],
    /// The line of the last fetch, while its grant stands.
    fetching: Option<u32>,
}

pub struct Witness {
    judge: Judge,
    monitor: Monitor,
    line_size: u32,
    /// Whether accesses need a grant.
    cached: bool,
    seats: Vec<Seat>,
    /// Messages that have left, and are not yet taken into account. An access may cause one, but it
    /// is judged by the grants from before that.
    sent: Vec<(Cycle, HomeRequest)>,
    violation: Option<Violation>,
}

impl Witness {
    pub(super) fn new(checks: &Checks, cores: impl Iterator<Item = (usize, Space)>) -> Self {
        let seat = |(core, space)| Seat { core, space, grants: Default::default(), fetching: None };
        Self {
            judge: checks.judge.clone(),
            monitor: checks.monitor.clone(),
            line_size: checks.line_size,
            cached: checks.cached,
            seats: cores.map(seat).collect(),
            sent: Vec::new(),
            violation: None,
        }
    }

    /// Hears of a fetch by the `index`th core here, which has been given a word.
    pub fn fetched(&mut self, index: usize, cycle: Cycle, addr: u32) {
        let seat = &self.seats[index];
        if is_shared(&seat.space, addr) {
            let line = Some(self.line_around(addr));
            let known = seat.fetching == line && seat.space.rights(addr).allow(Rights::EXECUTE);
            if !known {
                let permitted = self.permit(index, addr, Rights::EXECUTE);
                self.seats[index].fetching = line;
                self.note(cycle, permitted);
            }
        }
    }

    /// Hears of a data access by the `index`th core here, with the upper word of a doubleword that it
    /// stores, and of its answer if it has one.
    pub fn accessed(
        &mut self,
        index: usize,
        cycle: Cycle,
        (access, upper): (&Access, u32),
        answer: Option<u64>,
    ) {
        let Seat { core, space, .. } = &self.seats[index];
        let turn = (cycle, *core);
        let line = Line { space: space.id(), addr: self.line_around(access.addr) };
        if access.addr >= DEVICE_PAGE {
            return self.judge.left_memory(turn);
        }
        let Some(answer) = answer.filter(|_| is_shared(space, access.addr)) else { return };
        let (page, right) = (
            space.rights(access.addr),
            if access.kind.writes() { Rights::WRITE } else { Rights::READ },
        );
        // The judge hears from the system of what that writes.
        if page.allow(Rights::SERVED) && !page.allow(right) {
            return;
        }
        let permitted = match (access.kind, answer) {
            (AccessKind::StoreConditional, 0) => Ok(()),
            (AccessKind::Store | AccessKind::StoreConditional, _) => {
                self.permit(index, access.addr, Rights::WRITE)
            }
            _ => self.permit(index, access.addr, Rights::READ),
        };
        let judged = |()| self.judge.access(turn, line, (access, upper), answer);
        self.note(cycle, permitted.and_then(judged));
    }

    fn permit(&mut self, index: usize, addr: u32, right: Rights) -> Result<(), Breach> {
        let (verb, side, needed) = match right {
            Rights::EXECUTE => ("fetch from", Side::Instruction, State::Shared),
            Rights::WRITE => ("store to", Side::Data, State::Exclusive),
            _ => ("load from", Side::Data, State::Shared),
        };
        let line = self.line_around(addr);
        let Seat { core, space, grants, .. } = &mut self.seats[index];
        if !space.rights(addr).allow(right) {
            return Err(Breach::Forbidden { core: *core, verb, addr });
        }
        match grants[side as usize].held.get_mut(&line) {
            Some(grant) if *grant >= needed => {
                *grant = if right == Rights::WRITE { State::Modified } else { *grant };
                Ok(())
            }
            _ if !self.cached => Ok(()),
            grant => {
                let (agent, grant) = (Agent { core: *core as u16, side }, grant.copied());
                Err(Breach::NotGranted {
                    agent,
                    verb,
                    addr,
                    grant: grant.unwrap_or(State::Invalid),
                })
            }
        }
    }

    /// Hears of a message that reaches an L1.
    pub fn received(&mut self, HomeResponse { to, line, kind }: HomeResponse) {
        self.catch_up();
        let Grants { held, snoops } = self.grants(to);
        match kind {
            HomeResponseKind::Fill(state) => held.insert(line.addr, state),
            HomeResponseKind::Snoop(state) => snoops.insert(line.addr, state),
        };
    }

    /// Hears of a message that leaves an L1.
    pub fn sent(&mut self, cycle: Cycle, message: HomeRequest) {
        self.sent.push((cycle, message));
    }

    /// As [`Witness::sent`], for an L1 on a board, whose accesses nobody sees.
    pub fn sent_from_board(&mut self, cycle: Cycle, L1Request { from, line, kind }: L1Request) {
        if matches!(kind, L1RequestKind::WriteBack | L1RequestKind::Ack { dirty: true }) {
            self.judge.written_unseen((cycle, from.core.into()), line);
        }
    }

    /// Hears what an L1 says of its own state.
    pub fn changed(&mut self, cycle: Cycle, agent: Agent, line: Line, state: State) {
        self.note(cycle, self.monitor.note(cycle, agent, line, state));
    }

    /// Takes back what the L1s have given up. Call it before each request.
    #[inline]
    pub fn catch_up(&mut self) {
        if !self.sent.is_empty() {
            for (cycle, message) in std::mem::take(&mut self.sent) {
                let given_up = self.give_up(message);
                self.note(cycle, given_up);
            }
        }
    }

    fn give_up(&mut self, request: HomeRequest) -> Result<(), Breach> {
        let (agent, line) = (request.sender(), request.line());
        let kind = match request {
            HomeRequest::Message(L1Request { kind, .. }, _) => kind,
            HomeRequest::Dropped(..) => {
                L1RequestKind::Get { exclusive: false, dropped: Some(line.addr) }
            }
        };
        let Grants { held, snoops } = self.grants(agent);
        let (addr, left, with_data) = match kind {
            L1RequestKind::Get { dropped: None, .. } => return Ok(()),
            L1RequestKind::Get { dropped: Some(victim), .. } => (victim, State::Invalid, false),
            L1RequestKind::WriteBack => (line.addr, State::Invalid, true),
            L1RequestKind::Ack { dirty } => {
                let stray = Breach::StrayAck { agent, addr: line.addr };
                (line.addr, snoops.remove(&line.addr).ok_or(stray)?, dirty)
            }
        };
        let Some(grant) = held.remove(&addr) else { return Ok(()) };
        if left != State::Invalid {
            held.insert(addr, grant.min(left));
        }
        if grant == State::Modified && !with_data {
            return Err(Breach::LostWrite { agent, addr });
        }
        Ok(())
    }

    /// The first violation so far.
    pub fn verdict(&mut self) -> Option<Violation> {
        self.catch_up();
        self.violation.take()
    }

    pub fn has_objected(&self) -> bool {
        self.violation.is_some()
    }

    fn note(&mut self, cycle: Cycle, outcome: Result<(), Breach>) {
        if let Err(breach) = outcome {
            self.violation.get_or_insert(Violation { cycle, breach });
        }
    }

    /// An L1's grants, to change them.
    fn grants(&mut self, agent: Agent) -> &mut Grants {
        let index = self.seats.partition_point(|seat| seat.core < agent.core.into());
        self.seats[index].fetching = None;
        &mut self.seats[index].grants[agent.side as usize]
    }

    fn line_around(&self, addr: u32) -> u32 {
        addr & !(self.line_size - 1)
    }
}

/// Whether an address is outside the core's private memory.
fn is_shared(space: &Space, addr: u32) -> bool {
    space.local().is_none_or(|local| addr >= local.below)
}
