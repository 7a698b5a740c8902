//! When the results of the function units are ready.

use std::ops::RangeInclusive;

use super::CoreParams;
use crate::units::{Class, Units};

const PAIRS: usize = 128;

pub struct Scoreboard {
    units: Units,
    /// The first cycle in which each pair of registers can be read or written. The R4000
    /// interlocks on pairs too.
    ready_at: [u64; PAIRS],
}

impl Scoreboard {
    pub fn new(units: Units) -> Self {
        Self { units, ready_at: [0; PAIRS] }
    }

    /// Whether a multiplication or division can still be in the way once the pipeline moves on.
    pub fn has_integer_hazards(&self, params: CoreParams) -> bool {
        self.units.reach(Class::Multiply) > 1
            || self.units.reach(Class::Divide) > params.divide_cycles
    }

    /// The first cycle in which none of `registers` awaits a result.
    #[inline(always)]
    pub fn ready(&self, registers: RangeInclusive<u8>) -> u64 {
        let (first, last) = registers.into_inner();
        if first == last { self.ready_at[pair(first)] } else { self.all_ready(first, last) }
    }

    #[inline(never)]
    fn all_ready(&self, first: u8, last: u8) -> u64 {
        self.ready_at[pair(first)..=pair(last)].iter().copied().max().unwrap_or(0)
    }

    #[inline(always)]
    pub fn expect(&mut self, register: u8, cycle: u64) {
        self.ready_at[pair(register)] = cycle;
    }

    /// Starts a calculation as soon as its registers and a unit allow, and returns that cycle.
    #[inline(never)]
    pub fn calculate(&mut self, class: Class, [a, b, c]: [u8; 3], to: u8, now: u64) -> u64 {
        let ready = [a, b, c, to].into_iter().fold(now, |at, r| at.max(self.ready_at[pair(r)]));
        // This core runs a move in its own pipeline.
        if class == Class::Alu {
            return ready;
        }
        let start = self.units.start_soonest(class, ready);
        self.expect(to, start + u64::from(self.units.latency(class)));
        start
    }

    /// Starts a multiplication or division, and returns the cycles for which it had to wait.
    #[cold]
    #[inline(never)]
    pub fn occupy(&mut self, class: Class, now: u64) -> u64 {
        self.units.start_soonest(class, now) - now
    }
}

#[inline(always)]
fn pair(register: u8) -> usize {
    usize::from(register / 2)
}
