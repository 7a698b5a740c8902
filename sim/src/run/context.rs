//! What all the components of one thread share while they run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::parcels::Parcels;
use super::sampler::{Samples, Zone};
use super::{Agenda, Checker, Seat};
use crate::Cycle;

pub struct Failure {
    pub cycle: Cycle,
    pub seat: Seat,
    pub source: Box<dyn std::error::Error + Send + Sync>,
}

pub struct Context {
    pub agenda: Agenda,
    /// The horizon of the lanes in hand, or 0 if the agenda is to be asked.
    pub horizon: Cycle,
    pub checker: Option<Checker>,
    pub naive: bool,
    /// Some signal has changed.
    pub changed: bool,
    pub failure: Option<Failure>,
    pub apart: Option<Box<Apart>>,
    pub samples: Option<Arc<Samples>>,
}

/// What a thread may not do at once while others run.
#[derive(Default)]
pub struct Apart {
    /// The groups that are wholly this thread's. Messages for any other become parcels.
    pub own: Vec<bool>,
    pub parcels: Parcels,
    /// Where wires cross threads.
    pub stirs: Option<Stirs>,
}

/// The lanes that a changed signal has woken in this cycle.
#[derive(Clone)]
pub struct Stirs {
    /// By group and lane, for all threads. The schedule's waits order the accesses that matter.
    pub flags: Arc<[Vec<AtomicBool>]>,
    /// Those that this thread woke.
    pub seats: Vec<Seat>,
}

impl Stirs {
    pub fn flag(&self, seat: Seat) -> &AtomicBool {
        &self.flags[seat.group][seat.lane]
    }

    #[inline(never)]
    fn stir(&mut self, seat: Seat) {
        if !self.flag(seat).load(Relaxed) {
            self.flag(seat).store(true, Relaxed);
            self.seats.push(seat);
        }
    }
}

impl Context {
    pub fn new(agenda: Agenda, checker: Option<Checker>, naive: bool, sample: bool) -> Self {
        let samples = sample.then(Samples::start);
        Self {
            agenda,
            horizon: 0,
            checker,
            naive,
            changed: false,
            failure: None,
            apart: None,
            samples,
        }
    }

    /// The context of a thread, with nothing on its agenda. Only thread 0 is sampled.
    pub fn for_thread(&self, thread: usize, apart: Apart) -> Self {
        let blank = Self::new(self.agenda.blank(), self.checker.clone(), self.naive, false);
        let samples = self.samples.clone().filter(|_| thread == 0);
        Self { apart: Some(Box::new(apart)), samples, ..blank }
    }

    #[inline(always)]
    pub fn leave(&self, zone: Zone) {
        if let Some(samples) = &self.samples {
            samples.leave(zone);
        }
    }

    #[inline(always)]
    pub fn horizon(&self, group: usize) -> Cycle {
        if self.horizon == 0 { self.agenda.horizon(group) } else { self.horizon }
    }

    #[inline(always)]
    pub fn stir(&mut self, seat: Seat) {
        match self.apart.as_mut().and_then(|apart| apart.stirs.as_mut()) {
            Some(stirs) => stirs.stir(seat),
            None => self.agenda.stir(seat),
        }
    }

    /// Keeps the earliest failure, in whatever order they come.
    #[cold]
    pub fn fail(&mut self, failure: Failure) {
        let when = |failure: &Failure| (failure.cycle, failure.seat);
        if self.failure.as_ref().is_none_or(|first| when(&failure) < when(first)) {
            self.failure = Some(failure);
        }
    }
}
