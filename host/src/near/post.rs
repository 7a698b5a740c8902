//! Messages that wait to be sent, and how far the cores may run meanwhile.

use coreswap_emu::cache::Uplink;
use coreswap_emu::cache::protocol::{Agent, Line, State};
use coreswap_sim::{Commit, Cycle};

use super::{Call, TO_BUS, TO_SYSTEM};
use crate::coherence::{Monitor, Up, Violation};

#[derive(Default)]
pub struct Post {
    /// The first cycle that the cores may not simulate.
    pub limit: Cycle,
    /// The fewest cycles before a message can have an effect here.
    pub lookahead: Cycle,
    pub(super) to_home: Vec<(Cycle, Up)>,
    to_system: Vec<(Cycle, Call)>,
    monitor: Option<Monitor>,
    violation: Option<Violation>,
    /// Whether there is anything to flush.
    pub(super) pending: bool,
}

impl Uplink for Post {
    fn tell_home(&mut self, now: Cycle, message: Up) {
        self.to_home.push((now, message));
        self.posted(now);
    }

    fn changed(&mut self, now: Cycle, agent: Agent, line: Line, state: State) {
        if let Some(monitor) = &self.monitor
            && let Err(violation) = monitor.note(now, agent, line, state)
        {
            self.violation.get_or_insert(violation);
            self.pending = true;
        }
    }
}

impl Post {
    pub fn new(monitor: Option<Monitor>) -> Self {
        Self { monitor, ..Self::default() }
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
        if let Some(violation) = self.violation.take() {
            io.fail(violation.into());
        }
    }
}
