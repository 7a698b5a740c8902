//! The system, as untimed cores meet it.

use coreswap_emu::mailbox::Context;
use coreswap_emu::ports::Pins;
use coreswap_emu::sampling::{Loop, Place, Spin};
use coreswap_emu::system::{Effect, Outcome, Request, System};
use coreswap_emu::untimed::Core;
use coreswap_sim::Cycle;

use super::{Ending, Supervisor};
use crate::standstill;

/// What a waiting core goes on with.
pub enum Answer {
    Lanes(u32),
    Double(u64),
    Context(Box<Context>),
}

impl Answer {
    pub fn give(self, core: &mut dyn Core) {
        match self {
            Self::Lanes(lanes) => core.answer(lanes),
            Self::Double(lanes) => core.answer_double(lanes),
            Self::Context(context) => core.resume(context),
        }
    }
}

/// What the system has left for a core.
#[derive(Clone, Copy)]
pub enum News {
    Answer,
    Pins,
}

/// Where a core is. One that sleeps counts as spinning.
pub fn place_of(core: &dyn Core) -> Place {
    match core.place() {
        Place::Pc(pc) if core.is_asleep() => Place::Spins(Spin::new(pc, Loop::Wait)),
        place => place,
    }
}

pub struct Hub<'a> {
    pub system: &'a mut System,
    supervisor: &'a dyn Supervisor,
    /// The latest time that any core has shown, so that the guest's clocks never go back.
    pub now: Cycle,
    /// By core.
    pub answers: Vec<Option<Answer>>,
    /// By core: pins that it has not been given yet.
    pub pins: Vec<Option<Pins>>,
    pub ending: Option<Ending>,
    /// Whether stuck cores end the run. If not, they earn a notice.
    ends_stuck: bool,
    was_stuck: bool,
    /// Kept for its allocation.
    effects: Vec<Effect>,
}

impl<'a> Hub<'a> {
    pub fn new(
        system: &'a mut System,
        cores: usize,
        ends_stuck: bool,
        supervisor: &'a dyn Supervisor,
    ) -> Self {
        let answers = (0..cores).map(|_| None).collect();
        Self {
            system,
            supervisor,
            now: 0,
            answers,
            pins: vec![None; cores],
            ending: None,
            ends_stuck,
            was_stuck: false,
            effects: Vec::new(),
        }
    }

    /// Whether no core can ever go on from these places, which must be of one moment.
    pub fn is_stuck(&self, places: &[Place]) -> bool {
        let rests = |(core, place): (usize, &Place)| {
            self.system.is_idle(core)
                || matches!(place, Place::Spins(_)) && self.pins[core].is_none()
        };
        self.system.next_timer().is_none() && places.iter().enumerate().all(rests)
    }

    /// Ends the run or tells the user, if the cores are stuck at these places.
    pub fn check_progress(&mut self, places: &[Place]) {
        if self.ending.is_some() || self.was_stuck || !self.is_stuck(places) {
            return;
        }
        self.was_stuck = true;
        match self.ends_stuck {
            true => {
                self.ending = Some(Ending::Guest(Outcome::Deadlock(standstill::describe(
                    self.system,
                    places,
                ))))
            }
            false => self.supervisor.notice(standstill::RUNS_ON),
        }
    }

    /// Takes note that a core has come so far.
    pub fn reach(&mut self, now: Cycle) {
        if self.ending.is_none() {
            self.now = self.now.max(now);
        }
    }

    /// Serves a core's request if there is one, and the timers. Tells of each core that has news.
    pub fn serve(
        &mut self,
        now: Cycle,
        call: Option<(usize, Request)>,
        mut tell: impl FnMut(usize, News),
    ) {
        if self.ending.is_some() {
            return;
        }
        self.reach(now);
        if let Some((core, request)) = call {
            self.system.serve(self.now, core, request, &mut self.effects);
        }
        self.system.tick(self.now, &mut self.effects);
        for effect in self.effects.drain(..) {
            let (core, answer) = match effect {
                Effect::Resume { core, context } => (core, Answer::Context(context)),
                Effect::Answer { core, lanes } => (core, Answer::Lanes(lanes)),
                Effect::AnswerDouble { core, lanes } => (core, Answer::Double(lanes)),
                Effect::Pins { core, pins } => {
                    self.pins[core] = Some(pins);
                    tell(core, News::Pins);
                    continue;
                }
                Effect::Notice(text) => {
                    self.supervisor.notice(&text);
                    continue;
                }
                Effect::End(outcome) => {
                    self.ending.get_or_insert(Ending::Guest(outcome));
                    continue;
                }
                // These cores keep no copy of memory or of its rights.
                _ => continue,
            };
            self.answers[core] = Some(answer);
            tell(core, News::Answer);
        }
        // A signal may have left the request unanswered.
        self.ending =
            self.ending.take().or_else(|| self.supervisor.signal(self.now).map(Ending::Signal));
    }
}
