//! Threads that call single lanes of one [`Machinery`], while its agenda stays with the calling thread.
#![allow(unsafe_code)]

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::gates::Gates;
use super::leveller::Leveller;
use super::pool::{Turn, WorkerPool};
use crate::run::{Apart, Context, Job, Machinery, Rows, Seat, Stirs, Wiring};
use crate::tasks::Synchronised;
use crate::{Cycle, Error};

/// A call of `start` or `phase`, in its thread's order.
pub struct Call {
    pub seat: Seat,
    pub level: u32,
    pub sync: Synchronised,
}

/// Where a lane ends its cycles.
#[derive(Clone, Default)]
struct Post {
    thread: usize,
    locks: Vec<usize>,
}

/// What both threads touch in every round comes first, on one cache line.
#[repr(C, align(128))]
struct Share {
    jobs: Vec<Job>,
    /// The horizons of the groups in `jobs`, in their order.
    horizons: Vec<Cycle>,
    /// Whether its context has parcels or a failure.
    has_news: bool,
    thread: usize,
    /// How many of its calls are done.
    called: usize,
    spent: Option<(usize, Duration)>,
    wiring: Wiring,
    context: Context,
}

pub struct Executor {
    pool: WorkerPool,
    shares: Vec<Share>,
    gates: Gates,
    /// By group.
    rows: Vec<Rows>,
    /// By group and lane.
    posts: Vec<Vec<Post>>,
    any_locks: bool,
}

impl Executor {
    /// Every lane starts on thread 0.
    pub fn new(machinery: &mut Machinery, seats: &[Seat], threads: usize, cores: usize) -> Self {
        let mut posts = vec![Vec::new(); machinery.groups.len()];
        seats.iter().for_each(|seat| posts[seat.group].push(Post::default()));
        let flags = |lanes: &Vec<Post>| lanes.iter().map(|_| AtomicBool::new(false)).collect();
        let flags: Arc<[Vec<AtomicBool>]> = posts.iter().map(flags).collect();
        let share = |thread| {
            let stirs = Some(Stirs { flags: Arc::clone(&flags), seats: Vec::new() });
            let apart = Apart { own: vec![false; posts.len()], stirs, ..Apart::default() };
            Share {
                jobs: Vec::new(),
                horizons: Vec::new(),
                has_news: false,
                thread,
                called: 0,
                spent: None,
                // SAFETY: it is used only in calls that borrow the machinery. A lane touches only its own
                // inboxes, since it owns no group to send to, and `drive` orders the use of signals.
                wiring: unsafe { machinery.wiring.alias() },
                context: machinery.context.for_thread(thread, apart),
            }
        };
        let shares = (0..threads).map(share).collect();
        Self {
            pool: WorkerPool::new(threads, cores),
            shares,
            gates: Gates::new(threads, seats.len()),
            rows: machinery.groups.iter_mut().map(|group| group.rows()).collect(),
            posts,
            any_locks: false,
        }
    }

    /// Whether the calling thread had to wait at the end of the last hand-off.
    pub fn waited(&self) -> bool {
        self.pool.pauses > 0
    }

    pub fn hand_offs(&self) -> u64 {
        self.pool.hand_offs
    }

    /// Takes the threads and locks of a section of END tasks, whose numbers are those of `seats`.
    pub fn assign(&mut self, section: Vec<Vec<Synchronised>>, seats: &[Seat]) {
        for (thread, tasks) in section.into_iter().enumerate() {
            for Synchronised { task, locks, .. } in tasks {
                self.any_locks |= !locks.is_empty();
                self.posts[seats[task].group][seats[task].lane] = Post { thread, locks };
            }
        }
    }

    #[inline]
    fn thread_of(&self, seat: Seat) -> usize {
        self.posts[seat.group][seat.lane].thread
    }

    /// Gives a job to its thread. The jobs of a group come together, and no lane comes twice.
    #[inline]
    pub fn give(&mut self, job: Job, horizon: Cycle) {
        let thread = self.thread_of(job.seat());
        let share = &mut self.shares[thread];
        if share.jobs.last().is_none_or(|last| last.seat().group != job.seat().group) {
            share.horizons.push(horizon);
        }
        share.jobs.push(job);
    }

    /// Notes the jobs that have been given, and may move one's lane for later rounds. No lane may have a
    /// pin or a conflict.
    #[inline]
    pub fn level(&mut self, leveller: &mut Leveller) {
        let Some((from, to)) = leveller.note(self.shares.iter().map(|share| share.jobs.len()))
        else {
            return;
        };
        // The nearest lane, so that neighbours stay together.
        let jobs = &self.shares[from].jobs;
        if let Some(Seat { group, lane }) =
            if to < from { jobs.first() } else { jobs.last() }.map(Job::seat)
        {
            self.posts[group][lane].thread = to;
        }
    }

