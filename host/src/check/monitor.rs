//! A line has a single writer or any number of readers, never both.

use std::sync::{Arc, Mutex, PoisonError};

use coreswap_emu::cache::protocol::{Agent, Line, State};
use coreswap_sim::Cycle;
use rustc_hash::FxHashMap;

use super::violation::Breach;

#[derive(Default)]
struct History {
    holders: Vec<(Agent, State)>,
    /// The latest cycles in which a cache stopped writing, and stopped using the line at all.
    /// Caches run ahead of each other, so a loss that is already noted may lie in the future.
    last_writer: Option<(Cycle, Agent)>,
    last_user: Option<(Cycle, Agent)>,
}

/// Watches every L1. Clones share one record.
#[derive(Clone, Default)]
pub struct Monitor(Arc<Mutex<FxHashMap<Line, History>>>);

impl Monitor {
    /// Notes that `agent` holds `line` in `state` from the end of `cycle`.
    pub fn note(&self, cycle: Cycle, agent: Agent, line: Line, state: State) -> Result<(), Breach> {
        let mut lines = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let history = lines.entry(line).or_default();
        let own = history.holders.iter().position(|&(holder, _)| holder == agent);
        let old = own.map_or(State::Invalid, |at| history.holders.swap_remove(at).1);
        let keep_latest = |latest: &mut Option<(Cycle, Agent)>| {
            *latest = latest.filter(|&(then, _)| then > cycle).or(Some((cycle, agent)));
        };
        if state < old {
            if old >= State::Exclusive {
                keep_latest(&mut history.last_writer);
            }
            keep_latest(&mut history.last_user);
        } else {
            let writer = state >= State::Exclusive;
            let present =
                history.holders.iter().find(|(_, held)| writer || *held >= State::Exclusive);
            let past = if writer { history.last_user } else { history.last_writer };
            let future = past.filter(|&(then, _)| then > cycle).map(|(_, holder)| holder);
            if let Some(holder) = present.map(|&(holder, _)| holder).or(future) {
                return Err(Breach::TwoOwners { gainer: agent, addr: line.addr, state, holder });
            }
        }
        if state != State::Invalid {
            history.holders.push((agent, state));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use coreswap_emu::cache::protocol::Side;

    use super::State::{Exclusive, Invalid, Shared};
    use super::*;

    /// The index of the first change that the monitor objects to.
    fn first_violation(changes: &[(Cycle, u16, State)]) -> Option<usize> {
        let monitor = Monitor::default();
        changes.iter().position(|&(cycle, core, state)| {
            let agent = Agent { core, side: Side::Data };
            monitor.note(cycle, agent, Line { space: 0, addr: 64 }, state).is_err()
        })
    }

    #[test]
    fn allows_a_clean_hand_over() {
        let changes = [
            (1, 0, Exclusive),
            (5, 0, Shared),
            (9, 1, Shared),
            (12, 0, Invalid),
            (20, 1, Exclusive),
        ];
        assert_eq!(first_violation(&changes), None);
    }

    #[test]
    fn objects_to_a_writer_beside_anyone() {
        assert_eq!(first_violation(&[(1, 0, Shared), (2, 1, Exclusive)]), Some(1));
        assert_eq!(first_violation(&[(1, 0, Exclusive), (2, 1, Shared)]), Some(1));
    }

    #[test]
    fn objects_to_a_gain_before_a_loss_that_was_noted_first() {
        assert_eq!(first_violation(&[(1, 0, Exclusive), (9, 0, Invalid), (8, 1, Shared)]), Some(2));
    }
}
