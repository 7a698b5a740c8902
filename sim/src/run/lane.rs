//! One call of one component.

use super::group::START;
use super::io::{CHECKED, Io, SPARSE};
use super::ports::Ports;
use super::sampler::Zone;
use super::{Context, Job, Seat, Wiring};
use crate::port::{Direction, Strand};
use crate::{Component, Cycle, NEVER, Rule, Wake};

/// For how many cycles of its window a lane is called again and again, before the run can be interrupted.
pub const REACH: Cycle = 256;

/// Calls `start` or `phase`.
#[inline(always)]
pub fn drive<C: Component, const STEP: u8>(
    component: &C,
    seat: Seat,
    level: u32,
    wiring: &mut Wiring,
    context: &mut Context,
) {
    #[inline(always)]
    fn call<C: Component, const STEP: u8, const MODE: u8>(
        component: &C,
        ports: &mut Ports<C>,
        context: &mut Context,
        first: Seat,
    ) {
        context.leave(Zone::Kernel);
        let io = &mut Io::<C, MODE> { ports, context, first, lane: 0 };
        if STEP == START {
            component.start(io)
        } else {
            component.phase(io)
        }
        context.leave(Zone::Component);
    }
    let ports = &mut wiring.ports(seat.group, seat.lane..seat.lane + 1);
    if let Some(checker) = &mut context.checker {
        checker.begin_call(level);
        call::<C, STEP, CHECKED>(component, ports, context, seat);
        context.checker.iter().for_each(|checker| checker.end_call(seat));
    } else {
        call::<C, STEP, SPARSE>(component, ports, context, seat);
    }
}

/// What becomes of a job once its lane has run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Then {
    PutBack,
    /// The agenda is another thread's, so the job only says when the lane is due again.
    Keep,
}

/// Ends the cycles of some lanes of one group. `rows` starts at lane `first`. A lane without wires also ends those
/// of the next `reach` cycles in which it is due, as far as the horizon.
///
/// This is the one copy of the component's `end`, and a loop so that a window's lanes share one call.
#[inline(never)]
pub fn end<C: Component>(
    rows: &mut [C],
    first: usize,
    jobs: &mut [Job],
    (reach, then): (Cycle, Then),
    wiring: &mut Wiring,
    context: &mut Context,
) {
    let Some(group) = jobs.first().map(|job| job.seat().group) else { return };
    for job in jobs {
        let seat = Seat { group, ..job.seat() };
        let ports = &mut wiring.ports::<C>(group, seat.lane..seat.lane + 1);
        let next = end_one(&mut rows[seat.lane - first], (seat, *job), reach, ports, context);
        match then {
            Then::PutBack => context.agenda.put_back(next),
            Then::Keep => *job = next,
        }
    }
}

#[inline(always)]
fn end_one<C: Component>(
    component: &mut C,
    (seat, job): (Seat, Job),
    reach: Cycle,
    ports: &mut Ports<C>,
    context: &mut Context,
) -> Job {
    let wired = const { has_wires::<C>() };
    let mut now = job.cycle;
    let had_mail = wired && ports.first_arrival() <= now;
    let (alarm, due) = loop {
        context.agenda.now = now;
        context.leave(Zone::Kernel);
        let wake = component.end(&mut Io::<C, SPARSE> { ports, context, first: seat, lane: 0 });
        context.leave(Zone::Component);
        let alarm = match wake {
            _ if !C::SLEEPS || context.naive => now + 1,
            Wake::NextCycle => now + 1,
            Wake::At(cycle) => cycle,
            Wake::OnInput => NEVER,
        };
        let due = alarm.min(ports.first_arrival()).max(now + 1);
        let may_go_on = !wired && due - job.cycle < reach && context.failure.is_none();
        if !(may_go_on && due < context.horizon(seat.group)) {
            break (alarm, due);
        }
        now = due;
    };
    if !wired {
        return Job::new(seat, due, false);
    }
    // After a cycle that may have changed its state, a lane runs once more, so that the outputs that it
    // holds while asleep show that state. The cycle of its alarm is such a cycle.
    let due = if moved(ports, context) || had_mail || job.stirred { now + 1 } else { due };
    Job::new(seat, due, alarm <= due && alarm != NEVER)
}

/// Whether a value moves on any of a lane's wires.
#[inline(always)]
fn moved<C: Component>(ports: &Ports<C>, context: &Context) -> bool {
    let mut moved = false;
    for wire in ports.handshakes(Direction::Out) {
        if let Some(checker) = &context.checker
            && wire.flag(Strand::Enable)
            && !wire.flag(Strand::Data)
        {
            checker.report(wire.signal(Strand::Enable), Rule::EnableWithoutData);
        }
        moved |= wire.moves();
    }
    moved || ports.handshakes(Direction::In).any(|wire| wire.moves())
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
