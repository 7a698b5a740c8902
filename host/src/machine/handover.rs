//! Taking threads over from a fast-forward.
//!
//! The model's cores start from reset, on any backend, and ring their doorbells. The system has met these
//! cores before, so it hears nothing of that: each ring is answered with the thread that the core had.

use coreswap_emu::mailbox::Context;
use coreswap_emu::system::Effect;
use coreswap_sim::Cycle;

use super::Machine;
use crate::totals::Skipped;
use crate::untimed::{Ending, Forwarded, Supervisor, fast_forward};

/// A core that has had no thread from this machine yet.
pub struct Newcomer {
    has_rung: bool,
    thread: Option<Box<Context>>,
}

impl Machine {
    /// For before the first cycle. Returns how the run ended, if it did. Stuck cores end it if `ends_stuck`.
    pub fn fast_forward(
        &mut self,
        instructions: u64,
        ends_stuck: bool,
        supervisor: &dyn Supervisor,
    ) -> Option<Ending> {
        let cores = self.model.seats.len();
        let (skipped, forwarded) =
            fast_forward(&mut self.system, cores, instructions, ends_stuck, supervisor);
        self.skipped = Some(skipped);
        match forwarded {
            Forwarded::Ended(ending, places) => {
                self.locators =
                    vec![Box::new(move |_| places.iter().copied().enumerate().collect())];
                return Some(ending);
            }
            Forwarded::Threads(threads) => {
                let newcomer = |thread| Some(Newcomer { has_rung: false, thread });
                self.newcomers = threads.into_iter().map(newcomer).collect();
            }
        }
        self.strap().err().map(|error| Ending::Failed(error.to_string()))
    }

    /// The guest's time in the model's cycle 0.
    pub(super) fn epoch(&self) -> Cycle {
        self.skipped.map_or(0, |Skipped { cycles, .. }| cycles)
    }

    /// Takes a core's ring if it is a newcomer's first, and returns whether it was.
    pub(super) fn greet(&mut self, core: usize) -> bool {
        let Some(Some(newcomer)) = self.newcomers.get_mut(core) else { return false };
        newcomer.has_rung = true;
        self.effects.extend(newcomer.thread.take().map(|context| Effect::Resume { core, context }));
        true
    }

    /// Answers a core's doorbell, or keeps the answer until a newcomer has rung.
    pub(super) fn resume(&mut self, core: usize, mut context: Box<Context>) {
        match self.newcomers.get_mut(core) {
            Some(Some(Newcomer { has_rung: false, thread })) => return *thread = Some(context),
            Some(newcomer @ Some(_)) => {
                *newcomer = None;
                self.system.welcome(core, &mut context);
            }
            _ => {}
        }
        self.system.adapt(core, &mut context);
        self.progress.resumed(core, self.now(), context.0[Context::PC]);
        self.model.uncached(core).resume(context);
    }
}