    /// PHASE_START and PHASE of the cycle in hand. `calls` has a schedule's tasks by thread.
    pub fn drive(&mut self, machinery: &mut Machinery, calls: &[Vec<Call>]) {
        let Self { pool, shares, gates, rows, .. } = self;
        let agenda = &mut machinery.context.agenda;
        gates.reset();
        pool.run(
            shares,
            |share| !calls[share.thread].is_empty(),
            |share| {
                let Share { thread, called, wiring, context, .. } = share;
                context.agenda.now = agenda.now;
                for Call { seat, level, sync } in &calls[*thread][*called..] {
                    if !gates.pass(&sync.waits) {
                        return Turn::Blocked;
                    }
                    if agenda.is_awake(*seat) || stirs(context).flag(*seat).load(Relaxed) {
                        // SAFETY: a lane's calls need each other in turn, and those at the two ends of a
                        // wire conflict; so waits or locks keep all of them apart.
                        let call =
                            || unsafe { rows[seat.group].drive(*seat, *level, wiring, context) };
                        gates.locked(&sync.locks, call);
                    }
                    *called += 1;
                    if sync.awaited {
                        gates.post(*thread, *called);
                    }
                }
                *called = 0;
                Turn::Done
            },
        );
        for stirs in shares.iter_mut().map(|share| stirs(&mut share.context)) {
            while let Some(seat) = stirs.seats.pop() {
                stirs.flag(seat).store(false, Relaxed);
                agenda.stir(seat);
            }
        }
    }

    /// Runs the jobs that were given, and puts their lanes and messages back on the agenda. If `timed`,
    /// returns how many of them thread 0 had, and their time.
    pub fn end(&mut self, machinery: &mut Machinery, timed: bool) -> Option<(usize, Duration)> {
        let Self { pool, shares, gates, rows, posts, any_locks } = self;
        let (gates, rows, posts, any_locks) = (&*gates, &rows[..], &posts[..], *any_locks);
        let work = move |Share {
                             jobs, horizons, has_news, thread, spent, wiring, context, ..
                         }: &mut Share| {
            let began = (timed && *thread == 0).then(Instant::now);
            let groups = jobs.chunk_by_mut(|a, b| a.seat().group == b.seat().group);
            for (jobs, &horizon) in groups.zip(horizons.iter()) {
                context.horizon = horizon;
                for job in jobs {
                    let Seat { group, lane } = job.seat();
                    let locks = if any_locks { &posts[group][lane].locks[..] } else { &[] };
                    // SAFETY: each lane has one job, and in `end` signals are only read.
                    let end = || *job = unsafe { rows[group].end(*job, wiring, context) };
                    gates.locked(locks, end);
                }
            }
            began.into_iter().for_each(|began| *spent = Some((jobs.len(), began.elapsed())));
            *has_news = context.failure.is_some() || !apart(context).parcels.is_empty();
            Turn::Done
        };
        let busy = |share: &Share| !share.jobs.is_empty();
        match shares.iter().filter(|share| busy(share)).count() {
            0 | 1 => {
                shares.iter_mut().filter(|share| busy(share)).for_each(|share| _ = work(share))
            }
            _ => pool.run(shares, busy, work),
        }

        let context = &mut machinery.context;
        for share in shares.iter_mut() {
            share.horizons.clear();
            share.jobs.drain(..).for_each(|job| context.agenda.put_back(job));
        }
        for share in shares.iter_mut().filter(|share| share.has_news) {
            share.has_news = false;
            let parcels = &mut apart(&mut share.context).parcels;
            // SAFETY: the other threads are done, and the machinery holds the queues.
            unsafe { parcels.deliver(|to, arrival| context.agenda.expect(to, arrival)) };
            share.context.failure.take().into_iter().for_each(|failure| context.fail(failure));
        }
        shares[0].spent.take()
    }

    /// What the checking mode has found in `cycle`.
    pub fn verdict(&self, cycle: Cycle) -> Result<(), Error> {
        let mut checkers = self.shares.iter().filter_map(|share| share.context.checker.as_ref());
        checkers.try_for_each(|checker| checker.verdict(cycle))
    }
}

fn apart(context: &mut Context) -> &mut Apart {
    context.apart.as_mut().expect("shares are apart")
}

fn stirs(context: &mut Context) -> &mut Stirs {
    apart(context).stirs.as_mut().expect("shares have stirs")
}
