//! Messages that wait to be sent, and how far the cores may run meanwhile.

use coreswap_emu::cache::Uplink;
use coreswap_emu::cache::protocol::{Agent, Line, State};
use coreswap_sim::{Commit, Cycle};

use super::{Call, TO_BUS, TO_SYSTEM};
use crate::check::Witness;
use crate::coherence::Up;

#[derive(Default)]
pub struct Post {
    /// The first cycle that the cores may not simulate.
    pub limit: Cycle,
    /// The fewest cycles before a message can have an effect here.
    pub lookahead: Cycle,
    pub(super) to_home: Vec<(Cycle, Up)>,
    to_system: Vec<(Cycle, Call)>,
    witness: Option<Box<Witness>>,
    /// Whether there is anything to flush.
    pub(super) pending: bool,
}

impl Uplink for Post {
    fn tell_home(&mut self, now: Cycle, message: Up) {
        self.tell_witness(|witness| witness.sent(now, message));
        self.pass_on(now, message);
    }

    fn changed(&mut self, now: Cycle, agent: Agent, line: Line, state: State) {
        self.tell_witness(|witness| witness.changed(now, agent, line, state));
    }
}

impl Post {
    pub fn new(witness: Option<Witness>) -> Self {
        Self { witness: witness.map(Box::new), ..Self::default() }
    }

    /// Whether requests must go through [`Watched`](super::Watched).
    #[inline(always)]
    pub fn has_witness(&self) -> bool {
        self.witness.is_some()
    }

    #[inline(always)]
    pub fn tell_witness(&mut self, tell: impl FnOnce(&mut Witness)) {
        if let Some(witness) = &mut self.witness {
            std::hint::cold_path();
            tell(witness);
            self.pending |= witness.has_objected();
        }
    }

    /// Sends a message that the witness has been told of.
    pub fn pass_on(&mut self, now: Cycle, message: Up) {
        self.to_home.push((now, message));
        self.posted(now);
    }

    pub fn tell_system(&mut self, now: Cycle, call: Call) {
        self.to_system.push((now, call));
        self.posted(now);
    }

    fn posted(&mut self, now: Cycle) {
        self.limit = self.limit.min(now.saturating_add(self.lookahead));
        self.pending = true;
    }

    pub fn flush(&mut self, io: &mut impl Commit) {
        self.pending = false;
        self.to_home.drain(..).for_each(|(cycle, message)| io.send_at(TO_BUS, cycle, message));
        self.to_system.drain(..).for_each(|(cycle, call)| io.send_at(TO_SYSTEM, cycle, call));
        if let Some(violation) = self.witness.as_mut().and_then(|witness| witness.verdict()) {
            io.fail(violation.into());
        }
    }
}
