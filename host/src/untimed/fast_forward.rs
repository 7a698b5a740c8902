//! `--fast-forward`: the start of a program on untimed cores, in turn on one thread and so repeatably.

use coreswap_emu::mailbox::Context;
use coreswap_emu::sampling::{PERIOD, Place};
use coreswap_emu::system::System;
use coreswap_emu::untimed::{self, Core};
use coreswap_sim::Cycle;

use super::hub::{Hub, place_of};
use super::{Ending, Supervisor};
use crate::totals::Skipped;

/// Instructions in a core's turn. Any change to it changes users' stored hashes.
const TURN: u64 = 1000;

pub enum Forwarded {
    /// Each core's thread, or `None` where the core waits for the system to give it one.
    Threads(Vec<Option<Box<Context>>>),
    /// With each core's place.
    Ended(Ending, Vec<Place>),
}

struct Run<'a> {
    hub: Hub<'a>,
    cores: Vec<Box<dyn Core>>,
    waiting: Vec<bool>,
    skipped: Skipped,
}

/// Runs `instructions` over all cores, and then each core on to where it can be moved.
pub fn fast_forward(
    system: &mut System,
    cores: usize,
    instructions: u64,
    ends_stuck: bool,
    supervisor: &dyn Supervisor,
) -> (Skipped, Forwarded) {
    let mut run = Run {
        cores: (0..cores).map(|core| untimed::core(system, core, false)).collect(),
        hub: Hub::new(system, cores, ends_stuck, supervisor),
        waiting: vec![false; cores],
        skipped: Skipped::default(),
    };
    while run.hub.ending.is_none() && run.skipped.instructions < instructions {
        let period = run.hub.now / PERIOD;
        if !run.round(instructions) {
            // If that does not end the run, the model's cores sleep on to the limit, and say so.
            if ends_stuck {
                run.hub.check_progress(&run.places());
            }
            break;
        }
        if run.hub.now / PERIOD != period {
            run.hub.check_progress(&run.places());
        }
    }
    run.settle();
    run.skipped.cycles = run.hub.now;
    if let Some(ending) = run.hub.ending.take() {
        return (run.skipped, Forwarded::Ended(ending, run.places()));
    }
    let leave = |(core, waiting): (&mut Box<dyn Core>, bool)| (!waiting).then(|| core.leave());
    (run.skipped, Forwarded::Threads(run.cores.iter_mut().zip(run.waiting).map(leave).collect()))
}

impl Run<'_> {
    fn places(&self) -> Vec<Place> {
        self.cores.iter().map(|core| place_of(core.as_ref())).collect()
    }

    /// Whether a core has a thread and waits for no answer, once it has any news that has come.
    fn wake(&mut self, core: usize) -> bool {
        if let Some(pins) = self.hub.pins[core].take() {
            self.cores[core].set_pins(pins);
        }
        if let Some(answer) = self.hub.answers[core].take() {
            answer.give(self.cores[core].as_mut());
            self.waiting[core] = false;
        }
        !self.waiting[core] && self.hub.ending.is_none()
    }

    fn step(&mut self, core: usize, now: Cycle, most: u64) -> u64 {
        let ran = self.cores[core].run(now, most);
        self.skipped.instructions += ran.instructions;
        if let Some(request) = ran.request {
            self.waiting[core] = true;
            self.hub.serve(now + ran.instructions, Some((core, request)), |_, _| {});
        }
        ran.instructions
    }

    /// Whether a core does nothing until the system acts again.
    fn rests(&self, core: usize) -> bool {
        match self.waiting[core] {
            true => self.hub.answers[core].is_none(),
            false => self.cores[core].is_asleep() && self.hub.pins[core].is_none(),
        }
    }

    /// Gives every core a turn, in the same stretch of time. Returns false if none will ever run again.
    fn round(&mut self, total: u64) -> bool {
        let (start, mut longest) = (self.hub.now, 0);
        for core in 0..self.cores.len() {
            let mut used = 0;
            while let most @ 1.. = (TURN - used).min(total - self.skipped.instructions)
                && self.wake(core)
                && !self.cores[core].is_asleep()
            {
                used += self.step(core, start + used, most);
            }
            longest = longest.max(used);
        }
        let idle = (0..self.cores.len()).all(|core| self.rests(core));
        let next = if idle { self.hub.system.next_timer() } else { Some(start + longest) };
        if next.is_none() && !self.waiting.contains(&false) {
            self.hub.ending.get_or_insert(Ending::Failed("every core waits for ever".into()));
        }
        self.hub.serve(next.unwrap_or(start + longest), None, |_, _| {});
        next.is_some()
    }

    /// A core that runs on may wake one that was already settled, so this repeats until none moves.
    fn settle(&mut self) {
        let (mut overtimes, mut moved) = (vec![0; self.cores.len()], true);
        while std::mem::take(&mut moved) {
            for (core, overtime) in overtimes.iter_mut().enumerate() {
                while self.wake(core) && !self.cores[core].can_leave(*overtime) {
                    self.cores[core].rouse();
                    *overtime += self.step(core, self.hub.now, 1);
                    moved = true;
                }
            }
        }
    }
}
