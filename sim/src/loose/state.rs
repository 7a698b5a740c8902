//! The clocks, who waits on what, and the rules by which time moves. Nothing here blocks.

use std::collections::{BTreeMap, VecDeque};

use super::error::Error;

type Cycle = u64;
const NEVER: Cycle = Cycle::MAX;

/// Something that processes can wait for. It belongs to the engine that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event(usize);

/// A process waits for these with its clock held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// A scheduler's clock is at this time or later.
    Reaches(usize, Cycle),
    /// A scheduler has done all its work up to this time.
    Settles(usize, Cycle),
    /// No other process is in an atomic section on this bus.
    BusOpen(usize),
    /// No other process uses this bus at all.
    BusEmpty(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Ready,
    Running,
    /// For an event, or a timer, or whichever comes first.
    Waiting,
    Held(Condition),
    Done,
}

/// A time, and a number that keeps timers of one time in order.
type Alarm = (Cycle, u64);

struct Process {
    name: String,
    scheduler: usize,
    status: Status,
    event: Option<Event>,
    alarm: Option<Alarm>,
}

#[derive(Default)]
struct Scheduler {
    now: Cycle,
    running: bool,
    ready: VecDeque<usize>,
    held: Vec<usize>,
    timers: BTreeMap<Alarm, usize>,
    /// Processes elsewhere that keep this clock from passing a time.
    pins: Vec<(usize, Cycle)>,
    alive: usize,
}

impl Scheduler {
    /// Whether its clock may not move yet.
    fn is_busy(&self) -> bool {
        self.running || !self.ready.is_empty() || !self.held.is_empty()
    }

    /// The latest time that its clock can take without skipping work or passing a pin.
    fn floor(&self) -> Cycle {
        let timer = self.timers.first_key_value().map_or(NEVER, |(alarm, _)| alarm.0);
        let pinned = self.pins.iter().map(|pin| pin.1).fold(timer, Cycle::min);
        if self.is_busy() { self.now } else { pinned }
    }

    fn has_timer_due(&self) -> bool {
        self.timers.first_key_value().is_some_and(|(alarm, _)| alarm.0 <= self.now)
    }
}

struct EventState {
    name: String,
    persistent: bool,
    /// When it was notified with nobody waiting.
    set_at: Option<Cycle>,
    waiters: Vec<usize>,
}

struct BusState {
    name: String,
    /// The process that is in an atomic section.
    owner: Option<usize>,
    transactions: usize,
}

/// What a scheduler does next.
pub enum Step {
    /// Poll this process, at this time.
    Run(usize, Cycle),
    Wait,
    Stop,
}

pub struct State {
    pub quantum: Option<Cycle>,
    schedulers: Vec<Scheduler>,
    processes: Vec<Process>,
    events: Vec<EventState>,
    buses: Vec<BusState>,
    alarms: u64,
    stopped: bool,
    error: Option<Error>,
}

impl State {
    pub fn new(schedulers: usize) -> Self {
        let schedulers = (0..schedulers).map(|_| Scheduler::default()).collect();
        let (quantum, processes, events, buses, alarms, stopped, error) = Default::default();
        Self { quantum, schedulers, processes, events, buses, alarms, stopped, error }
    }

    pub fn schedulers(&self) -> usize {
        self.schedulers.len()
    }

    pub fn add_process(&mut self, name: String, scheduler: usize) -> usize {
        self.schedulers[scheduler].ready.push_back(self.processes.len());
        self.schedulers[scheduler].alive += 1;
        self.processes.push(Process {
            name,
            scheduler,
            status: Status::Ready,
            event: None,
            alarm: None,
        });
        self.processes.len() - 1
    }

    pub fn add_event(&mut self, name: String, persistent: bool) -> Event {
        self.events.push(EventState { name, persistent, set_at: None, waiters: Vec::new() });
        Event(self.events.len() - 1)
    }

    pub fn add_bus(&mut self, name: String) -> usize {
        self.buses.push(BusState { name, owner: None, transactions: 0 });
        self.buses.len() - 1
    }

    pub fn stop(&mut self, error: Option<Error>) {
        if !std::mem::replace(&mut self.stopped, true) {
            self.error = error;
        }
    }

    pub fn result(&mut self) -> Result<Cycle, Error> {
        let latest = self.schedulers.iter().map(|scheduler| scheduler.now).max();
        self.error.take().map_or(Ok(latest.unwrap_or(0)), Err)
    }

    pub fn clock(&self, scheduler: usize) -> Cycle {
        self.schedulers[scheduler].now
    }

    pub fn unmapped(&mut self, process: usize, bus: usize, addr: u64) {
        let (name, bus) = (self.processes[process].name.clone(), self.buses[bus].name.clone());
        self.processes[process].status = Status::Waiting;
        self.stop(Some(Error::Unmapped { name, bus, addr }));
    }

