//! Which thread runs on which core, and what the others wait for.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::signal::{SignalSet, ThreadSignals};
use crate::mailbox::Context;

pub type Tid = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    /// `ticket` orders the waiters.
    Futex { addr: u32, bitset: u32, ticket: u64 },
    /// A signal that cuts it short stores the time left at `remainder`, unless that is null.
    Sleep { remainder: u32, width: usize },
    /// For one of `set` to be taken without its handler, or for any handler to run.
    Signal { set: SignalSet, info: u32 },
    /// The call is tried again whenever a pipe changes. A write has moved `done` bytes so far.
    Pipe { ticket: u64, done: u32, is_poll: bool },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Ready,
    /// On its core since this cycle.
    Running(u64),
    /// Until this cycle at the latest.
    Waiting(Wait, Option<u64>),
}

pub struct Thread {
    /// Stale while the thread runs its own code.
    pub context: Context,
    pub state: State,
    /// The core that it runs on, or last ran on.
    pub core: Option<usize>,
    /// For each core, whether the thread may use it.
    pub affinity: Vec<bool>,
    /// Cycles on a core, without the present turn.
    spent: u64,
    /// The cycle in which it last began to wait for a core.
    pub ready_since: u64,
    /// Where it made its latest system call.
    pub call_pc: u32,
    pub first_stack_pointer: u32,
    /// The word to clear and wake at exit, or null.
    pub clear_tid: u32,
    pub name: Vec<u8>,
    pub signals: ThreadSignals,
}

impl Thread {
    pub fn new(context: Context, first_stack_pointer: u32, affinity: Vec<bool>) -> Self {
        Self {
            call_pc: context.0[Context::PC].wrapping_sub(4),
            ready_since: 0,
            context,
            state: State::Ready,
            core: None,
            affinity,
            spent: 0,
            first_stack_pointer,
            clear_tid: 0,
            name: Vec::new(),
            signals: ThreadSignals::default(),
        }
    }

    pub fn cycles(&self, now: u64) -> u64 {
        self.spent + if let State::Running(since) = self.state { now - since } else { 0 }
    }
}

#[derive(Clone, Default)]
struct Core {
    thread: Option<Tid>,
    /// Whether its firmware waits at the doorbell.
    listening: bool,
}

pub struct Scheduler {
    threads: BTreeMap<Tid, Thread>,
    cores: Vec<Core>,
    ready: VecDeque<Tid>,
    timers: BTreeSet<(u64, Tid)>,
    next_tid: Tid,
    /// Cycles on a core of the threads that have exited.
    spent: u64,
}

impl Scheduler {
    pub fn new(cores: usize, first_tid: Tid) -> Self {
        Self {
            threads: BTreeMap::new(),
            cores: vec![Core::default(); cores],
            ready: VecDeque::new(),
            timers: BTreeSet::new(),
            next_tid: first_tid,
            spent: 0,
        }
    }

    pub fn cores(&self) -> usize {
        self.cores.len()
    }

    pub fn threads(&self) -> &BTreeMap<Tid, Thread> {
        &self.threads
    }

    /// The cycles that all threads have spent on cores.
    pub fn cycles(&self, now: u64) -> u64 {
        self.spent + self.threads.values().map(|thread| thread.cycles(now)).sum::<u64>()
    }

    pub fn thread_on(&self, core: usize) -> Option<Tid> {
        self.cores[core].thread
    }

    /// The thread on a core, and since which cycle it has been there.
    pub fn turn_on(&self, core: usize) -> Option<(Tid, u64)> {
        let tid = self.cores[core].thread?;
        let State::Running(since) = self[tid].state else { return None };
        Some((tid, since))
    }

    /// The threads that wait for a core, from the one that has waited longest.
    pub fn ready(&self) -> impl Iterator<Item = &Thread> {
        self.ready.iter().map(|&tid| &self[tid])
    }

    /// Notes that `core` rang the doorbell.
    pub fn listen(&mut self, core: usize) {
        self.cores[core].listening = true;
    }

