//! Threads for a model without wires. The lanes that are due in a window need nothing from each other, so
//! they are one section of END tasks. Their costs come from a running profile.

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::executor::Executor;
use super::governor::{Governor, Mode};
use super::leveller::Leveller;
use super::profile::Profile;
use super::{HAND_OFF, LEAST_GAIN, Threading};
use crate::run::{Alone, Machinery, Rounds, Seat};
use crate::tasks::{Graph, Slot, synchronise};
use crate::{Cycle, Options, Scheduler, Threads};

/// One round in this many is timed, on the calling thread.
const TIMED: u64 = 31;
/// With fewer lanes than this, a thread's part of a window seldom pays for its hand-off.
const LANES_PER_THREAD: usize = 8;
/// Calls between two schedules: at first, and at most.
const FIRST_PERIOD: usize = 1 << 12;
const LONGEST_PERIOD: usize = 1 << 20;

pub struct Windows {
    order: Vec<usize>,
    sharing: Sharing,
    planner: Planner,
    /// `None` if the count of threads is given.
    governor: Option<Governor>,
    /// The epoch in hand: its calls, those that are left, and the time so far.
    calls: usize,
    calls_left: usize,
    spent: Duration,
    /// Calls with threads until the next schedule, and between the last two.
    unplanned: usize,
    period: usize,
    promising: bool,
}

/// Runs rounds on the executor, and profiles them.
struct Sharing {
    executor: Executor,
    alone: Alone,
    profile: Profile,
    /// By group: the groups that run beside it, itself first; none if it is not worth sharing.
    company: Vec<Vec<usize>>,
    /// By group: the fewest of its lanes that are worth a hand-off.
    least_lanes: Vec<usize>,
    /// By group, if its lanes may be moved.
    levellers: Vec<Option<Leveller>>,
    together: bool,
    /// Kept for its allocation.
    horizons: Vec<(usize, Cycle)>,
}

struct Planner {
    graph: Graph,
    seats: Vec<Seat>,
    /// What has faded from the running profile.
    past: Profile,
    threads: usize,
    scheduler: Scheduler,
    /// Share only what pays.
    auto: bool,
    /// Share everything.
    eager: bool,
}

impl Windows {
    pub fn new(
        machinery: &mut Machinery,
        graph: Graph,
        seats: &[Seat],
        order: Vec<usize>,
        options: Options,
    ) -> Self {
        let auto = options.threads == Threads::Auto;
        let profile = Profile::new(order.len(), seats);
        let widest = profile.0.iter().map(|group| group.calls.len()).max().unwrap_or(0);
        let most = if auto { (widest / LANES_PER_THREAD).max(2) } else { seats.len() };
        let threads = options.threads.count(options).min(most);
        // A strategy that was asked for keeps its own choices.
        let mut levellers = vec![options.scheduler.is_none().then(Leveller::default); order.len()];
        for (task, seat) in seats.iter().enumerate() {
            if graph.is_pinned(task) || !graph.tasks[task].conflicts.is_empty() {
                levellers[seat.group] = None;
            }
        }
        let planner = Planner {
            graph,
            seats: seats.into(),
            past: profile.clone(),
            threads,
            // With no dependencies, the strategies differ only in how they keep neighbours together.
            scheduler: options.scheduler.unwrap_or(Scheduler::InstCluster),
            auto,
            eager: options.check && !auto,
        };
        let sharing = Sharing {
            executor: Executor::new(machinery, seats, threads, options.cores()),
            alone: Alone::default(),
            profile,
            company: vec![Vec::new(); order.len()],
            least_lanes: vec![0; order.len()],
            levellers,
            together: true,
            horizons: Vec::new(),
        };
        let mut windows = Self {
            order,
            sharing,
            planner,
            governor: auto.then(Governor::new),
            calls: 0,
            calls_left: 0,
            spent: Duration::ZERO,
            unplanned: FIRST_PERIOD,
            period: FIRST_PERIOD,
            promising: false,
        };
        if !auto {
            windows.planner.plan(&mut windows.sharing);
        }
        windows
    }

    pub fn threading(&self) -> Threading {
        let Planner { threads, scheduler, past, auto, .. } = &self.planner;
        let hand_offs = self.sharing.executor.hand_offs();
        if *auto && hand_offs == 0 {
            return Threading::default();
        }
        let speed_up = self.planner.draft(&self.sharing.profile.with(past)).speed_up;
        Threading { hand_offs, ..Threading::new(*threads, *scheduler, speed_up) }
    }

    pub fn run(&mut self, machinery: &mut Machinery, interrupt: &AtomicBool) {
        loop {
            let epoch = self.governor.as_ref().map(Governor::epoch);
            let (mode, calls) = epoch.unwrap_or((Mode::Together, self.unplanned));
            if self.calls_left == 0 {
                (self.calls, self.calls_left, self.spent) = (calls, calls, Duration::ZERO);
            }
            let (order, left, began) = (&self.order, &mut self.calls_left, Instant::now());
            self.sharing.together = mode == Mode::Together;
            let goes_on = match mode {
                Mode::Alone => {
                    machinery.run_windows(order, &mut self.sharing.alone, left, interrupt)
                }
                _ => machinery.run_windows(order, &mut self.sharing, left, interrupt),
            };
            self.spent += began.elapsed();
            if self.calls_left == 0 {
                self.finish_epoch(mode);
            }
            if !goes_on {
                return;
            }
        }
    }

