//! Running a model on one thread.

mod agenda;
mod check;
mod context;
mod cycle;
mod group;
mod io;
mod lane;
mod parcels;
mod ports;
mod rows;
mod sampler;
mod vector;
mod windows;
mod wiring;

pub use agenda::{Agenda, Job, Seat};
pub use check::{Checker, SignalRules};
pub use context::{Apart, Context, Failure, Stirs};
pub use cycle::{Bound, Machinery};
pub use group::{Group, Lanes, Run, Step};
pub use ports::Route;
pub use rows::Rows;
pub use sampler::Zone;
pub use vector::Columns;
pub use windows::{Alone, LONGEST_WINDOW, Rounds};
pub use wiring::{Target, Wiring};

/// The calls that make up a cycle.
pub struct Plan {
    pub start: Vec<Step>,
    pub phase: Vec<Step>,
    pub end: Vec<Step>,
}

impl Plan {
    pub fn dense_groups(&self) -> impl Iterator<Item = usize> {
        self.end.iter().filter(|step| step.dense).map(|step| step.group)
    }

    /// The calls on some of the groups.
    pub fn only(&self, groups: &[bool]) -> Self {
        let only =
            |steps: &[Step]| steps.iter().filter(|step| groups[step.group]).cloned().collect();
        Self { start: only(&self.start), phase: only(&self.phase), end: only(&self.end) }
    }
}
