//! The loop for a model with no wires. It never steps through cycles: group after group, every lane that
//! is due before the horizon runs up to it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Job, Machinery};
use crate::Cycle;

/// Keeps a window finite where nothing else does.
pub const LONGEST_WINDOW: Cycle = 1 << 16;

/// Runs a group's window.
pub trait Rounds {
    /// Returns how many lanes ran.
    fn run(&mut self, machinery: &mut Machinery, group: usize, horizon: Cycle) -> usize;
}

/// On the calling thread. It holds a list only for its allocation.
#[derive(Default)]
pub struct Alone(pub Vec<Job>);

impl Alone {
    /// Runs the lanes in the list, which are of one group.
    #[inline(always)]
    pub fn run_listed(&mut self, machinery: &mut Machinery, group: usize, horizon: Cycle) {
        let Machinery { groups, wiring, context, .. } = machinery;
        // A lane that runs alone can see further, for as long as it sends nothing.
        context.horizon = if self.0.len() == 1 { 0 } else { horizon };
        groups[group].run_windows(&mut self.0, wiring, context);
    }
}

impl Rounds for Alone {
    #[inline(always)]
    fn run(&mut self, machinery: &mut Machinery, group: usize, horizon: Cycle) -> usize {
        self.0.clear();
        machinery.context.agenda.take_due(group, horizon, |job| self.0.push(job));
        self.run_listed(machinery, group, horizon);
        self.0.len()
    }
}

impl Machinery {
    /// The end of a group's next window, if any of its lanes is due before that.
    #[inline(always)]
    pub fn window(&self, group: usize) -> Option<Cycle> {
        let agenda = &self.context.agenda;
        let due = Some(agenda.next_due(group)).filter(|&due| due < agenda.stop)?;
        let horizon = agenda.first_influence(group).min(due.saturating_add(LONGEST_WINDOW));
        (due < horizon).then_some(horizon)
    }

    /// Runs about `calls` lanes, and takes them off that. Returns whether the run could go on.
    ///
    /// `order` follows the links, so that what one group sends is there when the next one runs, and each
    /// window is as long as a whole round of links.
    pub fn run_windows(
        &mut self,
        order: &[usize],
        rounds: &mut impl Rounds,
        calls: &mut usize,
        interrupt: &AtomicBool,
    ) -> bool {
        let (began, mut busy) = (self.context.agenda.now, true);
        while busy && *calls > 0 {
            busy = false;
            if interrupt.load(Relaxed) {
                break;
            }
            for &group in order {
                let Some(horizon) = self.window(group) else { continue };
                *calls = calls.saturating_sub(rounds.run(self, group, horizon));
                if let Some(failure) = &self.context.failure {
                    self.context.agenda.now = failure.cycle + 1;
                    return false;
                }
                busy = true;
            }
        }
        self.context.agenda.now = began;
        self.context.agenda.skip_idle();
        busy
    }
}
