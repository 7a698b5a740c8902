//! Structural hazards: may an operation start in a pipelined unit in this cycle?
//!
//! A [`Table`] says which resources each operation holds in each of its cycles. A [`Unit`] keeps
//! track of what has started, by any [`Method`]. All but [`Method::None`] give the same answers.
//! At most one operation starts in a unit in a cycle.
//!
//! ```
//! use coreswap_sim::hazard::{Method, Table, Unit};
//!
//! const ADD: usize = 0;
//! const MULTIPLY: usize = 1;
//! let table = Table::parse(["unpack add round", "unpack multiply*3 add round"])?;
//! let mut unit = Unit::new(&table, Method::LazyFsa)?;
//!
//! assert!(unit.try_start(MULTIPLY, 10));
//! assert!(!unit.try_start(ADD, 13)); // both would add in cycle 14
//! assert_eq!(unit.start_soonest(ADD, 13), 14);
//! # Ok::<(), coreswap_sim::hazard::Error>(())
//! ```
//!
//! The detectors themselves, which count no cycles, are the implementations of [`Detector`]. They
//! follow Jääskeläinen, Guzma and Korhonen, *Resource Conflict Detection in Simulation of Function
//! Unit Pipelines*.

mod automaton;
mod collision;
mod compound;
mod table;
mod unit;

pub use automaton::{Automaton, LazyAutomaton};
pub use collision::CollisionMatrix;
pub use compound::CompoundTable;
pub use table::Table;
pub use unit::{Method, Unit};

/// The resources of one unit, a cycle at a time. An operation is its index in the [`Table`].
pub trait Detector {
    /// Whether `operation` may start in this cycle.
    fn allows(&self, operation: usize) -> bool;
    /// Starts `operation`, which must be allowed, and moves on to the next cycle.
    fn start(&mut self, operation: usize);
    /// Lets `cycles` pass in which nothing starts.
    fn idle(&mut self, cycles: u64);
}

/// Why a table cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A step of an operation is not in the notation.
    #[error(
        "`{}` is no step of a reservation table; write a resource such as `A`, several as `A+R`, \
         none as `-`, and a repeat as `A+R*3`",
        .0.escape_debug()
    )]
    Step(String),
    /// An operation has no cycles, or too many.
    #[error("an operation takes from 1 to {} cycles; add or remove steps", Table::MAX_CYCLES)]
    Length,
    /// The operations name too many resources.
    #[error("a unit has at most {} resources; merge some", Table::MAX_RESOURCES)]
    Resources,
    /// There are too many operations.
    #[error("a unit has at most {} operations; merge those that are alike", Table::MAX_OPERATIONS)]
    Operations,
    /// The full automaton is too large.
    #[error(
        "the full automaton would have more than {} states; use the lazy one, `lazy-fsa`",
        Automaton::MAX_STATES
    )]
    States,
}

/// A set of cycles: bit `i` stands for the one `i` after some origin.
type Cycles = u128;

/// Moves the origin of every set `by` cycles on.
#[inline]
fn advance(sets: &mut [Cycles], by: u64) {
    if by < u64::from(Cycles::BITS) {
        sets.iter_mut().for_each(|set| *set >>= by);
    } else {
        sets.fill(0);
    }
}
