//! Running a model on several threads.
//!
//! | Loop | For | Threads meet |
//! | --- | --- | --- |
//! | [`Windows`] | models without wires | once for each window of a group that is worth sharing |
//! | [`Islands`] | schedules that cut only delayed links | once for each delay of the shortest |
//! | [`Cycles`] | any other schedule | twice in each cycle, as in the paper |

mod cycles;
mod executor;
mod gates;
mod governor;
mod islands;
mod leveller;
mod pool;
pub mod primitives;
mod profile;
mod windows;

use std::sync::atomic::AtomicBool;

pub use cycles::Cycles;
pub use islands::Islands;
pub use windows::Windows;

use crate::run::{Alone, Machinery, Plan};
use crate::{Error, Scheduler};

/// The sections of a cycle: PHASE_START with PHASE, and PHASE_END.
pub const DRIVING: usize = 0;
pub const ENDING: usize = 1;

/// Nanoseconds to hand work to another core and hear back.
pub const HAND_OFF: u64 = 600;
/// [`Threads::Auto`](crate::Threads::Auto) does not try a schedule that promises less.
pub const LEAST_GAIN: f64 = 1.2;

/// How a model is spread over threads. None of it affects the simulated machine.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Threading {
    /// The threads of the schedule.
    pub threads: usize,
    /// `None` for one thread.
    pub scheduler: Option<Scheduler>,
    /// What the schedule would gain with a host core for each thread, by its tasks' costs.
    pub predicted_speed_up: f64,
    /// How often the threads have met.
    pub hand_offs: u64,
}

/// One thread.
impl Default for Threading {
    fn default() -> Self {
        Self { threads: 1, scheduler: None, predicted_speed_up: 1.0, hand_offs: 0 }
    }
}

impl Threading {
    pub(crate) fn new(threads: usize, scheduler: Scheduler, predicted_speed_up: f64) -> Self {
        Self { threads, scheduler: Some(scheduler), predicted_speed_up, hand_offs: 0 }
    }
}

/// The loop that runs a model.
pub enum Engine {
    /// One thread, cycle by cycle.
    Plain(Plan),
    /// One thread, window by window, with the groups in this order.
    Alone(Vec<usize>, Alone),
    Windows(Box<Windows>),
    Islands(Box<Islands>),
    Cycles(Box<Cycles>),
}

impl Engine {
    /// Runs to the agenda's stop, or until `interrupt` is raised or a component fails.
    pub fn run(&mut self, machinery: &mut Machinery, interrupt: &AtomicBool) -> Result<(), Error> {
        match self {
            Self::Plain(plan) => return machinery.run(plan, interrupt),
            Self::Islands(islands) => return islands.run(machinery, interrupt),
            Self::Cycles(cycles) => return cycles.run(machinery, interrupt),
            Self::Windows(windows) => windows.run(machinery, interrupt),
            Self::Alone(order, alone) => {
                while machinery.run_windows(order, alone, &mut { usize::MAX }, interrupt) {}
            }
        }
        Ok(())
    }

    pub fn threading(&self) -> Threading {
        match self {
            Self::Plain(_) | Self::Alone(..) => Threading::default(),
            Self::Windows(windows) => windows.threading(),
            Self::Islands(islands) => islands.threading(),
            Self::Cycles(cycles) => cycles.threading(),
        }
    }
}
