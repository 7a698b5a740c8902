//! Decides when threads pay, by trying. A schedule cannot know what else the host is doing.

/// Calls in an epoch: a few milliseconds.
const EPOCH: usize = 1 << 14;
/// Epochs between trials. The gap doubles each time that a trial changes nothing.
const FIRST_GAP: u32 = 4;
const LONGEST_GAP: u32 = 128;
/// The longest gap between two profiles that promise nothing, which cost little.
const LONGEST_REST: u32 = 16;
/// Trials of the slower way may cost one part in this many.
const TRIAL_BUDGET: f64 = 40.0;

/// What to do for an epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Alone,
    /// Alone, and then make a schedule.
    Profile,
    Together,
}

#[derive(Clone, Copy)]
enum Stage {
    /// So many epochs are left.
    Settled(u32),
    /// The first epoch of the other way, while workers wake and data moves between caches.
    WarmUp,
    Trial,
}

pub struct Governor {
    together: bool,
    stage: Stage,
    gap: u32,
    /// The cost of a call in the last settled epoch, and in the last one alone.
    settled_cost: f64,
    cost_alone: f64,
}

impl Governor {
    pub fn new() -> Self {
        let stage = Stage::Settled(2);
        Self { together: false, stage, gap: FIRST_GAP, settled_cost: 0.0, cost_alone: 0.0 }
    }

    /// The coming epoch, and its calls.
    pub fn epoch(&self) -> (Mode, usize) {
        match (self.stage, self.together) {
            (Stage::Settled(_), true) | (Stage::Trial, false) => (Mode::Together, EPOCH),
            (Stage::Settled(1), false) => (Mode::Profile, EPOCH),
            (Stage::Settled(_), false) | (Stage::Trial, true) => (Mode::Alone, EPOCH),
            (Stage::WarmUp, false) => (Mode::Together, EPOCH / 4),
            (Stage::WarmUp, true) => (Mode::Alone, EPOCH / 16),
        }
    }

    /// Ends an epoch in which a call took `cost`. `promising` is whether the schedule predicts a gain.
    pub fn finish(&mut self, cost: f64, promising: bool) {
        if self.epoch().0 != Mode::Together {
            self.cost_alone = cost;
        }
        self.stage = match self.stage {
            Stage::Settled(left) => {
                let lost_twice = cost.min(self.settled_cost) > 1.1 * self.cost_alone;
                self.settled_cost = cost;
                match (left, self.together) {
                    (_, true) if lost_twice => Stage::WarmUp,
                    (2.., _) => Stage::Settled(left - 1),
                    (_, false) if !promising => self.settle(LONGEST_REST, 0.0),
                    _ => Stage::WarmUp,
                }
            }
            Stage::WarmUp => Stage::Trial,
            // Threads must win clearly, since they take a core from whatever else runs.
            Stage::Trial if cost < self.settled_cost * if self.together { 1.05 } else { 0.92 } => {
                (self.together, self.gap) = (!self.together, FIRST_GAP / 2);
                self.settled_cost = cost;
                self.settle(LONGEST_GAP, 0.0)
            }
            Stage::Trial => self.settle(LONGEST_GAP, cost / self.settled_cost - 1.0),
        };
    }

    /// `loss` is what the last trial cost, in epochs.
    fn settle(&mut self, longest: u32, loss: f64) -> Stage {
        self.gap = (2 * self.gap).min(longest);
        Stage::Settled(self.gap.max((TRIAL_BUDGET * loss).min(1000.0) as u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The time that a governor takes, against one thread's, if a call with threads costs `together`.
    fn time(promising: bool, together: impl Fn(usize) -> f64) -> f64 {
        let (mut governor, mut calls, mut time) = (Governor::new(), 0, 0.0);
        while calls < 1000 * EPOCH {
            let (mode, length) = governor.epoch();
            let cost = if mode == Mode::Together { together(calls / EPOCH) } else { 1.0 };
            governor.finish(cost, promising);
            (calls, time) = (calls + length, time + cost * length as f64);
        }
        time / calls as f64
    }

    #[test]
    fn takes_nearly_all_of_a_gain_and_little_of_a_loss() {
        assert!(time(true, |_| 0.6) < 0.62);
        for loss in [1.1, 2.0, 10.0] {
            assert!(time(true, |_| loss) < 1.05, "{loss}");
        }
        assert_eq!(time(false, |_| 10.0), 1.0);
    }

    #[test]
    fn follows_a_host_that_changes() {
        assert!(time(true, |epoch| if epoch < 500 { 0.6 } else { 3.0 }) < 0.85);
        assert!(time(true, |epoch| if epoch < 500 { 3.0 } else { 0.6 }) < 0.88);
    }
}
