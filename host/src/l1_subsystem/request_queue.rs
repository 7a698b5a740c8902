//! Messages that wait to be sent, and how far the cores may run meanwhile.

use std::ops::Range;

use coreswap_emu::cache::Uplink;
use coreswap_emu::cache::protocol::{Agent, Line, State};
use coreswap_emu::ports::Access;
use coreswap_sim::{Commit, Cycle, Port};

use super::{Call, Guard, TO_BUS, TO_SYSTEM};
use crate::check::Witness;
use crate::coherence::{HomeRequest, L1Request};

#[derive(Default)]
pub struct RequestQueue {
    /// The first cycle that the cores may not simulate.
    pub limit: Cycle,
    /// The fewest cycles before a message can have an effect here.
    pub lookahead: Cycle,
    /// The address of the instruction that causes the next messages.
    pub(super) pc: u32,
    pub(super) to_home: Vec<(Cycle, HomeRequest)>,
    /// Each with its element of [`TO_SYSTEM`].
    to_system: Vec<(Cycle, usize, Call)>,
    /// The addresses of each device.
    devices: Box<[Range<u32>]>,
    witness: Option<Box<Witness>>,
    guard: Option<Box<Guard>>,
    /// Whether it has either of those.
    is_watched: bool,
    /// Whether there is anything to flush.
    pub(super) pending: bool,
}

impl Uplink for RequestQueue {
    fn tell_home(&mut self, now: Cycle, message: L1Request) {
        self.send(now, HomeRequest::Message(message, self.pc));
    }

    fn dropped(&mut self, now: Cycle, agent: Agent, line: Line) {
        self.send(now, HomeRequest::Dropped(agent, line));
    }

    fn changed(&mut self, now: Cycle, agent: Agent, line: Line, state: State) {
        self.tell_witness(|witness| witness.changed(now, agent, line, state));
    }
}

impl RequestQueue {
    pub fn new(witness: Option<Witness>, guard: Option<Guard>, devices: Box<[Range<u32>]>) -> Self {
        let is_watched = witness.is_some() || guard.is_some();
        let (witness, guard) = (witness.map(Box::new), guard.map(Box::new));
        Self { witness, guard, is_watched, devices, ..Self::default() }
    }

    /// How many elements one of its holder's links has.
    pub fn width(&self, port: &Port) -> usize {
        if port.index() == TO_SYSTEM.port().index() { 1 + self.devices.len() } else { 1 }
    }

    /// The device that takes an access. It has to hold both words of a doubleword.
    pub(super) fn device_for(&self, access: &Access) -> Option<usize> {
        let last = if access.is_double() { access.addr | 4 } else { access.addr };
        self.devices.iter().position(|addrs| addrs.contains(&access.addr) && addrs.contains(&last))
    }

    #[inline]
    fn send(&mut self, now: Cycle, request: HomeRequest) {
        self.tell_witness(|witness| witness.sent(now, request));
        self.pass_on(now, request);
    }

    /// Whether requests must go through [`Watched`](super::Watched).
    #[inline(always)]
    pub fn is_watched(&self) -> bool {
        self.is_watched
    }

    /// As [`Guard::accessed`]. A breach stops the cores.
    pub(super) fn tell_guard(
        &mut self,
        index: usize,
        now: Cycle,
        request: (&Access, u32),
        answer: Option<u64>,
    ) {
        if let Some(guard) = &mut self.guard {
            guard.accessed(index, now, request, answer);
            if guard.breach.is_some() {
                (self.limit, self.pending) = (self.limit.min(now + 1), true);
            }
        }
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
    pub fn pass_on(&mut self, now: Cycle, message: HomeRequest) {
        self.to_home.push((now, message));
        self.queued(now);
    }

    pub fn tell_system(&mut self, now: Cycle, call: Call) {
        self.to_system.push((now, 0, call));
        self.queued(now);
    }

    pub(super) fn tell_device(&mut self, now: Cycle, device: usize, call: Call) {
        self.to_system.push((now, 1 + device, call));
        self.queued(now);
    }

    fn queued(&mut self, now: Cycle) {
        self.limit = self.limit.min(now.saturating_add(self.lookahead));
        self.pending = true;
    }

    pub fn flush(&mut self, io: &mut impl Commit) {
        self.pending = false;
        self.to_home.drain(..).for_each(|(cycle, message)| io.send_at(TO_BUS, cycle, message));
        self.to_system
            .drain(..)
            .for_each(|(cycle, at, call)| io.send_at(TO_SYSTEM.at(at), cycle, call));
        if let Some(violation) = self.witness.as_mut().and_then(|witness| witness.verdict()) {
            io.fail(violation.into());
        } else if let Some(breach) = self.guard.as_mut().and_then(|guard| guard.breach.take()) {
            io.fail(breach.into());
        }
    }
}