    /// Puts the running process to sleep until a time or an event.
    pub fn wait(&mut self, process: usize, until: Option<Cycle>, event: Option<Event>) {
        self.processes[process].status = Status::Waiting;
        let set_at = event.and_then(|event| self.events[event.0].set_at.take());
        if let Some(event) = event.filter(|_| set_at.is_none()) {
            self.events[event.0].waiters.push(process);
            self.processes[process].event = Some(event);
        }
        [until, set_at].into_iter().flatten().for_each(|time| self.wake_by(process, time));
    }

    /// Waiters wake at `time`, or at once if their clocks are past it.
    pub fn notify(&mut self, event: Event, time: Cycle) {
        let event = &mut self.events[event.0];
        if event.waiters.is_empty() && event.persistent {
            event.set_at = Some(event.set_at.map_or(time, |earlier| earlier.max(time)));
        }
        for process in std::mem::take(&mut event.waiters) {
            self.processes[process].event = None;
            self.wake_by(process, time);
        }
    }

    fn wake_by(&mut self, process: usize, time: Cycle) {
        let Process { scheduler, alarm, .. } = &mut self.processes[process];
        let scheduler = &mut self.schedulers[*scheduler];
        let old = alarm.inspect(|old| _ = scheduler.timers.remove(old));
        let time = time.max(scheduler.now).min(old.map_or(NEVER - 1, |old| old.0));
        self.alarms += 1;
        scheduler.timers.insert(*alarm.insert((time, self.alarms)), process);
    }

    /// Returns false if the running process must wait for `condition`.
    pub fn demand(&mut self, process: usize, condition: Condition) -> bool {
        let scheduler = self.processes[process].scheduler;
        if self.holds(process, condition) {
            self.grant(process, condition);
            return true;
        }
        self.processes[process].status = Status::Held(condition);
        self.schedulers[scheduler].held.push(process);
        false
    }

    fn holds(&self, process: usize, condition: Condition) -> bool {
        let open = |bus: usize| self.buses[bus].owner.is_none_or(|owner| owner == process);
        match condition {
            Condition::Reaches(other, time) | Condition::Settles(other, time)
                if self.schedulers[other].alive == 0 || self.schedulers[other].now > time =>
            {
                true
            }
            Condition::Reaches(other, time) => self.schedulers[other].now == time,
            Condition::Settles(other, time) => {
                let (own, other) =
                    (self.processes[process].scheduler == other, &self.schedulers[other]);
                let working = other.running || !other.ready.is_empty() || other.has_timer_due();
                other.now == time && !working && (own || other.held.is_empty())
            }
            Condition::BusOpen(bus) => open(bus),
            Condition::BusEmpty(bus) => {
                self.buses[bus].owner.is_none() && self.buses[bus].transactions == 0
            }
        }
    }

    fn grant(&mut self, process: usize, condition: Condition) {
        match condition {
            Condition::BusOpen(bus) => self.buses[bus].transactions += 1,
            Condition::BusEmpty(bus) => self.buses[bus].owner = Some(process),
            Condition::Reaches(other, time) if self.schedulers[other].alive == 0 => {
                self.schedulers[other].now = time.max(self.schedulers[other].now);
            }
            _ => {}
        }
    }

    pub fn end_transaction(&mut self, bus: usize) {
        self.buses[bus].transactions -= 1;
    }

    pub fn end_atomic(&mut self, bus: usize) {
        self.buses[bus].owner = None;
    }

    /// Keeps a scheduler's clock from passing `limit`, which it has not yet.
    pub fn pin(&mut self, process: usize, scheduler: usize, limit: Cycle) {
        self.schedulers[scheduler].pins.push((process, limit));
    }

    pub fn unpin(&mut self, process: usize) {
        for scheduler in &mut self.schedulers {
            scheduler.pins.retain(|pin| pin.0 != process);
        }
    }

    /// Notes that a process has been polled.
    pub fn polled(&mut self, process: usize, returned: bool) {
        let Process { name, scheduler, status, .. } = &mut self.processes[process];
        self.schedulers[*scheduler].running = false;
        if returned {
            *status = Status::Done;
            self.schedulers[*scheduler].alive -= 1;
        } else if *status == Status::Running {
            let error = Error::ForeignFuture { name: name.clone() };
            self.stop(Some(error));
        }
    }

    fn first_released(&self, scheduler: usize) -> Option<usize> {
        self.schedulers[scheduler].held.iter().copied().find(|&process| {
            matches!(self.processes[process].status, Status::Held(it) if self.holds(process, it))
        })
    }

