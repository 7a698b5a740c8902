//! What the lanes of a model without wires have cost, counted for every call and timed for a few.

use std::time::Duration;

use crate::run::Seat;

#[derive(Clone, Default)]
pub struct GroupProfile {
    /// By lane.
    pub calls: Vec<u64>,
    /// Windows in which any lane ran.
    pub rounds: u64,
    timed_calls: u64,
    timed: Duration,
}

impl GroupProfile {
    pub fn note_time(&mut self, calls: usize, time: Duration) {
        // The host may have taken the thread away, so no sample counts for much more than the mean.
        let most = Duration::from_nanos(8 * self.call_cost() * calls as u64);
        self.timed += if self.timed_calls > 0 { time.min(most) } else { time };
        self.timed_calls += calls as u64;
    }

    /// Nanoseconds, at least 1.
    pub fn call_cost(&self) -> u64 {
        (self.timed.as_nanos() as u64 / self.timed_calls.max(1)).max(1)
    }

    pub fn cost(&self) -> u64 {
        self.call_cost() * self.calls.iter().sum::<u64>()
    }
}

#[derive(Clone)]
pub struct Profile(pub Vec<GroupProfile>);

impl Profile {
    pub fn new(groups: usize, seats: &[Seat]) -> Self {
        let mut profile = vec![GroupProfile::default(); groups];
        seats.iter().for_each(|seat| profile[seat.group].calls.push(0));
        Self(profile)
    }

    /// Nanoseconds, at least 1.
    pub fn cost(&self, seat: Seat) -> u64 {
        let group = &self.0[seat.group];
        (group.call_cost() * group.calls[seat.lane]).max(1)
    }

    /// Moves three quarters of this profile to `past`, so that it follows the program's phases.
    pub fn fade_into(&mut self, past: &mut Self) {
        self.move_into(past, 4);
    }

    /// This profile with `past` added.
    pub fn with(&self, past: &Self) -> Self {
        let mut all = past.clone();
        self.clone().move_into(&mut all, u32::MAX);
        all
    }

    /// Keeps one part in `parts`.
    fn move_into(&mut self, past: &mut Self, parts: u32) {
        let shift = |from: &mut u64, to: &mut u64| {
            let kept = *from / u64::from(parts);
            *to += std::mem::replace(from, kept) - kept;
        };
        for (group, past) in self.0.iter_mut().zip(&mut past.0) {
            group.calls.iter_mut().zip(&mut past.calls).for_each(|(from, to)| shift(from, to));
            shift(&mut group.rounds, &mut past.rounds);
            let call_cost = group.call_cost();
            shift(&mut group.timed_calls, &mut past.timed_calls);
            let kept = Duration::from_nanos(call_cost * group.timed_calls);
            past.timed += std::mem::replace(&mut group.timed, kept).saturating_sub(kept);
        }
    }
}
