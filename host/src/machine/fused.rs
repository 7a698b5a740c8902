//! Cores and their L1 subsystem as one component: the fast way.
//!
//! Only delayed links lead in and out, so it simulates a whole window of cycles in each `end`, and
//! cores and caches meet by calls that the compiler inlines. [`wired`](super::wired) is the plain way.

use coreswap_emu::ports::{Cores, Pins, Progress};
use coreswap_sim::{Commit, Component, Counters, Cycle, Port, Wake};

use super::pins::{CoreError, Pinned, sleepers};
use crate::l1_subsystem::{FROM_DEVICES, FROM_HOME, L1Subsystem, TO_BUS, TO_SYSTEM, Watched};

/// Even alone, come back this often, so that the run can show progress and be interrupted.
const LONGEST_WINDOW: Cycle = 1 << 16;

pub struct Fused<C, N> {
    pub cores: C,
    pub l1s: N,
    /// The first cycle not simulated.
    reached: Cycle,
}

impl<C, N> Fused<C, N> {
    pub fn new(cores: C, l1s: N) -> Self {
        Self { cores, l1s, reached: 0 }
    }
}

#[cold]
#[inline(never)]
fn run_watched<C: Cores>(
    cores: &mut C,
    mut l1s: Watched,
    now: Cycle,
) -> Result<Progress, C::Error> {
    cores.run(&mut l1s, now)
}

impl<C: Cores, N: L1Subsystem> Component for Fused<C, N> {
    const PORTS: &[Port] = match N::CACHED {
        true => &[TO_SYSTEM.port(), FROM_DEVICES.port(), TO_BUS.port(), FROM_HOME.port()],
        false => &[TO_SYSTEM.port(), FROM_DEVICES.port()],
    };

    fn width(&self, port: &Port) -> usize {
        self.l1s.width(port)
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let mut now = io.now();
        if now < self.reached {
            return Wake::At(self.reached);
        }
        let last_window = now.saturating_add(LONGEST_WINDOW);
        let mut horizon = io.horizon().min(last_window);
        self.l1s.queue().lookahead = io.lookahead();
        loop {
            let event = self.l1s.next_event(io);
            self.l1s.queue().limit =
                horizon.min(event.saturating_add(1)).min(self.cores.pause(now));
            let ran = match self.l1s.queue().is_watched() {
                false => self.cores.run(&mut self.l1s, now),
                true => run_watched(&mut self.cores, Watched::new(&mut self.l1s), now),
            };
            let progress = match ran {
                Ok(progress) => progress,
                Err(error) => {
                    io.fail(error.into());
                    return Wake::OnInput;
                }
            };
            self.reached = progress.reached;
            let gave_way = !progress.blocked && self.reached < self.l1s.limit();
            let news = event < self.reached;
            if news {
                self.l1s.end_cycle(io, event);
            }
            if self.l1s.flush(io) {
                horizon = io.horizon().min(last_window);
            }
            now = if progress.blocked && !news { event } else { self.reached };
            if now >= horizon || gave_way {
                return Wake::At(now);
            }
        }
    }

    fn report(&self, counters: &mut Counters) {
        self.l1s.report(counters);
    }
}

impl<C: Cores, N> Pinned for Fused<C, N> {
    fn set_pins(&mut self, index: usize, pins: Pins) -> Result<bool, CoreError> {
        Ok(self.cores.set_pins(index, pins)?)
    }

    fn sleepers(&mut self) -> Result<Vec<Option<u32>>, CoreError> {
        Ok(sleepers(&self.cores))
    }
}
