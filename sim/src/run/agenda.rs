//! Who is awake, who is due when, and so how far each component may look ahead.

use std::ops::Range;

use crate::{Cycle, NEVER};

/// Where a component is: its group of like components, and its lane there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seat {
    pub group: usize,
    pub lane: usize,
}

/// A lane that is to end a cycle, and afterwards when it is due again.
#[derive(Clone, Copy)]
pub struct Job {
    pub cycle: Cycle,
    lane: u32,
    group: u16,
    /// Its outputs may not yet show its state.
    pub stirred: bool,
}

impl Job {
    #[inline(always)]
    pub fn new(seat: Seat, cycle: Cycle, stirred: bool) -> Self {
        Self { cycle, lane: seat.lane as u32, group: seat.group as u16, stirred }
    }

    #[inline(always)]
    pub fn seat(&self) -> Seat {
        Seat { group: self.group.into(), lane: self.lane as usize }
    }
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

impl Bank {
    /// Disarms the lanes that are due before `end` and returns them. Lowers `next` to the others' first.
    #[inline(always)]
    fn take_due(&mut self, end: Cycle, next: &mut Cycle) -> u64 {
        let (mut taken, mut first) = (0, *next);
        for lane in bits(self.armed) {
            let due = self.due[lane % 64];
            taken |= u64::from(due < end) << lane;
            first = first.min(std::hint::select_unpredictable(due < end, NEVER, due));
        }
        *next = first;
        self.armed &= !taken;
        taken
    }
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

    /// An agenda of this shape with nothing on it.
    pub fn blank(&self) -> Self {
        let blank = |roster: &Roster| Roster {
            banks: Vec::new(),
            awake: 0,
            next: NEVER,
            distances: roster.distances.clone(),
        };
        Self { groups: self.groups.iter().map(blank).collect(), ..*self }
    }

    /// Swaps a group with the same one of another agenda.
    pub fn exchange(&mut self, other: &mut Self, group: usize) {
        std::mem::swap(&mut self.groups[group], &mut other.groups[group]);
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

    /// The next cycle in which anything happens, or the stop.
    #[inline]
    pub fn next_busy(&self) -> Cycle {
        self.next_busy_before(self.stop)
    }

    #[inline]
    pub fn next_busy_before(&self, stop: Cycle) -> Cycle {
        let earliest = self.groups.iter().map(|roster| self.earliest(roster));
        earliest.fold(stop, Cycle::min).max(self.now)
    }

    #[inline]
    pub fn skip_idle(&mut self) {
        self.now = self.next_busy();
    }

    #[inline]
    pub fn next_due(&self, group: usize) -> Cycle {
        self.groups[group].next
    }

    /// Takes off the agenda a group's lanes that are due before `horizon`.
    #[inline(always)]
    pub fn take_due(&mut self, group: usize, horizon: Cycle, mut take: impl FnMut(Job)) {
        let roster = &mut self.groups[group];
        roster.next = NEVER;
        for (index, bank) in roster.banks.iter_mut().enumerate() {
            for lane in bits(bank.take_due(horizon, &mut roster.next)) {
                take(Job::new(Seat { group, lane: 64 * index + lane }, bank.due[lane % 64], false));
            }
        }
    }

    /// Wakes the lanes that are due.
    #[inline]
    pub fn begin_cycle(&mut self) {
        let now = self.now;
        for roster in self.groups.iter_mut().filter(|roster| roster.next <= now) {
            roster.next = NEVER;
            for bank in &mut roster.banks {
                bank.awake = bank.take_due(now + 1, &mut roster.next);
                roster.awake = roster.awake.saturating_add(bank.awake.count_ones() as usize);
            }
        }
    }

    #[inline]
    pub fn any_awake(&self, group: usize) -> bool {
        self.groups[group].awake > 0
    }

    #[inline]
    pub fn is_awake(&self, seat: Seat) -> bool {
        self.groups[seat.group].banks[seat.lane / 64].awake >> (seat.lane % 64) & 1 != 0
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

    /// Takes off the agenda an awake lane that is about to end its cycle.
    #[inline]
    pub fn take_awake(&mut self, seat: Seat) -> Job {
        let now = self.now;
        let (awake, bank, bit) = self.find(seat);
        *awake -= 1;
        bank.awake &= !bit;
        bank.armed &= !bit;
        Job::new(seat, now, bank.stirred & bit != 0)
    }

    /// Puts a lane back. Its job knows of every message in its inboxes, so it replaces any alarm.
    #[inline]
    pub fn put_back(&mut self, job: Job) {
        let seat = job.seat();
        let (_, bank, bit) = self.find(seat);
        bank.stirred = bank.stirred & !bit | if job.stirred { bit } else { 0 };
        bank.armed = bank.armed & !bit | if job.cycle != NEVER { bit } else { 0 };
        bank.due[seat.lane % 64] = job.cycle;
        let next = &mut self.groups[seat.group].next;
        *next = job.cycle.min(*next);
    }

    /// Notes a message on its way.
    #[inline(always)]
    pub fn expect(&mut self, to: Option<Seat>, arrival: Cycle) {
        match to {
            Some(seat) => self.arm(seat, arrival),
            None => self.stop = self.stop.min(arrival),
        }
    }

    /// Makes a lane due in `cycle` at the latest.
    #[inline]
    fn arm(&mut self, seat: Seat, cycle: Cycle) {
        let (_, bank, bit) = self.find(seat);
        let due = &mut bank.due[seat.lane % 64];
        *due = if bank.armed & bit != 0 { cycle.min(*due) } else { cycle };
        bank.armed |= bit;
        let next = &mut self.groups[seat.group].next;
        *next = cycle.min(*next);
    }

    /// The first cycle in which any other lane can affect a lane of `group`.
    #[inline]
    pub fn first_influence(&self, group: usize) -> Cycle {
        let sources = self.groups.iter().zip(&self.groups[group].distances);
        let arrivals =
            sources.map(|(from, &distance)| self.earliest(from).saturating_add(distance));
        arrivals.fold(self.stop, Cycle::min)
    }

    #[inline]
    pub fn horizon(&self, group: usize) -> Cycle {
        self.first_influence(group).max(self.now + 1)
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
