//! One Linux process: the kernel's side of the user ABI.
//!
//! Each system call is a method of [`Process`], listed in [`calls`] and grouped by subject.

mod abi;
mod areas;
mod calls;
mod debug;
mod diagnosis;
mod fs;
mod futex;
mod identity;
mod memory;
mod mmap;
mod preemption;
mod private_caches;
mod scheduler;
mod shared;
mod signal;
mod start;
pub(super) mod sysroot;
mod thread;
mod time;

use std::collections::BTreeSet;
use std::ops::Range;

use abi::Abi;
use areas::Areas;
use fs::{Files, Machine, Retry};
use identity::{PID, Random};
use memory::{GuestMemory, narrow};
use nix::errno::Errno;
use preemption::Preemption;
use private_caches::PrivateCaches;
use scheduler::{Scheduler, State, Thread, Tid, Wait};
use shared::SharedFiles;
use signal::Signals;
use sysroot::Linkage;

use super::fault::Fault;
use super::instruction::{Culprit, Mode};
use super::streams::Streams;
use super::{DEVICE_PAGE, Effect, Launch, LoadError, Outcome, Request};
use crate::elf::Program;
use crate::isa::{Refusal, Trap};
use crate::mailbox::Context;
use crate::memory::Space;

/// A guest cannot flood the terminal, or grow the simulator, with ever new requests.
const MAX_NOTICES: usize = 100;
/// The status with which the loaders of glibc and musl give up.
const LOADER_FAILED: u8 = 127;

type Args = [u32; 6];
type Reply = Result<u32, Stop>;

/// Every way for a call to end other than with a value.
pub enum Stop {
    Error(Errno),
    /// The caller blocks, until this cycle at the latest.
    Wait(Wait, Option<u64>),
    /// The caller goes on with the registers that the call gave it.
    Replaced,
    ThreadExit,
    /// The user is ending the run.
    Interrupted,
    End(Outcome),
}

impl From<Errno> for Stop {
    fn from(errno: Errno) -> Self {
        Self::Error(errno)
    }
}

impl From<std::io::Error> for Stop {
    fn from(error: std::io::Error) -> Self {
        Self::Error(error.raw_os_error().map_or(Errno::EINVAL, Errno::from_raw))
    }
}

pub struct Process {
    program: Program,
    abi: &'static Abi,
    memory: GuestMemory,
    private_caches: PrivateCaches,
    areas: Areas,
    shared: SharedFiles,
    /// From the end of the program to the break.
    heap: Range<u32>,
    scheduler: Scheduler,
    /// The machine's number for each of the scheduler's cores.
    numbers: Vec<usize>,
    preemption: Preemption,
    /// The number of waits so far on futexes and pipes.
    tickets: u64,
    signals: Signals,
    files: Files,
    streams: Streams,
    random: Random,
    clock_hz: u64,
    /// The first thread's status, should the process end by every thread's exit.
    status: u8,
    noticed: BTreeSet<String>,
    /// Notices and answers that the machine has not been given yet.
    outbox: Vec<Effect>,
    now: u64,
    /// The thread whose call is being served.
    caller: Tid,
    /// What earlier attempts at that call came to.
    retry: Retry,
    has_called: bool,
    /// Whether it has opened a file as newlib does.
    is_newlib: bool,
    /// See [`Launch::as_first_release`].
    as_first_release: bool,
    /// What to say if its loader gives up.
    missing_libraries: Option<String>,
    /// The auxiliary vector, as it was on the stack.
    auxv: Vec<u8>,
}

impl Process {
    pub fn new(
        program: &Program,
        space: &Space,
        numbers: &[usize],
        launch: Launch,
    ) -> Result<Self, LoadError> {
        let linkage = Linkage::new(program, &launch)?;
        let mut process = Self {
            program: program.clone(),
            abi: Abi::of(program),
            memory: GuestMemory::new(space.clone(), program.arch()),
            private_caches: PrivateCaches::new(program.arch(), launch.cores),
            areas: Areas::default(),
            shared: SharedFiles::new(space.clone()),
            heap: 0..0,
            scheduler: Scheduler::new(launch.cores, PID),
            numbers: numbers.to_vec(),
            preemption: Preemption::new(&launch),
            tickets: 0,
            signals: Signals::default(),
            files: Files::new(linkage.view(program), Machine::new(program.arch(), &launch)),
            streams: Streams::new(&launch),
            random: Random::default(),
            clock_hz: launch.clock_hz,
            status: 0,
            noticed: BTreeSet::new(),
            outbox: Vec::new(),
            now: 0,
            caller: PID,
            retry: Retry::default(),
            has_called: false,
            is_newlib: false,
            as_first_release: launch.as_first_release,
            missing_libraries: linkage.complaint(),
            auxv: Vec::new(),
        };
        let context = process.load(launch, linkage.loader)?;
        let stack_pointer = narrow(program.arch().register(&context, process.abi.stack_pointer));
        process.scheduler.spawn(Thread::new(context, stack_pointer, vec![true; numbers.len()]), 0);
        Ok(process)
    }

