//! All the components of one type, run by one call.

use std::any::Any;
use std::ops::Range;

use super::lane::{self, Then};
use super::rows::Rows;
use super::vector::Loop;
use super::{Columns, Context, Job, Seat, Wiring};
use crate::{Component, Counters};

pub const START: u8 = 0;
pub const PHASE: u8 = 1;
pub const END: u8 = 2;

/// Consecutive lanes. In a dense step their signals are consecutive too.
#[derive(Clone, Debug)]
pub struct Run {
    pub lanes: Range<usize>,
    /// Wide enough for vector instructions to pay.
    pub vector: bool,
}

/// One call on a group.
#[derive(Clone, Debug)]
pub struct Step {
    pub group: usize,
    pub level: u32,
    /// Every lane runs, and none has a sleeper to wake.
    pub dense: bool,
    pub runs: Vec<Run>,
}

/// [`Lanes`] of any type. Each method runs the lanes of `runs` that are awake.
pub trait Group: Any + Send {
    fn start(&mut self, step: &Step, runs: &[Run], wiring: &mut Wiring, context: &mut Context);
    fn phase(&mut self, step: &Step, runs: &[Run], wiring: &mut Wiring, context: &mut Context);
    fn end(&mut self, step: &Step, runs: &[Run], wiring: &mut Wiring, context: &mut Context);
    /// Runs lanes without wires, each from the cycle of its job up to the horizon.
    fn run_windows(&mut self, jobs: &mut [Job], wiring: &mut Wiring, context: &mut Context);
    /// The way for several threads to call lanes.
    fn rows(&mut self) -> Rows;
    /// Moves the lanes that are marked as `leaving` to a new group.
    fn split_off(&mut self, leaving: &[bool]) -> Box<dyn Group>;
    /// Sorts the lanes by `keys`, keeping ties in order.
    fn sort_by(&mut self, keys: &[u32]);
    fn report(&self, counters: &mut Counters);
    /// Readies a dense group for its steps.
    fn split(&mut self);
    /// The loop for one run of a dense step; `kind` is `START`, `PHASE` or `END`.
    fn bind(&mut self, kind: u8, group: usize, run: &Run, wiring: &mut Wiring) -> Loop;
    /// Undoes `split`, so that the components can be looked at.
    fn join(&mut self);
}

pub struct Lanes<C>(pub Columns<C>);

impl<C: Component> Group for Lanes<C> {
    fn start(&mut self, step: &Step, runs: &[Run], wiring: &mut Wiring, context: &mut Context) {
        self.run_awake::<START>(step, runs, wiring, context);
    }

    fn phase(&mut self, step: &Step, runs: &[Run], wiring: &mut Wiring, context: &mut Context) {
        self.run_awake::<PHASE>(step, runs, wiring, context);
    }

    fn end(&mut self, step: &Step, runs: &[Run], wiring: &mut Wiring, context: &mut Context) {
        self.run_awake::<END>(step, runs, wiring, context);
    }

    fn run_windows(&mut self, jobs: &mut [Job], wiring: &mut Wiring, context: &mut Context) {
        lane::end(self.0.rows_mut(), 0, jobs, (lane::REACH, Then::PutBack), wiring, context);
    }

    fn rows(&mut self) -> Rows {
        Rows::new(self.0.rows_mut())
    }

    fn split_off(&mut self, leaving: &[bool]) -> Box<dyn Group> {
        let (mut other, mut leaving) = (Columns::new(), leaving.iter());
        other
            .rows_mut()
            .extend(self.0.rows_mut().extract_if(.., |_| leaving.next() == Some(&true)));
        Box::new(Self(other))
    }

    fn sort_by(&mut self, keys: &[u32]) {
        let mut keyed: Vec<(&u32, C)> = keys.iter().zip(self.0.rows_mut().drain(..)).collect();
        keyed.sort_by_key(|(key, _)| **key);
        self.0.rows_mut().extend(keyed.into_iter().map(|(_, component)| component));
    }

    fn split(&mut self) {
        self.0.split();
    }

    fn bind(&mut self, kind: u8, group: usize, run: &Run, wiring: &mut Wiring) -> Loop {
        let (ports, first) =
            (wiring.ports(group, run.lanes.clone()), Seat { group, lane: run.lanes.start });
        // Being constant, this also spares sleepers the compiling of the loops.
        if const { C::SLEEPS } {
            unreachable!("sleepers are never dense")
        }
        match kind {
            START => self.0.bind::<START>(ports, first, run.vector),
            PHASE => self.0.bind::<PHASE>(ports, first, run.vector),
            _ => self.0.bind::<END>(ports, first, run.vector),
        }
    }

    fn join(&mut self) {
        self.0.join();
    }

    fn report(&self, counters: &mut Counters) {
        self.0.rows().iter().for_each(|component| component.report(counters));
    }
}

impl<C: Component> Lanes<C> {
    #[inline(always)]
    fn run_awake<const STEP: u8>(
        &mut self,
        step: &Step,
        runs: &[Run],
        wiring: &mut Wiring,
        context: &mut Context,
    ) {
        for run in runs {
            let mut rest = run.lanes.clone();
            while let Some(lane) = context.agenda.first_awake(step.group, rest.clone()) {
                rest.start = lane + 1;
                let (rows, seat) = (self.0.rows_mut(), Seat { group: step.group, lane });
                if STEP == END {
                    let job = context.agenda.take_awake(seat);
                    lane::end(rows, 0, &mut [job], (0, Then::PutBack), wiring, context);
                } else {
                    lane::drive::<C, STEP>(&rows[lane], seat, step.level, wiring, context);
                }
            }
        }
    }
}
