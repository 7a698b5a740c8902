//! Who is awake, who is due when, and so how far each component may look ahead.

use std::ops::Range;

use crate::{Cycle, NEVER};

/// Where a component is: its group of like components, and its lane there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seat {
    pub group: usize,
    pub lane: usize,
}

/// Sixty-four lanes of a group.
struct Bank {
    /// Lanes that run in this cycle and have not yet finished it.
    awake: u64,
    /// Lanes with a cycle in `due`, so that sleepers without one are never looked at.
    armed: u64,
    /// Lanes whose outputs may not yet show their state.
    stirred: u64,
    due: [Cycle; 64],
}

struct Roster {
    banks: Vec<Bank>,
    /// How many lanes are awake.
    awake: usize,
    /// No sleeping lane is due before this.
    next: Cycle,
    /// How soon each group can affect this one.
    distances: Vec<Cycle>,
}

pub struct Agenda {
    pub now: Cycle,
    /// The first cycle that this run will not simulate.
    pub stop: Cycle,
    groups: Vec<Roster>,
}

impl Agenda {
    /// Every lane starts due in cycle 0.
    pub fn new(sizes: &[usize], distances: Vec<Vec<Cycle>>) -> Self {
        let bank = |lanes: usize| {
            let all = u64::MAX >> (64 - lanes.min(64));
            Bank { awake: 0, armed: all, stirred: all, due: [0; 64] }
        };
        let roster = |(&size, distances): (&usize, Vec<Cycle>)| Roster {
            banks: (0..size).step_by(64).map(|first| bank(size - first)).collect(),
            awake: 0,
            next: 0,
            distances,
        };
        Self { now: 0, stop: 0, groups: sizes.iter().zip(distances).map(roster).collect() }
    }

    /// Takes a group that never sleeps off the agenda's hands.
    pub fn keep_awake(&mut self, group: usize) {
        let roster = &mut self.groups[group];
        roster.awake = usize::MAX;
        roster.next = NEVER;
    }

    /// The earliest cycle in which a group has work.
    #[inline]
    fn earliest(&self, roster: &Roster) -> Cycle {
        if roster.awake > 0 { self.now } else { roster.next }
    }

    /// Moves to the next cycle in which anything happens, or to the stop.
    #[inline]
    pub fn skip_idle(&mut self) {
        let next =
            self.groups.iter().map(|roster| self.earliest(roster)).fold(self.stop, Cycle::min);
        self.now = self.now.max(next);
    }

    /// Wakes the lanes that are due.
    #[inline]
    pub fn begin_cycle(&mut self) {
        let now = self.now;
        for roster in self.groups.iter_mut().filter(|roster| roster.next <= now) {
            let mut next = NEVER;
            for bank in &mut roster.banks {
                let mut waking = 0;
                for lane in bits(bank.armed) {
                    let due = bank.due[lane % 64];
                    waking |= u64::from(due <= now) << lane;
                    next = next.min(std::hint::select_unpredictable(due <= now, NEVER, due));
                }
                bank.armed &= !waking;
                bank.awake = waking;
                roster.awake = roster.awake.saturating_add(waking.count_ones() as usize);
            }
            roster.next = next;
        }
    }

    #[inline]
    pub fn any_awake(&self, group: usize) -> bool {
        self.groups[group].awake > 0
    }

    /// The first awake lane among `lanes`.
    #[inline]
    pub fn first_awake(&self, group: usize, lanes: Range<usize>) -> Option<usize> {
        let banks = &self.groups[group].banks;
        let mut from = lanes.start;
        while from < lanes.end {
            let rest = banks[from / 64].awake >> (from % 64);
            if rest != 0 {
                return Some(from + rest.trailing_zeros() as usize)
                    .filter(|&lane| lane < lanes.end);
            }
            from = (from | 63) + 1;
        }
        None
    }

    #[inline]
    fn find(&mut self, seat: Seat) -> (&mut usize, &mut Bank, u64) {
        let roster = &mut self.groups[seat.group];
        (&mut roster.awake, &mut roster.banks[seat.lane / 64], 1 << (seat.lane % 64))
    }

    /// Wakes a lane in the middle of a cycle, because an input changed.
    #[inline]
    pub fn stir(&mut self, seat: Seat) {
        let (awake, bank, bit) = self.find(seat);
        *awake = awake.saturating_add(usize::from(bank.awake & bit == 0));
        bank.awake |= bit;
        bank.stirred |= bit;
    }

    /// Notes that a lane is about to end its cycle, and forgets when it was due.
    #[inline]
    pub fn finish(&mut self, seat: Seat) {
        let (awake, bank, bit) = self.find(seat);
        *awake -= 1;
        bank.awake &= !bit;
        bank.armed &= !bit;
    }

    /// Replaces a lane's mark of being stirred, and returns the old one.
    #[inline]
    pub fn swap_stirred(&mut self, seat: Seat, stirred: bool) -> bool {
        let (_, bank, bit) = self.find(seat);
        let old = bank.stirred & bit != 0;
        bank.stirred = bank.stirred & !bit | if stirred { bit } else { 0 };
        old
    }

    /// Makes a lane due in `cycle` at the latest.
    #[inline]
    pub fn arm(&mut self, seat: Seat, cycle: Cycle) {
        let (_, bank, bit) = self.find(seat);
        let due = &mut bank.due[seat.lane % 64];
        *due = if bank.armed & bit != 0 { cycle.min(*due) } else { cycle };
        bank.armed |= bit;
        let next = &mut self.groups[seat.group].next;
        *next = cycle.min(*next);
    }

    /// The first cycle in which any other lane can affect a lane of `group`.
    #[inline]
    pub fn horizon(&self, group: usize) -> Cycle {
        let sources = self.groups.iter().zip(&self.groups[group].distances);
        let arrivals =
            sources.map(|(from, &distance)| self.earliest(from).saturating_add(distance));
        arrivals.fold(self.stop, Cycle::min).max(self.now + 1)
    }

    #[inline]
    pub fn lookahead(&self, group: usize) -> Cycle {
        self.groups[group].distances[group].max(1)
    }
}

/// The positions of the set bits.
#[inline]
fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        position
    })
}