    fn release(&mut self, process: usize) {
        if let Status::Held(condition) = self.processes[process].status {
            self.grant(process, condition);
        }
        self.processes[process].status = Status::Ready;
        let scheduler = &mut self.schedulers[self.processes[process].scheduler];
        scheduler.held.retain(|&other| other != process);
        scheduler.ready.push_back(process);
    }

    /// The time that a scheduler's clock can move to by itself, if any.
    fn next_time(&self, scheduler: usize) -> Option<Cycle> {
        let time = self.schedulers[scheduler].floor();
        let near = |quantum: Cycle| {
            self.schedulers.iter().all(|other| time <= other.floor().saturating_add(quantum))
        };
        (time > self.clock(scheduler) && time != NEVER && self.quantum.is_none_or(near))
            .then_some(time)
    }

    /// Clocks with nothing to do are dragged along, to stay within the quantum.
    fn advance(&mut self, scheduler: usize, time: Cycle) {
        let behind = self.quantum.map_or(0, |quantum| time.saturating_sub(quantum));
        for other in &mut self.schedulers {
            other.now = other.now.max(behind.min(other.floor()));
        }
        self.schedulers[scheduler].now = time;
    }

    /// Whether [`State::step`] would give a scheduler anything but [`Step::Wait`], or move its clock.
    pub fn can_go_on(&self, scheduler: usize) -> bool {
        let own = &self.schedulers[scheduler];
        (self.stopped || own.running || !own.ready.is_empty() || own.has_timer_due())
            || self.first_released(scheduler).is_some()
            || self.next_time(scheduler).is_some()
    }

    pub fn step(&mut self, index: usize) -> Step {
        while !self.stopped {
            let scheduler = &mut self.schedulers[index];
            if let Some(process) = scheduler.ready.pop_front() {
                scheduler.running = true;
                self.processes[process].status = Status::Running;
                return Step::Run(process, scheduler.now);
            } else if scheduler.has_timer_due() {
                let (_, process) = scheduler.timers.pop_first().expect("one is due");
                scheduler.ready.push_back(process);
                self.processes[process].alarm = None;
                if let Some(event) = self.processes[process].event.take() {
                    self.events[event.0].waiters.retain(|&other| other != process);
                }
            } else if let Some(process) = self.first_released(index) {
                self.release(process);
            } else if let Some(time) = self.next_time(index) {
                self.advance(index, time);
            } else if (0..self.schedulers.len()).any(|other| self.can_go_on(other)) {
                return Step::Wait;
            } else {
                self.resolve();
            }
        }
        Step::Stop
    }

    /// No scheduler can go on. The wait with the earliest deadline moves the clock that it waits for.
    fn resolve(&mut self) {
        let held = || {
            self.processes.iter().enumerate().filter_map(|(process, found)| match found.status {
                Status::Held(condition) => Some((process, condition)),
                _ => None,
            })
        };
        let movable = held().filter_map(|(_, condition)| match condition {
            Condition::Reaches(other, time) | Condition::Settles(other, time) => {
                let time = time.min(self.schedulers[other].floor());
                (time > self.clock(other)).then_some((time, other))
            }
            _ => None,
        });
        // Processes that wait for each other to settle have no other work left in this instant.
        let settles = |process: &usize| {
            matches!(self.processes[*process].status, Status::Held(Condition::Settles(..)))
        };
        let mutual = held().find(|&(_, condition)| match condition {
            Condition::Settles(other, time) => {
                self.clock(other) == time && self.schedulers[other].held.iter().all(settles)
            }
            _ => false,
        });
        if let Some((time, scheduler)) = movable.min() {
            self.advance(scheduler, time);
        } else if let Some((process, _)) = mutual {
            self.release(process);
        } else {
            let waits: Vec<String> =
                self.processes.iter().filter_map(|it| self.describe(it)).collect();
            self.stop((!waits.is_empty()).then_some(Error::Deadlock { waits }));
        }
    }

    fn describe(&self, process: &Process) -> Option<String> {
        let what = match (process.status, process.event, process.alarm) {
            (Status::Held(Condition::Reaches(other, time)), ..) => {
                format!("scheduler {other} to reach {time}")
            }
            (Status::Held(Condition::Settles(other, time)), ..) => {
                format!("scheduler {other} to finish {time}")
            }
            (Status::Held(Condition::BusOpen(bus) | Condition::BusEmpty(bus)), ..) => {
                let owner = &self.processes[self.buses[bus].owner?].name;
                format!("{owner} to leave its atomic section on {}", self.buses[bus].name)
            }
            (Status::Waiting, _, Some((time, _))) => format!("time {time}"),
            (Status::Waiting, Some(event), _) => format!("the event {}", self.events[event.0].name),
            _ => return None,
        };
        let (name, scheduler) = (&process.name, process.scheduler);
        Some(format!(
            "{name} (scheduler {scheduler}, at {}) waits for {what}",
            self.clock(scheduler)
        ))
    }
}