    pub fn spawn(&mut self, thread: Thread, now: u64) -> Tid {
        let tid = self.next_tid;
        self.next_tid += 1;
        self.threads.insert(tid, thread);
        self.enqueue(tid, now);
        tid
    }

    pub fn exit(&mut self, tid: Tid, now: u64) {
        self.vacate(tid, now, State::Ready);
        self.spent += self[tid].spent;
        self.threads.remove(&tid);
    }

    pub fn block(&mut self, tid: Tid, now: u64, wait: Wait, deadline: Option<u64>) {
        self.vacate(tid, now, State::Waiting(wait, deadline));
        self.timers.extend(deadline.map(|cycle| (cycle, tid)));
    }

    /// Makes a waiting thread ready.
    pub fn wake(&mut self, tid: Tid, now: u64) {
        if let State::Waiting(_, Some(deadline)) = self[tid].state {
            self.timers.remove(&(deadline, tid));
        }
        self[tid].state = State::Ready;
        self.enqueue(tid, now);
    }

    /// Sends a running thread to the back of the queue if another needs its core, or it may not
    /// stay there.
    pub fn take_turns(&mut self, tid: Tid, core: usize, now: u64) {
        self.assign(now);
        if !self[tid].affinity[core] || self.ready.iter().any(|&next| self[next].affinity[core]) {
            self.vacate(tid, now, State::Ready);
            self.assign(now);
            self.enqueue(tid, now);
        }
    }

    /// Fills idle cores, and returns each core whose doorbell can be answered, with its thread.
    pub fn dispatch(&mut self, now: u64) -> Vec<(usize, Tid)> {
        self.assign(now);
        let answer = |(index, core): (usize, &mut Core)| {
            let tid = core.thread?;
            std::mem::take(&mut core.listening).then_some((index, tid))
        };
        self.cores.iter_mut().enumerate().filter_map(answer).collect()
    }

    /// The earliest deadline, and whose it is.
    pub fn next_timer(&self) -> Option<(u64, Tid)> {
        self.timers.first().copied()
    }

    pub fn is_stuck(&self) -> bool {
        let waits = |thread: &Thread| matches!(thread.state, State::Waiting(..));
        self.timers.is_empty() && self.threads.values().all(waits)
    }

    fn enqueue(&mut self, tid: Tid, now: u64) {
        self[tid].ready_since = now;
        self.ready.push_back(tid);
    }

    fn assign(&mut self, now: u64) {
        if self.ready.is_empty() {
            return;
        }
        let mut queue = std::mem::take(&mut self.ready);
        // Those whose turn has come get their old cores first, where their data may be cached.
        let mut turns = self.cores.iter().filter(|core| core.thread.is_none()).count();
        queue.retain(|&tid| {
            let home = self[tid].core.filter(|_| turns > 0);
            turns = turns.saturating_sub(1);
            !home.is_some_and(|core| self.try_place(tid, core, now))
        });
        let is_idle = |core: &usize| self.cores[*core].thread.is_none();
        let idle: Vec<usize> = (0..self.cores.len()).filter(is_idle).collect();
        queue.retain(|&tid| !idle.iter().any(|&core| self.try_place(tid, core, now)));
        self.ready = queue;
    }

    fn try_place(&mut self, tid: Tid, core: usize, now: u64) -> bool {
        let fits = self.cores[core].thread.is_none() && self[tid].affinity[core];
        if fits {
            self.cores[core].thread = Some(tid);
            self[tid].core = Some(core);
            self[tid].state = State::Running(now);
        }
        fits
    }

    fn vacate(&mut self, tid: Tid, now: u64, state: State) {
        let thread = &mut self[tid];
        thread.spent = thread.cycles(now);
        thread.state = state;
        if let Some(core) = thread.core {
            self.cores[core].thread = None;
        }
    }
}

impl std::ops::Index<Tid> for Scheduler {
    type Output = Thread;

    fn index(&self, tid: Tid) -> &Thread {
        &self.threads[&tid]
    }
}

impl std::ops::IndexMut<Tid> for Scheduler {
    fn index_mut(&mut self, tid: Tid) -> &mut Thread {
        self.threads.get_mut(&tid).expect("ids from the guest are checked first")
    }
}
