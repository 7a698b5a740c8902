//! The checking mode: holds each call of `start` and `phase` against the schedule.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::Seat;
use crate::{Cycle, Error, Rule};

#[derive(Clone)]
pub struct SignalRules {
    pub name: String,
    pub driver: Seat,
    /// The level of the call that makes it known. PHASE_START is level 0.
    pub known_at: u32,
    /// Whether its reader named it in `depends`.
    pub read_in_phase: bool,
}

#[derive(Clone)]
pub struct Checker {
    signals: Vec<SignalRules>,
    outputs: BTreeMap<Seat, Vec<usize>>,
    /// The call that last set each signal.
    set_in: Vec<u64>,
    call: u64,
    level: u32,
    broken: Cell<Option<(usize, Rule)>>,
}

impl Checker {
    pub fn new(signals: Vec<SignalRules>) -> Self {
        let mut outputs = BTreeMap::<Seat, Vec<usize>>::new();
        for (signal, rules) in signals.iter().enumerate() {
            outputs.entry(rules.driver).or_default().push(signal);
        }
        let set_in = vec![0; signals.len()];
        Self { signals, outputs, set_in, call: 0, level: 0, broken: Cell::new(None) }
    }

    pub fn report(&self, signal: usize, rule: Rule) {
        self.broken.set(self.broken.get().or(Some((signal, rule))));
    }

    pub fn begin_call(&mut self, level: u32) {
        self.call += 1;
        self.level = level;
    }

    pub fn read(&self, signal: usize) {
        if self.level == 0 || !self.signals[signal].read_in_phase {
            self.report(signal, Rule::ReadTooEarly);
        }
    }

    pub fn set(&mut self, signal: usize, changed: bool) {
        let known_at = self.signals[signal].known_at;
        if self.set_in[signal] == self.call || (known_at == 0) != (self.level == 0) {
            self.report(signal, Rule::SetTwice);
        } else if changed && self.level > known_at {
            self.report(signal, Rule::Changed);
        }
        self.set_in[signal] = self.call;
    }

    pub fn end_call(&self, seat: Seat) {
        for &signal in self.outputs.get(&seat).into_iter().flatten() {
            if self.signals[signal].known_at == self.level && self.set_in[signal] != self.call {
                self.report(signal, Rule::LeftUnknown);
            }
        }
    }

    pub fn verdict(&self, cycle: Cycle) -> Result<(), Error> {
        self.broken.take().map_or(Ok(()), |(signal, rule)| {
            Err(Error::Broken { cycle, signal: self.signals[signal].name.clone(), rule })
        })
    }
}
