//! What to tell the user when a process faults or can never go on.

use std::fmt::Write;

use super::Process;
use super::identity::PID;
use super::scheduler::{State, Tid, Wait};
use super::start::STACK_GAP;
use crate::device_page::is_on_device_page;
use crate::memory::{PAGE, Rights};
use crate::ports::{Access, UNKNOWN_PC};
use crate::system::Outcome;
use crate::system::fault::{Fault, locate};

/// How far under a thread's stack an access still counts as an overflow.
const THREAD_OVERFLOW_REACH: u32 = 64 << 10;
const MOST_WAITERS: usize = 3;
const TRY_BARE: &str = "if this is a bare-metal program, run it with --bare";

impl Process {
    pub(super) fn bad_access(&self, core: usize, access: &Access, pc: u32) -> Outcome {
        let mut fault = Fault::of_access(access, self.memory.space());
        if self.scheduler.thread_on(core).is_some_and(|tid| self.overflows(tid, access.addr)) {
            fault.advice = "this looks like a stack overflow, so recurse less deeply, move large \
                            arrays to the heap, or create the thread with a larger stack"
                .to_owned();
        }
        if is_on_device_page(access.addr) && self.has_called {
            fault.advice = format!("a Linux process has no device page there; {}", fault.advice);
        } else if is_on_device_page(access.addr) {
            fault.advice = format!("that is the device page, so {TRY_BARE}");
        } else if !self.has_called {
            // A C library makes system calls before it runs any of the program's own code.
            fault.advice += &format!("; {TRY_BARE}");
        }
        self.fatal(core, pc, fault)
    }

    pub(super) fn halted(&self, core: usize, last_fetch: u32) -> Outcome {
        self.fatal(core, UNKNOWN_PC, Fault::of_halt(last_fetch, &self.program, self.memory.space()))
    }

    pub(super) fn fatal(&self, core: usize, pc: u32, mut fault: Fault) -> Outcome {
        if self.handles(fault.signal) {
            fault.advice += " (the guest has a handler for this signal, but faults run none)";
        }
        let who = match self.scheduler.thread_on(core) {
            Some(tid) => format!("core {}, {}", self.numbers[core], self.name(tid)),
            None => format!("core {}", self.numbers[core]),
        };
        fault.outcome(&who, pc, &self.program)
    }

    pub(super) fn deadlock(&self) -> Outcome {
        let mut text = "deadlock: every thread of the guest waits, and none has a timeout; look \
                        for locks taken in different orders, or a missing wake-up"
            .to_owned();
        for (&tid, thread) in self.scheduler.threads() {
            let what = match thread.state {
                State::Waiting(Wait::Futex { addr, .. }, _) => self.futex_name(addr),
                State::Waiting(Wait::Sleep { .. }, _) => "the end of an endless sleep".to_owned(),
                State::Waiting(Wait::Pipe { .. }, _) => "a pipe".to_owned(),
                _ => "a signal".to_owned(),
            };
            let place = self.call_site(tid);
            let _ = write!(text, "\n  {} waits for {what}, {place}", self.name(tid));
        }
        Outcome::Deadlock(text)
    }

    /// The name of the thread on a core.
    pub fn name_on(&self, core: usize) -> Option<String> {
        self.scheduler.thread_on(core).map(|tid| self.name(tid))
    }

    /// Where the thread on a core made its latest system call, if it has made any.
    pub fn last_call(&self, core: usize) -> Option<String> {
        let thread = &self.scheduler[self.scheduler.thread_on(core).filter(|_| self.has_called)?];
        Some(locate(&self.program, thread.call_pc))
    }

    /// Whether a thread could run, if only it had a core.
    pub fn is_short_of_cores(&self) -> bool {
        self.scheduler.threads().values().any(|thread| thread.state == State::Ready)
    }

    /// What the first few threads without a core wait for, each after a line break.
    pub fn threads_off_cores(&self) -> String {
        let threads: Vec<_> = self.threads().into_iter().filter(|it| it.core.is_none()).collect();
        let mut text = String::new();
        for thread in threads.iter().take(MOST_WAITERS) {
            let _ = write!(text, "\n  {}", thread.description);
        }
        if threads.len() > MOST_WAITERS {
            let _ = write!(text, "\n  and {} more wait", threads.len() - MOST_WAITERS);
        }
        text
    }

    pub(super) fn name(&self, tid: Tid) -> String {
        match self.scheduler[tid].name.as_slice() {
            [] if tid == PID => format!("thread {tid} (main)"),
            [] => format!("thread {tid}"),
            name => format!("thread {tid} ({})", name.escape_ascii()),
        }
    }

    /// Where a thread made its latest system call.
    pub(super) fn call_site(&self, tid: Tid) -> String {
        let thread = &self.scheduler[tid];
        let pc = locate(&self.program, thread.call_pc);
        format!("on core {}, PC {pc}", self.numbers[thread.core.unwrap_or_default()])
    }

    pub(super) fn futex_name(&self, addr: u32) -> String {
        let futex = format!("futex {}", locate(&self.program, addr));
        // musl gives every thread the same word, which then says nothing of whom a waiter joins.
        let mut owners = self.scheduler.threads().iter().filter(|(_, t)| t.clear_tid == addr);
        match (owners.next(), owners.next()) {
            (Some((&tid, _)), None) => format!("{futex}, the exit of {}", self.name(tid)),
            _ => futex,
        }
    }

    /// Whether `addr` lies just under the writable pages that hold a thread's stack.
    fn overflows(&self, tid: Tid, addr: u32) -> bool {
        let mut bottom = self.scheduler[tid].first_stack_pointer & !(PAGE - 1);
        while bottom > 0 && self.memory.space().rights(bottom - PAGE).allow(Rights::WRITE) {
            bottom -= PAGE;
        }
        let reach = if tid == PID { STACK_GAP } else { THREAD_OVERFLOW_REACH };
        (bottom.saturating_sub(reach)..bottom).contains(&addr)
    }
}