    fn finish_epoch(&mut self, mode: Mode) {
        if mode == Mode::Together {
            self.unplanned = self.unplanned.saturating_sub(self.calls);
        }
        if mode == Mode::Profile || self.unplanned == 0 {
            self.promising = self.planner.plan(&mut self.sharing) >= LEAST_GAIN;
            self.period = (2 * self.period).min(LONGEST_PERIOD);
            self.unplanned = self.period;
        }
        if let Some(governor) = &mut self.governor {
            governor.finish(self.spent.as_secs_f64() / self.calls as f64, self.promising);
        }
    }
}

impl Rounds for Sharing {
    fn run(&mut self, machinery: &mut Machinery, group: usize, horizon: Cycle) -> usize {
        let company = &self.company[group];
        let profile = &mut self.profile.0[group];
        profile.rounds += 1;
        // Until there is a schedule, time more.
        let timed = profile.rounds.is_multiple_of(if self.together { TIMED } else { 7 });
        // Groups that run beside each other are timed apart.
        let shared = self.together && (company.len() == 1 || (company.len() > 1 && !timed));
        self.horizons.clear();
        if shared {
            let due = |&other: &usize| Some((other, machinery.window(other)?));
            self.horizons.extend(company[1..].iter().filter_map(due));
        }

        let jobs = &mut self.alone.0;
        jobs.clear();
        machinery.context.agenda.take_due(group, horizon, |job| {
            profile.calls[job.seat().lane] += 1;
            jobs.push(job);
        });
        let mut lanes = jobs.len();
        if !shared || (self.horizons.is_empty() && lanes < self.least_lanes[group]) {
            let began = timed.then(Instant::now);
            self.alone.run_listed(machinery, group, horizon);
            began.into_iter().for_each(|began| profile.note_time(lanes, began.elapsed()));
            return lanes;
        }
        jobs.iter().for_each(|&job| self.executor.give(job, horizon));
        let mut leveller = self.levellers[group].as_mut().filter(|_| company.len() == 1);
        leveller.iter_mut().for_each(|leveller| self.executor.level(leveller));
        for &(other, horizon) in &self.horizons {
            let profile = &mut self.profile.0[other];
            profile.rounds += 1;
            machinery.context.agenda.take_due(other, horizon, |job| {
                profile.calls[job.seat().lane] += 1;
                lanes += 1;
                self.executor.give(job, horizon);
            });
        }
        if let Some((calls, time)) = self.executor.end(machinery, timed) {
            self.profile.0[group].note_time(calls, time);
        }
        leveller.into_iter().for_each(|leveller| leveller.waited(self.executor.waited()));
        lanes
    }
}

/// A schedule for a profile.
struct Draft {
    graph: Graph,
    slots: Vec<Slot>,
    /// By group: its section, if it is shared.
    sections: Vec<Option<usize>>,
    speed_up: f64,
}

impl Planner {
    /// A group that can keep every thread busy is a section. The others that are shared make one more,
    /// which costs them length of window, since each then runs without waiting for the one before.
    fn sections(&self, profile: &Profile) -> Vec<Option<usize>> {
        let heaviest = profile.0.iter().map(|group| group.cost()).max().unwrap_or(0);
        let groups = profile.0.iter().enumerate().map(|(index, group)| {
            let pays = group.cost() > 4 * HAND_OFF * group.rounds;
            let heavy = !self.auto && 2 * group.cost() >= heaviest;
            let narrow = group.calls.len() < self.threads.min(4);
            let beside_others = narrow && (heaviest > 0 || self.eager);
            let section = if beside_others { profile.0.len() } else { index };
            (self.eager || pays || heavy).then_some(section)
        });
        groups.collect()
    }

    fn draft(&self, profile: &Profile) -> Draft {
        let (mut graph, sections) = (self.graph.clone(), self.sections(profile));
        let section = |task: usize| {
            let group = self.seats[task].group;
            sections[group].unwrap_or(group)
        };
        for (index, (task, &seat)) in graph.tasks.iter_mut().zip(&self.seats).enumerate() {
            (task.section, task.cost) = (section(index), profile.cost(seat));
            task.conflicts.retain(|&other| section(other) == section(index));
            graph.instances[index].pinned |= sections[seat.group].is_none();
        }
        // Locality between sections is nothing to a group that is not shared.
        let shared = |instance: usize| sections[self.seats[instance].group].is_some();
        graph.connections.retain(|&(a, b, _)| shared(a) && shared(b) && section(a) == section(b));
        let slots = self.scheduler.schedule(&graph, self.threads);

        let mut rounds = vec![0; profile.0.len() + 1];
        for (group, section) in profile.0.iter().zip(&sections) {
            section.iter().for_each(|&at| rounds[at] = group.rounds.max(rounds[at]));
        }
        let spans = graph.spans(&slots).into_iter().zip(rounds);
        let time: u64 = spans
            .map(|((span, shared), rounds)| span + u64::from(shared) * rounds * HAND_OFF)
            .sum();
        Draft { speed_up: graph.work() as f64 / time.max(1) as f64, graph, slots, sections }
    }

    /// Schedules by the running profile, and returns the predicted speed-up.
    fn plan(&mut self, sharing: &mut Sharing) -> f64 {
        let Draft { graph, slots, sections, speed_up } = self.draft(&sharing.profile);
        for section in synchronise(&graph, &slots, self.threads) {
            sharing.executor.assign(section, &self.seats);
        }
        for (group, &section) in sections.iter().enumerate() {
            let others =
                (0..sections.len()).filter(|&other| other != group && sections[other] == section);
            sharing.company[group] =
                section.map_or(Vec::new(), |_| [group].into_iter().chain(others).collect());
            let paying = (4 * HAND_OFF).div_ceil(sharing.profile.0[group].call_cost()) as usize;
            sharing.least_lanes[group] = if self.auto { paying.max(2) } else { 2 };
        }
        sharing.profile.fade_into(&mut self.past);
        speed_up
    }
}
