//! Looking at connections from outside, between cycles.

use crate::handle::Kind;
use crate::{Connection, Cycle, NEVER, Simulator, Value};

/// The signals of a wire.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "these are the three signals")]
pub struct Signals<T> {
    pub data: Option<T>,
    pub enable: bool,
    pub ack: bool,
}

impl Simulator {
    /// Every connection, but for links to outlets.
    pub fn connections(&self) -> &[Connection] {
        &self.connections
    }

    /// A wire in the last cycle that was simulated, or `None` if the connection is no wire of `T`.
    pub fn signals<T: Value>(&self, connection: &Connection) -> Option<Signals<T>> {
        let Kind::Wire(wire) = connection.kind else { return None };
        let (value, [valid, enable, ack]) =
            self.machinery.wiring.peek_wire(connection.home, wire)?;
        Some(Signals { data: valid.then_some(value), enable, ack })
    }

    /// What a link delivers in the next cycle, or `None` if the connection is no link of `T`. It misses
    /// nothing if the last run ended by reaching that cycle.
    pub fn arriving<T: 'static>(
        &self,
        connection: &Connection,
    ) -> Option<impl Iterator<Item = &T> + use<'_, T>> {
        let Kind::Link(rank) = connection.kind else { return None };
        Some(self.machinery.wiring.peek_queue(connection.home)?.arriving(self.now(), rank))
    }

    /// The next cycle in which anything can change, unless the model is changed from outside.
    pub fn next_busy(&self) -> Cycle {
        let busy = self.machinery.context.agenda.next_busy_before(NEVER);
        busy.min(self.machinery.wiring.next_outlet_arrival()).max(self.now())
    }
}
