//! What a component is, and what it may do in each step of a cycle.

use crate::{Counters, Cycle, In, Inbox, Out, Outbox, Port, Signal, Value};

/// A block of the simulated machine. The [crate's front page](crate) is a tutorial.
pub trait Component: Send + 'static {
    /// Every port, each at the index that it was made with.
    const PORTS: &'static [Port];

    /// False for a component that works in every cycle. Its [`Wake`] is then ignored, and as long as
    /// it is wired only to others that never sleep, its lanes run as one vector loop.
    const SLEEPS: bool = true;

    /// How many elements a port has, at least 1.
    fn width(&self, _port: &Port) -> usize {
        1
    }

    /// Names the outputs that `phase` drives, and the inputs that decide each.
    fn depends(&self, _on: &mut Dependencies) {}

    /// PHASE_START: drives every output that `depends` does not name.
    fn start(&self, _io: &mut impl Drive) {}

    /// PHASE: drives every output that `depends` names.
    ///
    /// Where components depend on each other, this runs more than once in a cycle. Inputs that are
    /// not yet known then hold earlier values, and the outputs that they decide are set again later.
    fn phase(&self, _io: &mut impl Drive) {}

    /// PHASE_END: updates the state.
    fn end(&mut self, io: &mut impl Commit) -> Wake;

    /// Adds this component's counters.
    fn report(&self, _counters: &mut Counters) {}
}

/// When a component next has work.
///
/// To sleep is to promise that, until then, a cycle would change neither state nor outputs. A
/// sleeper keeps its outputs, and wakes when an input changes, a value moves on one of its wires or
/// a message arrives. It may also be woken for no reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wake {
    /// Stay awake.
    NextCycle,
    /// Sleep until this cycle at the latest. One that has passed means the next.
    At(Cycle),
    /// Sleep.
    OnInput,
}

/// The zero-cycle paths through one component.
#[derive(Default)]
pub struct Dependencies(pub(crate) Vec<(Signal, Vec<Signal>)>);

impl Dependencies {
    /// Says that `phase` drives `output`, from the state and `inputs`.
    pub fn add(&mut self, output: Signal, inputs: impl IntoIterator<Item = Signal>) {
        self.0.push((output, inputs.into_iter().collect()));
    }
}

pub(crate) mod sealed {
    pub trait Sealed {}
}

/// Reading inputs.
///
/// Like those of [`Drive`] and [`Commit`], these methods panic on a port that the component lacks.
pub trait Sense: sealed::Sealed {
    /// The current cycle.
    fn now(&self) -> Cycle;
    /// The data on offer.
    fn data<T: Value>(&self, port: In<T>) -> Option<T>;
    /// Whether the sender commits to its offer.
    fn enabled<T: Value>(&self, port: In<T>) -> bool;
    /// Whether the receiver would accept.
    fn acked<T: Value>(&self, port: Out<T>) -> bool;
}

/// Driving outputs, in `start` and `phase`.
pub trait Drive: Sense {
    /// Drives the data signal.
    fn offer<T: Value>(&mut self, port: Out<T>, data: Option<T>);
    /// Drives the enable signal, which may be high only beside data.
    fn enable<T: Value>(&mut self, port: Out<T>, enable: bool);
    /// Drives the ack signal.
    fn ack<T: Value>(&mut self, port: In<T>, ack: bool);
}

/// Acting on a finished cycle, in `end`.
pub trait Commit: Sense {
    /// The value that came in, if ack and enable are both high.
    fn received<T: Value>(&self, port: In<T>) -> Option<T>;
    /// Whether the offered value left: ack and enable are both high.
    fn taken<T: Value>(&self, port: Out<T>) -> bool;

    /// Sends a message as of `cycle`, which is now or later.
    fn send_at<T: Send + 'static>(&mut self, port: Outbox<T>, cycle: Cycle, message: T);
    /// Takes the next message that has arrived by `cycle`, which is before the horizon.
    ///
    /// Messages come in order of arrival, then in the order in which their links were made.
    fn receive_by<T: Send + 'static>(&mut self, port: Inbox<T>, cycle: Cycle) -> Option<T>;
    /// When the first message that has been sent but not taken arrives, or [`NEVER`](crate::NEVER).
    fn next_arrival<T: Send + 'static>(&self, port: Inbox<T>) -> Cycle;

    /// The first cycle in which anything new can reach this component: a message that is not yet
    /// sent, a change on a wire, or the end of the run. It is after now, and sending may lower it.
    ///
    /// A component with no wires may simulate every earlier cycle at once.
    fn horizon(&self) -> Cycle;
    /// The fewest cycles between this component's sending and anything reaching it as a result.
    fn lookahead(&self) -> Cycle;

    /// A horizon that no sending can lower.
    #[inline]
    fn safe_horizon(&self) -> Cycle {
        self.horizon().min(self.now().saturating_add(self.lookahead()))
    }

    /// Ends the run after this cycle, with [`Error::Component`](crate::Error::Component).
    fn fail(&mut self, error: Box<dyn std::error::Error + Send + Sync>);

    /// Sends a message now.
    #[inline]
    fn send<T: Send + 'static>(&mut self, port: Outbox<T>, message: T) {
        self.send_at(port, self.now(), message);
    }

    /// Takes the next message that has arrived.
    #[inline]
    fn receive<T: Send + 'static>(&mut self, port: Inbox<T>) -> Option<T> {
        self.receive_by(port, self.now())
    }
}
