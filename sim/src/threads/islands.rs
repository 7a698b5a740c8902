//! Parts of a model that only delayed links join. Each runs the usual loop, lanes and sleep included,
//! for as many cycles as the shortest such link takes; then they exchange their messages.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Threading;
use super::pool::{Turn, WorkerPool};
use crate::run::{Apart, Bound, Machinery, Plan, Seat};
use crate::{Cycle, Error, Options};

pub struct Islands {
    pool: WorkerPool,
    /// An island borrows its groups for a run, and between runs has none.
    islands: Vec<(Machinery, Plan)>,
    /// By group.
    island_of: Vec<usize>,
    window: Cycle,
    threading: Threading,
}

#[repr(align(128))]
struct Running<'a> {
    bound: Bound<'a>,
    error: Option<Error>,
}

impl Islands {
    pub fn new(
        machinery: &mut Machinery,
        plan: &Plan,
        island_of: Vec<usize>,
        window: Cycle,
        threading: Threading,
        options: Options,
    ) -> Self {
        let island = |island| {
            let own: Vec<bool> = island_of.iter().map(|&of| of == island).collect();
            let plan = plan.only(&own);
            let machinery = Machinery {
                groups: machinery.groups.iter_mut().map(|group| group.split_off(&[])).collect(),
                // SAFETY: it is used only in `run`, which borrows the machinery. No wire joins two
                // islands, and an island sends directly only to its own groups.
                wiring: unsafe { machinery.wiring.alias() },
                context: machinery.context.for_thread(island, Apart { own, ..Apart::default() }),
                vectorize: machinery.vectorize,
            };
            (machinery, plan)
        };
        let islands = (0..threading.threads).map(island).collect();
        let pool = WorkerPool::new(threading.threads, options.cores());
        Self { pool, islands, island_of, window, threading }
    }

    pub fn threading(&self) -> Threading {
        Threading { hand_offs: self.pool.hand_offs, ..self.threading }
    }

    pub fn run(&mut self, whole: &mut Machinery, interrupt: &AtomicBool) -> Result<(), Error> {
        self.exchange_groups(whole);
        let ran = self.run_windows(whole, interrupt);
        self.exchange_groups(whole);
        ran
    }

    fn exchange_groups(&mut self, whole: &mut Machinery) {
        for (group, &island) in self.island_of.iter().enumerate() {
            let part = &mut self.islands[island].0;
            std::mem::swap(&mut whole.groups[group], &mut part.groups[group]);
            whole.context.agenda.exchange(&mut part.context.agenda, group);
        }
    }

    fn run_windows(&mut self, whole: &mut Machinery, interrupt: &AtomicBool) -> Result<(), Error> {
        let Self { pool, islands, island_of, window, .. } = self;
        let islands = islands.iter_mut();
        let mut running: Vec<_> =
            islands.map(|(part, plan)| Running { bound: part.bind(plan), error: None }).collect();
        let (whole, never) = (&mut whole.context, AtomicBool::new(false));
        let set_clocks = |running: &mut [Running], now: Cycle, stop: Cycle| {
            for agenda in running.iter_mut().map(|island| &mut island.bound.context_mut().agenda) {
                (agenda.now, agenda.stop) = (now, stop);
            }
        };
        while whole.failure.is_none() {
            let stop = whole.agenda.stop;
            set_clocks(&mut running, whole.agenda.now, stop);
            let next_busy = |island: &Running| island.bound.context().agenda.next_busy();
            let now = running.iter().map(next_busy).min().expect("there are islands");
            whole.agenda.now = now;
            if now >= stop || interrupt.load(Relaxed) {
                break;
            }
            let end = stop.min(now.saturating_add(*window));
            set_clocks(&mut running, now, end);
            let busy = |island: &Running| next_busy(island) < end;
            let work = |island: &mut Running| {
                island.error = island.bound.run(&never).err();
                Turn::Done
            };
            match running.iter().filter(|island| busy(island)).count() {
                1 => running.iter_mut().filter(|island| busy(island)).for_each(|one| _ = work(one)),
                _ => pool.run(&mut running, busy, work),
            }

            whole.agenda.now = end;
            for from in 0..running.len() {
                let context = running[from].bound.context_mut();
                context.failure.take().into_iter().for_each(|failure| whole.fail(failure));
                let mut apart = context.apart.take().expect("islands are apart");
                let arrives = |to: Option<Seat>, arrival| match to {
                    Some(seat) => running[island_of[seat.group]]
                        .bound
                        .context_mut()
                        .agenda
                        .expect(to, arrival),
                    None => whole.agenda.expect(to, arrival),
                };
                // SAFETY: the other threads are done, and the machinery holds the queues.
                unsafe { apart.parcels.deliver(arrives) };
                running[from].bound.context_mut().apart = Some(apart);
            }
            let broken = running.iter_mut().filter(|island| island.error.is_some());
            if let Some(first) = broken.min_by_key(|island| island.bound.context().agenda.now) {
                whole.agenda.now = first.bound.context().agenda.now;
                return first.error.take().map_or(Ok(()), Err);
            }
        }
        if let Some(failure) = &whole.failure {
            whole.agenda.now = failure.cycle + 1;
        }
        Ok(())
    }
}
