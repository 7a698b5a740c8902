//! Cores and their near memory as one component: the fast way.
//!
//! Only delayed links lead in and out, so it simulates a whole window of cycles in each `end`, and
//! cores and caches meet by calls that the compiler inlines. [`wired`](super::wired) is the plain way.

use coreswap_emu::ports::{Cores, Progress};
use coreswap_sim::{Commit, Component, Counters, Cycle, Port, Wake};

use crate::near::{FROM_HOME, Near, TO_BUS, TO_SYSTEM, Watched};

/// Even alone, come back this often, so that the run can show progress and be interrupted.
const LONGEST_WINDOW: Cycle = 1 << 16;

pub struct Fused<C, N> {
    pub cores: C,
    pub near: N,
    /// The first cycle not simulated.
    reached: Cycle,
}

impl<C, N> Fused<C, N> {
    pub fn new(cores: C, near: N) -> Self {
        Self { cores, near, reached: 0 }
    }
}

#[cold]
#[inline(never)]
fn run_watched<C: Cores>(
    cores: &mut C,
    mut near: Watched,
    now: Cycle,
) -> Result<Progress, C::Error> {
    cores.run(&mut near, now)
}

impl<C: Cores, N: Near> Component for Fused<C, N> {
    const PORTS: &[Port] = match N::CACHED {
        true => &[TO_SYSTEM.port(), TO_BUS.port(), FROM_HOME.port()],
        false => &[TO_SYSTEM.port()],
    };

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let mut now = io.now();
        if now < self.reached {
            return Wake::At(self.reached);
        }
        let last_window = now.saturating_add(LONGEST_WINDOW);
        let mut horizon = io.horizon().min(last_window);
        self.near.post().lookahead = io.lookahead();
        loop {
            let event = self.near.next_event(io);
            self.near.post().limit =
                horizon.min(event.saturating_add(1)).min(self.cores.pause(now));
            let ran = match self.near.post().has_witness() {
                false => self.cores.run(&mut self.near, now),
                true => run_watched(&mut self.cores, Watched::new(&mut self.near), now),
            };
            let progress = match ran {
                Ok(progress) => progress,
                Err(error) => {
                    io.fail(error.into());
                    return Wake::OnInput;
                }
            };
            self.reached = progress.reached;
            let gave_way = !progress.blocked && self.reached < self.near.limit();
            let news = event < self.reached;
            if news {
                self.near.end_cycle(io, event);
            }
            if self.near.flush(io) {
                horizon = io.horizon().min(last_window);
            }
            now = if progress.blocked && !news { event } else { self.reached };
            if now >= horizon || gave_way {
                return Wake::At(now);
            }
        }
    }

    fn report(&self, counters: &mut Counters) {
        self.near.report(counters);
    }
}
