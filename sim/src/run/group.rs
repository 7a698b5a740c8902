//! All the components of one type, run by one call.

use std::any::Any;
use std::ops::Range;

use super::io::{CHECKED, Context, Io, SPARSE};
use super::vector::Loop;
use super::wiring::{Ports, Wiring};
use super::{Columns, Seat};
use crate::port::{Direction, Strand};
use crate::{Component, Counters, NEVER, Rule, Wake};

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
                let (component, seat) =
                    (&mut self.0.rows_mut()[lane], Seat { group: step.group, lane });
                let ports = &mut wiring.ports(step.group, lane..lane + 1);
                if STEP == END {
                    end(component, ports, context, seat);
                } else if let Some(checker) = &mut context.checker {
                    checker.begin_call(step.level);
                    drive::<C, STEP, CHECKED>(component, ports, context, seat);
                    context.checker.iter().for_each(|checker| checker.end_call(seat));
                } else {
                    drive::<C, STEP, SPARSE>(component, ports, context, seat);
                }
            }
        }
    }
}

#[inline(always)]
fn drive<C: Component, const STEP: u8, const MODE: u8>(
    component: &C,
    ports: &mut Ports<C>,
    context: &mut Context,
    first: Seat,
) {
    let io = &mut Io::<C, MODE> { ports, context, first, lane: 0 };
    if STEP == START { component.start(io) } else { component.phase(io) }
}

/// Ends one lane's cycle, and puts it to sleep if it may.
#[inline(always)]
fn end<C: Component>(component: &mut C, ports: &mut Ports<C>, context: &mut Context, seat: Seat) {
    let wired = const { has_wires::<C>() };
    let now = context.agenda.now;
    let mut busy = wired && ports.first_arrival() <= now;
    context.agenda.finish(seat);
    let wake = component.end(&mut Io::<C, SPARSE> { ports, context, first: seat, lane: 0 });
    let alarm = match wake {
        _ if !C::SLEEPS || context.naive => now + 1,
        Wake::NextCycle => now + 1,
        Wake::At(cycle) => cycle,
        Wake::OnInput => NEVER,
    };
    let mut due = alarm.min(ports.first_arrival()).max(now + 1);
    if wired {
        for wire in ports.handshakes(Direction::Out) {
            if let Some(checker) = &context.checker
                && wire.flag(Strand::Enable)
                && !wire.flag(Strand::Data)
            {
                checker.report(wire.signal(Strand::Enable), Rule::EnableWithoutData);
            }
            busy |= wire.moves();
        }
        busy |= ports.handshakes(Direction::In).any(|wire| wire.moves());
        // After a cycle that may have changed its state, a lane runs once more, so that the outputs
        // that it holds while asleep show that state. The cycle of its alarm is such a cycle.
        busy |= context.agenda.swap_stirred(seat, false);
        if busy {
            due = now + 1;
        }
        context.agenda.swap_stirred(seat, alarm <= due && alarm != NEVER);
    }
    if due != NEVER {
        context.agenda.arm(seat, due);
    }
}

const fn has_wires<C: Component>() -> bool {
    let mut ports = C::PORTS;
    while let [port, rest @ ..] = ports {
        if matches!(port.direction, Direction::In | Direction::Out) {
            return true;
        }
        ports = rest;
    }
    false
}