    pub fn serve(
        &mut self,
        now: u64,
        core: usize,
        request: Request,
        effects: &mut Vec<Effect>,
    ) -> Option<Outcome> {
        self.now = now;
        let served = match request {
            Request::Doorbell(context) => self.doorbell(core, *context),
            Request::Device { access, pc }
            | Request::BadAddress { access, pc }
            | Request::Double { access, pc, .. } => Err(self.bad_access(core, &access, pc)),
            Request::Halted { last_fetch } => Err(self.halted(core, last_fetch)),
        };
        self.settle(served, effects).err()
    }

    pub fn next_timer(&self) -> Option<u64> {
        let wake = self.scheduler.next_timer().map(|(cycle, _)| cycle);
        wake.into_iter().chain(self.preemption.due).min()
    }

    pub fn tick(&mut self, now: u64, effects: &mut Vec<Effect>) -> Option<Outcome> {
        self.now = now;
        let mut fired = self.preemption.due.is_some_and(|due| due <= now);
        while let Some((_, tid)) = self.scheduler.next_timer().filter(|timer| timer.0 <= now) {
            match self.scheduler[tid].state {
                State::Waiting(Wait::Pipe { .. }, _) => {
                    if let Err(outcome) = self.try_again(tid, true) {
                        return self.settle(Err(outcome), effects).err();
                    }
                }
                State::Waiting(wait, _) => self.wake(tid, timed_out(wait)),
                _ => {}
            }
            fired = true;
        }
        if fired {
            return self.settle(Ok(()), effects).err();
        }
        self.scheduler.is_stuck().then(|| self.deadlock())
    }

    /// Resumes whichever threads can run, and hands over all that the machine must know.
    fn settle(
        &mut self,
        served: Result<(), Outcome>,
        effects: &mut Vec<Effect>,
    ) -> Result<(), Outcome> {
        let result = served.and_then(|()| {
            for (core, tid) in self.scheduler.dispatch(self.now) {
                self.deliver_signals(tid)?;
                self.resume(core, self.scheduler[tid].context.clone());
            }
            self.plan_preemption();
            Ok(())
        });
        if let Err(outcome) = &result {
            self.wind_up(outcome);
        }
        effects.append(&mut self.memory.changes);
        effects.append(&mut self.outbox);
        result
    }

    fn wind_up(&mut self, outcome: &Outcome) {
        self.detach(0..DEVICE_PAGE);
        if *outcome == Outcome::Exited(LOADER_FAILED)
            && let Some(text) = self.missing_libraries.take()
        {
            self.notice(text);
        }
    }

    fn resume(&mut self, core: usize, mut context: Context) {
        self.private_caches.refresh(core, self.memory.code_changes, &mut context);
        self.outbox.push(Effect::Resume { core, context: Box::new(context) });
    }

    fn doorbell(&mut self, core: usize, mut context: Context) -> Result<(), Outcome> {
        let arch = self.program.arch();
        match (arch.trap(&mut context), self.scheduler.thread_on(core)) {
            (Trap::Reset, _) | (_, None) => {
                self.lower_pin(core);
                self.scheduler.listen(core);
                Ok(())
            }
            (Trap::SystemCall, Some(tid)) => {
                (self.caller, self.has_called) = (tid, true);
                self.thread().call_pc = context.0[Context::PC].wrapping_sub(4);
                self.thread().context = context;
                self.lower_pin(core);
                self.system_call(core)
            }
            (Trap::Interrupt, Some(tid)) => {
                self.preempted(core, tid, context);
                Ok(())
            }
            (trap, Some(_)) => self.trap_and_emulate(core, trap, context),
        }
    }

