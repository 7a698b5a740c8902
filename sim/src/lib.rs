//! A cycle-level simulation kernel: components joined by signals, run from a static schedule.
//!
//! # Writing a component
//!
//! A cycle has three steps, and a [`Component`] has a method for each:
//!
//! 1. `start` (PHASE_START) drives the outputs that follow from state alone.
//! 2. `phase` (PHASE) drives the outputs that also follow from this cycle's inputs.
//! 3. `end` (PHASE_END) updates the state. Only this step gets `&mut self`.
//!
//! A *wire* is three signals. The sender offers **data**, the receiver answers with **ack**, and the
//! sender commits with **enable**. A value moves in a cycle in which ack and enable are both high.
//!
//! Here a counter feeds a one-entry buffer, which can take a value in the very cycle in which its
//! old one leaves. So its ack depends on its receiver's, and it says so in `depends`.
//!
//! ```
//! use coreswap_sim::{Builder, Commit, Component, Dependencies, Drive, In, Options, Out, Port, Wake};
//!
//! struct Counter(u32);
//!
//! impl Counter {
//!     const OUT: Out<u32> = Out::new(0, "out");
//! }
//!
//! impl Component for Counter {
//!     const PORTS: &[Port] = &[Self::OUT.port()];
//!
//!     fn start(&self, io: &mut impl Drive) {
//!         io.offer(Self::OUT, Some(self.0));
//!         io.enable(Self::OUT, true);
//!     }
//!
//!     fn end(&mut self, io: &mut impl Commit) -> Wake {
//!         self.0 += u32::from(io.taken(Self::OUT));
//!         Wake::OnInput
//!     }
//! }
//!
//! struct Buffer(Option<u32>);
//!
//! impl Buffer {
//!     const IN: In<u32> = In::new(0, "in");
//!     const OUT: Out<u32> = Out::new(1, "out");
//! }
//!
//! impl Component for Buffer {
//!     const PORTS: &[Port] = &[Self::IN.port(), Self::OUT.port()];
//!
//!     fn depends(&self, on: &mut Dependencies) {
//!         on.add(Self::IN.ack(), [Self::OUT.ack()]);
//!     }
//!
//!     fn start(&self, io: &mut impl Drive) {
//!         io.offer(Self::OUT, self.0);
//!         io.enable(Self::OUT, self.0.is_some());
//!     }
//!
//!     fn phase(&self, io: &mut impl Drive) {
//!         let leaving = io.acked(Self::OUT);
//!         io.ack(Self::IN, self.0.is_none() || leaving);
//!     }
//!
//!     fn end(&mut self, io: &mut impl Commit) -> Wake {
//!         if io.taken(Self::OUT) {
//!             self.0 = None;
//!         }
//!         self.0 = io.received(Self::IN).or(self.0);
//!         Wake::OnInput
//!     }
//! }
//!
//! /// Takes a value, then rests for 1,000 cycles.
//! struct Collector {
//!     seen: Vec<u32>,
//!     ready_at: u64,
//! }
//!
//! impl Collector {
//!     const IN: In<u32> = In::new(0, "in");
//! }
//!
//! impl Component for Collector {
//!     const PORTS: &[Port] = &[Self::IN.port()];
//!
//!     fn start(&self, io: &mut impl Drive) {
//!         io.ack(Self::IN, io.now() >= self.ready_at);
//!     }
//!
//!     fn end(&mut self, io: &mut impl Commit) -> Wake {
//!         if let Some(value) = io.received(Self::IN) {
//!             self.seen.push(value);
//!             self.ready_at = io.now() + 1000;
//!         }
//!         Wake::At(self.ready_at)
//!     }
//! }
//!
//! let mut model = Builder::new();
//! let counter = model.add("counter", Counter(7));
//! let buffer = model.add("buffer", Buffer(None));
//! let collector = model.add("collector", Collector { seen: Vec::new(), ready_at: 0 });
//! model.wire(counter, Counter::OUT, buffer, Buffer::IN);
//! model.wire(buffer, Buffer::OUT, collector, Collector::IN);
//!
//! let mut simulator = model.build(Options::default().check(true))?;
//! simulator.run(2500)?;
//! assert_eq!(simulator.get(collector).seen, [7, 8, 9]);
//! # Ok::<(), coreswap_sim::Error>(())
//! ```
//!
//! Test with [`Options::check`], which reports a signal that is set twice, read too early or left
//! unknown, and compare with [`Options::naive`], which trusts neither `depends` nor [`Wake`].
//!
//! # Going faster
//!
//! - **Sleep.** `end` says when the component next has work. Above, all three sleep through most of
//!   the run, and time jumps.
//! - **Lanes.** Components of one type are run by one call. If they set [`Component::SLEEPS`] to
//!   false, that call is a loop over contiguous signals, compiled for the host's vector
//!   instructions. `examples/lanes` shows code that suits it.
//! - **Delayed links.** [`Builder::link`] delivers a message some cycles after it is sent. A
//!   component with no wires may then simulate many cycles in one `end`, up to
//!   [`Commit::horizon`].
//! - **Threads.** [`Options::threads`] spreads any model over host threads, with no change to its
//!   components or its results. It pays where delayed links join the parts, since threads then meet once
//!   in a window and not twice in a cycle. Components that share anything besides signals and messages
//!   need [`Builder::conflict`].
//!
//! [`loose`] is a second engine, for models that trade exact timing for speed.

mod build;
mod component;
mod counters;
mod error;
mod handle;
pub mod hazard;
pub mod loose;
mod options;
mod port;
mod probe;
mod run;
mod simulator;
mod storage;
mod tasks;
mod threads;

pub use build::Builder;
pub use component::{Commit, Component, Dependencies, Drive, Sense, Wake};
pub use counters::Counters;
pub use error::{Error, Rule};
pub use handle::{Connection, Handle, Outlet};
pub use options::{Options, Threads};
pub use port::{In, Inbox, Out, Outbox, Port, Signal, Value};
pub use probe::Signals;
pub use simulator::{Simulator, Stop};
pub use tasks::Scheduler;
pub use threads::Threading;

/// A point in simulated time, or a span of it.
pub type Cycle = u64;

/// Later than every cycle.
pub const NEVER: Cycle = Cycle::MAX;
