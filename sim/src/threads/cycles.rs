//! The paper's loop: PHASE_START and PHASE together, a barrier, PHASE_END, a barrier.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::executor::{Call, Executor};
use super::{DRIVING, ENDING, HAND_OFF, Threading};
use crate::run::{LONGEST_WINDOW, Machinery, Seat};
use crate::tasks::{Graph, Slot, Synchronised, synchronise};
use crate::{Cycle, Error, Options};

/// Nanoseconds that a wait for another thread and a lock take, even when neither has to wait.
const WAIT_COST: u64 = 80;
const LOCK_COST: u64 = 20;
/// How much longer calls take one by one than in a vector loop, which this loop cannot use.
const WITHOUT_LANES: u64 = 20;

pub struct Cycles {
    executor: Executor,
    /// By thread.
    calls: Vec<Vec<Call>>,
    wired_groups: Vec<usize>,
    lanes: Vec<usize>,
    /// By group; kept for its allocation.
    horizons: Vec<Cycle>,
    threading: Threading,
}

impl Cycles {
    /// Nanoseconds for a cycle in which all are awake. `dense` is whether the costs assume vector loops.
    pub fn predict(graph: &Graph, slots: &[Slot], threads: usize, dense: bool) -> u64 {
        let sections = graph.spans(slots).into_iter().zip(synchronise(graph, slots, threads));
        let time = sections.map(|((span, shared), threads)| {
            let overheads = threads.iter().map(|tasks| {
                let (waits, locks) = (
                    tasks.iter().map(|task| task.waits.len()),
                    tasks.iter().map(|task| task.locks.len()),
                );
                WAIT_COST * waits.sum::<usize>() as u64 + LOCK_COST * locks.sum::<usize>() as u64
            });
            let span = if dense { span * WITHOUT_LANES } else { span };
            span + overheads.max().unwrap_or(0) + u64::from(shared) * HAND_OFF
        });
        time.sum()
    }

    pub fn new(
        machinery: &mut Machinery,
        graph: &Graph,
        levels: &[u32],
        slots: &[Slot],
        seats: &[Seat],
        threading: Threading,
        options: Options,
    ) -> Self {
        let mut executor = Executor::new(machinery, seats, threading.threads, options.cores());
        let mut sections = synchronise(graph, slots, threading.threads);
        executor.assign(std::mem::take(&mut sections[ENDING]), seats);
        let call = |sync: Synchronised| Call {
            seat: seats[graph.tasks[sync.task].instance],
            level: levels[sync.task],
            sync,
        };
        let threads = sections.swap_remove(DRIVING).into_iter();
        let calls: Vec<Vec<Call>> =
            threads.map(|tasks| tasks.into_iter().map(call).collect()).collect();
        let mut wired_groups: Vec<usize> =
            calls.iter().flatten().map(|call| call.seat.group).collect();
        wired_groups.sort_unstable();
        wired_groups.dedup();
        let mut lanes = vec![0; machinery.groups.len()];
        seats.iter().for_each(|seat| lanes[seat.group] += 1);
        Self { executor, calls, wired_groups, lanes, horizons: Vec::new(), threading }
    }

    pub fn threading(&self) -> Threading {
        Threading { hand_offs: self.executor.hand_offs(), ..self.threading }
    }

    pub fn run(&mut self, machinery: &mut Machinery, interrupt: &AtomicBool) -> Result<(), Error> {
        while machinery.context.failure.is_none() {
            let agenda = &mut machinery.context.agenda;
            agenda.skip_idle();
            let cycle = agenda.now;
            if cycle >= agenda.stop || interrupt.load(Relaxed) {
                break;
            }
            agenda.begin_cycle();
            if self.wired_groups.iter().any(|&group| agenda.any_awake(group)) {
                self.executor.drive(machinery, &self.calls);
            }
            self.end_cycle(machinery);
            machinery.context.agenda.now += 1;
            self.executor.verdict(cycle)?;
        }
        Ok(())
    }

    fn end_cycle(&mut self, machinery: &mut Machinery) {
        let agenda = &mut machinery.context.agenda;
        self.horizons.clear();
        self.horizons.extend((0..self.lanes.len()).map(|group| agenda.horizon(group)));
        for (group, (&lanes, &horizon)) in self.lanes.iter().zip(&self.horizons).enumerate() {
            let horizon = horizon.min(agenda.now.saturating_add(LONGEST_WINDOW));
            let mut from = 0;
            while let Some(lane) = agenda.first_awake(group, from..lanes) {
                self.executor.give(agenda.take_awake(Seat { group, lane }), horizon);
                from = lane + 1;
            }
        }
        self.executor.end(machinery, false);
    }
}