    /// An instruction that the host finishes is no system call, so its thread keeps the core.
    fn trap_and_emulate(
        &mut self,
        core: usize,
        trap: Trap,
        mut context: Context,
    ) -> Result<(), Outcome> {
        let (arch, pc, space) = (self.program.arch(), context.0[Context::PC], self.memory.space());
        match arch.trap_and_emulate(trap, &mut context, space) {
            Ok(written) => written.into_iter().for_each(|addrs| self.memory.wrote(addrs)),
            Err(Refusal::BadAddress(access)) => return Err(self.bad_access(core, &access, pc)),
            Err(Refusal::Trap(trap)) => {
                let mode = if self.has_called { Mode::Linux } else { Mode::Unproven };
                let culprit = Culprit { pc, program: &self.program, space, mode };
                return Err(self.fatal(core, pc, Fault::of_trap(trap, &culprit)));
            }
        }
        self.resume(core, context);
        Ok(())
    }

    fn system_call(&mut self, core: usize) -> Result<(), Outcome> {
        let (tid, now) = (self.caller, self.now);
        match self.call() {
            Ok(value) => self.set_result(tid, Ok(value)),
            Err(Stop::Error(errno)) => self.set_result(tid, Err(errno)),
            Err(Stop::Replaced) => {}
            Err(Stop::Wait(wait, Some(deadline))) if deadline <= now => {
                self.set_result(tid, timed_out(wait));
            }
            Err(Stop::Wait(wait, deadline)) => {
                self.scheduler.block(tid, now, wait, deadline);
                self.interrupt_wait(tid)?;
            }
            Err(Stop::ThreadExit) => self.scheduler.exit(tid, now),
            Err(Stop::Interrupted) => return Ok(()),
            Err(Stop::End(outcome)) => return Err(outcome),
        }
        self.serve_pipe_waiters()?;
        self.scheduler.listen(core);
        if self.scheduler.thread_on(core) == Some(tid) {
            // A fatal signal must not wait for the caller's next turn.
            self.deliver_signals(tid)?;
            self.scheduler.take_turns(tid, core, now);
        }
        Ok(())
    }

    fn thread(&mut self) -> &mut Thread {
        &mut self.scheduler[self.caller]
    }

    fn set_result(&mut self, tid: Tid, result: Result<u32, Errno>) {
        let context = &mut self.scheduler[tid].context;
        self.abi.set_result(self.program.arch(), context, result.map(u64::from));
    }

    fn register(&self, tid: Tid, number: usize) -> u64 {
        self.program.arch().register(&self.scheduler[tid].context, number)
    }

    fn set_register(&mut self, tid: Tid, number: usize, value: impl Into<u64>) {
        self.program.arch().set_register(&mut self.scheduler[tid].context, number, value.into());
    }

    fn stack_pointer(&self, tid: Tid) -> u32 {
        narrow(self.register(tid, self.abi.stack_pointer))
    }

    /// Whether a `long` has 64 bits.
    fn is_wide(&self) -> bool {
        self.memory.long == 8
    }

    /// Ends a waiting thread's call with `result`.
    fn wake(&mut self, tid: Tid, result: Result<u32, Errno>) {
        self.set_result(tid, result);
        self.scheduler.wake(tid, self.now);
    }

    /// Tells the user, unless they were told the same before.
    fn notice(&mut self, text: impl Into<String>) {
        let text = text.into();
        if self.noticed.len() < MAX_NOTICES && self.noticed.insert(text.clone()) {
            self.outbox.push(Effect::Notice(text));
            if self.noticed.len() == MAX_NOTICES {
                let last = format!("that makes {MAX_NOTICES} notices; no more are shown");
                self.outbox.push(Effect::Notice(last));
            }
        }
    }

    /// Fails a call that Linux would have served, and tells the user why.
    fn refuse<T>(&mut self, errno: Errno, why: impl Into<String>) -> Result<T, Stop> {
        self.notice(why);
        Err(errno.into())
    }
}

fn timed_out(wait: Wait) -> Result<u32, Errno> {
    match wait {
        Wait::Futex { .. } => Err(Errno::ETIMEDOUT),
        Wait::Sleep { .. } | Wait::Pipe { .. } => Ok(0),
        Wait::Signal { .. } => Err(Errno::EAGAIN),
    }
}
