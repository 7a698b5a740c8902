//! The machine under a debugger: run a cycle at a time, until a thread does what gdb waits for.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;

use coreswap_emu::mailbox::{Context, FIRMWARE};
use coreswap_emu::memory::{Rights, Space};
use coreswap_emu::ports::Access;
use coreswap_emu::system::{DEVICE_PAGE, Effect, Outcome};
use coreswap_sim::{Cycle, NEVER};
use gdbstub::common::{Signal, Tid};
use gdbstub::stub::MultiThreadStopReason;
use gdbstub::target::ext::breakpoints::WatchKind;

use super::description;
use super::threads::{Deed, Id, MOST_HELD, Threads};
use crate::machine::{Event, Machine};
use crate::untimed::{Ending, Supervisor};

/// Steps between two looks at the connection. Ctrl-C waits as long for a thread to be paused.
const SLICE: usize = 2048;
/// The cycles of one step while every thread sleeps.
const IDLE_STEP: Cycle = 1 << 16;

pub type Stop = MultiThreadStopReason<u64>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Watchpoint {
    pub addr: u32,
    pub len: u32,
    pub kind: WatchKind,
}

impl Watchpoint {
    /// The first watched address that `access` touches.
    fn hit(&self, access: &Access) -> Option<u32> {
        let other = if access.kind.writes() { WatchKind::Read } else { WatchKind::Write };
        let enabled = (0..8).filter(|byte| self.kind != other && access.bytes >> byte & 1 != 0);
        let mut addrs = enabled.map(|byte| access.addr & !3 | byte);
        addrs.find(|addr| addr.wrapping_sub(self.addr) < self.len)
    }
}

/// How gdb has let the program go.
#[derive(Default)]
pub struct Orders {
    pub stepping: BTreeSet<Id>,
    pub continuing: BTreeSet<Id>,
    /// Whether all the other threads are held.
    pub exclusive: bool,
    /// Whether gdb asks for a signal to be delivered.
    pub signal: bool,
    interrupted: bool,
}

impl Orders {
    fn moves(&self, id: Id) -> bool {
        !self.exclusive || self.stepping.contains(&id) || self.continuing.contains(&id)
    }
}

pub struct Debuggee<'a> {
    pub machine: &'a mut Machine,
    pub threads: Threads,
    pub orders: Orders,
    /// An address is here as often as gdb has set it.
    pub breakpoints: Vec<u32>,
    pub watchpoints: Vec<Watchpoint>,
    supervisor: &'a dyn Supervisor,
    cores: Vec<usize>,
    limit: Cycle,
    /// Threads that gdb has given a new PC, where there may be a breakpoint.
    jumped: BTreeSet<Id>,
    ending: Option<Ending>,
    /// Whether gdb has had its look at what ended the program.
    mourned: bool,
    warned: bool,
}

impl<'a> Debuggee<'a> {
    /// Runs the firmware, up to the program's first instruction.
    pub fn start(machine: &'a mut Machine, limit: Cycle, supervisor: &'a dyn Supervisor) -> Self {
        let cores = machine.system().first_cores().to_vec();
        cores.iter().for_each(|&core| machine.probe(core).set_pausing(true));
        let mut this = Self {
            machine,
            threads: Threads::default(),
            orders: Orders::default(),
            breakpoints: Vec::new(),
            watchpoints: Vec::new(),
            supervisor,
            cores,
            limit,
            jumped: BTreeSet::new(),
            ending: None,
            mourned: false,
            warned: false,
        };
        // After a fast-forward, only its core can tell where a running thread is.
        let threads = this.machine.system().threads();
        let running = threads.iter().filter(|thread| thread.core.is_some()).count();
        let wanted = if this.machine.has_skipped() { running } else { 1 };
        let mut seen = BTreeSet::new();
        while seen.len() < wanted && this.verdict().is_none() {
            this.step();
            while let Some((id, _)) = this.threads.next(|id| !seen.contains(&id)) {
                seen.insert(id);
            }
        }
        this.list(None);
        this
    }

    /// Lets the cores run freely again. Returns how the run ended, if it has.
    pub fn release(mut self) -> Option<Ending> {
        (self.breakpoints, self.watchpoints, self.orders) = Default::default();
        while self.threads.has_edits() && self.run().is_none() {
            self.list(None);
        }
        for &core in &self.cores {
            let probe = self.machine.probe(core);
            probe.catch_up();
            probe.set_pausing(false);
        }
        self.ending
    }

    pub fn end(&mut self, ending: Ending) {
        self.ending.get_or_insert(ending);
    }

    /// Whether the user has told coreswap itself to end.
    pub fn is_signalled(&mut self) -> bool {
        let signal = self.supervisor.signal(self.machine.now());
        signal.map(|signal| self.end(Ending::Signal(signal))).is_some()
    }

    /// Takes gdb's Ctrl-C.
    pub fn interrupt(&mut self) {
        self.orders.interrupted = true;
    }

    /// Takes note of new [`Orders`].
    pub fn resume(&mut self) {
        self.threads.unhold();
        if self.orders.signal && self.verdict().is_none() {
            self.supervisor.notice("gdb cannot send the guest a signal; it goes on without");
        }
    }

    /// Runs for a short while, and returns why it stopped, if it did.
    pub fn run(&mut self) -> Option<Stop> {
        let stop = (0..SLICE).find_map(|_| self.advance()).or_else(|| {
            let id = self.orders.interrupted.then(|| self.spokesman(None))?;
            Some((id, signalled(id, Signal::SIGINT)))
        });
        if self.threads.overflowed && !std::mem::replace(&mut self.warned, true) {
            self.supervisor.notice(&format!(
                "threads that gdb holds run on, and their last {MOST_HELD} instructions and accesses \
                 are kept; breakpoints and watchpoints in earlier ones are missed"
            ));
        }
        if stop.is_some() || self.orders.exclusive {
            self.list(stop.map(|(id, _)| id));
            // The threads that gdb waits for may have exited.
            self.orders.exclusive &= self.threads.listed.keys().any(|&id| self.orders.moves(id));
            if !self.orders.exclusive {
                self.threads.unhold();
            }
        }
        stop.map(|(_, stop)| stop)
    }

    fn list(&mut self, stopped: Option<Id>) {
        self.threads.list(self.machine.system().threads(), stopped);
    }

    /// Goes through what threads have done, and if none of it stops them, simulates on.
    fn advance(&mut self) -> Option<(Id, Stop)> {
        while let Some(&id) = self.jumped.iter().find(|&&id| self.orders.moves(id)) {
            self.jumped.remove(&id);
            let pc = self.threads.registers(id).map(|context| context.0[Context::PC]);
            if pc.is_some_and(|pc| self.breakpoints.contains(&pc)) {
                return Some((id, Stop::SwBreak(tid(id))));
            }
        }
        while let Some((id, deed)) = self.threads.next(|id| self.orders.moves(id)) {
            if let Some(stop) = self.judge(id, &deed) {
                return Some((id, stop));
            }
        }
        let Some((stop, core)) = self.verdict() else {
            self.step();
            return None;
        };
        let id = self.spokesman(core);
        Some(match stop {
            Stop::Signal(signal) if self.mourned => (id, Stop::Terminated(signal)),
            Stop::Signal(signal) => {
                self.mourned = true;
                (id, signalled(id, signal))
            }
            other => (id, other),
        })
    }

    /// On these instruction sets gdb wants to hear of an access with the PC still at its instruction,
    /// which is how the thread is shown until its next arrival.
    fn judge(&self, id: Id, deed: &Deed) -> Option<Stop> {
        match deed {
            Deed::Accessed(access) => self.watchpoints.iter().find_map(|watch| {
                Some(Stop::Watch {
                    tid: tid(id),
                    kind: watch.kind,
                    addr: watch.hit(access)?.into(),
                })
            }),
            Deed::Arrived(context) if self.breakpoints.contains(&context.0[Context::PC]) => {
                Some(Stop::SwBreak(tid(id)))
            }
            _ if self.orders.stepping.contains(&id) => Some(signalled(id, Signal::SIGTRAP)),
            _ => self.orders.interrupted.then(|| signalled(id, Signal::SIGINT)),
        }
    }

    /// How the program ended, if it has, and on which core. A signal earns gdb a last look.
    fn verdict(&self) -> Option<(Stop, Option<usize>)> {
        Some(match (self.machine.system().first_end(), &self.ending) {
            (Some((Outcome::Exited(status), _)), _) => (Stop::Exited(*status), None),
            (Some((Outcome::Killed { signal, .. }, core)), _) => {
                (Stop::Signal(description::signal(*signal)), core)
            }
            (Some(_), _) => (Stop::Signal(Signal::SIGSTOP), None),
            (None, None) => return None,
            (None, Some(Ending::Signal(signal))) => {
                (Stop::Terminated(description::signal(*signal)), None)
            }
            (None, Some(Ending::ReachedLimit)) => (Stop::Signal(Signal::SIGXCPU), None),
            (None, Some(_)) => (Stop::Signal(Signal::SIGABRT), None),
        })
    }

    /// The thread to report a stop in: that on `core`, or else one that gdb has let go.
    fn spokesman(&self, core: Option<usize>) -> Id {
        let system = self.machine.system();
        core.and_then(|core| system.thread_on(core)).unwrap_or_else(|| {
            let ids = system.threads().into_iter().map(|thread| thread.id);
            ids.min_by_key(|&id| !self.orders.moves(id)).unwrap_or(1)
        })
    }

    /// Simulates a cycle, or many in which no thread runs, and notes what threads did.
    fn step(&mut self) {
        if self.threads.has_edits() {
            self.deliver_edits();
        }
        self.cores.iter().for_each(|&core| self.machine.probe(core).catch_up());
        let (now, system) = (self.machine.now(), self.machine.system());
        let (timer, mut until) = (self.machine.next_timer(), now + 1);
        let idle = || self.cores.iter().all(|&core| system.thread_on(core).is_none());
        // With no timer, idle cores are still booting.
        if timer != NEVER && !self.orders.interrupted && idle() {
            until = timer.clamp(until, now + IDLE_STEP);
        }
        self.simulate(until.min(self.limit));
        for &core in &self.cores {
            let Some(id) = self.machine.system().thread_on(core) else { continue };
            let probe = self.machine.probe(core);
            if let Some(access) = probe.take_access() {
                self.threads.note(id, Deed::Accessed(access));
            }
            if probe.has_arrived() {
                self.threads.note(id, Deed::Arrived(probe.registers()));
            }
        }
    }

    fn simulate(&mut self, until: Cycle) {
        // Signals wait for the end of the step, when every component has stopped.
        let never = AtomicBool::new(false);
        loop {
            match self.machine.run(until, &never) {
                Ok(Event::Notice(text)) => self.supervisor.notice(&text),
                Ok(Event::Ended(outcome)) => return self.end(Ending::Guest(outcome)),
                Ok(Event::ReachedLimit | Event::Attention) => break,
                Err(error) => return self.end(Ending::Failed(error.to_string())),
            }
        }
        if !self.is_signalled() && until == self.limit {
            self.end(Ending::ReachedLimit);
        }
    }

    fn deliver_edits(&mut self) {
        for &core in &self.cores {
            let system = self.machine.system();
            let Some(id) = system.thread_on(core) else { continue };
            let space = system.space_of(core).clone();
            let probe = self.machine.probe(core);
            let mut registers = probe.registers();
            if probe.is_paused() && self.threads.deliver(id, &mut registers) {
                probe.set_registers(&registers);
                probe.refetch(&space);
            }
        }
    }

    fn core_of(&self, id: Id) -> Option<usize> {
        self.cores.iter().copied().find(|&core| self.machine.system().thread_on(core) == Some(id))
    }

    /// Fails for a new PC that is misaligned, or for a thread that has gone past the old one.
    pub fn write_registers(&mut self, id: Id, new: &Context) -> Option<()> {
        let pc = new.0[Context::PC];
        if pc != self.threads.registers(id)?.0[Context::PC] {
            let paused = self.core_of(id).is_some_and(|core| self.machine.probe(core).is_paused());
            if !paused
                || self.threads.is_ahead(id)
                || !pc.is_multiple_of(if self.machine.system().arch().is_riscv() { 2 } else { 4 })
                || pc >= FIRMWARE
            {
                return None;
            }
            self.jumped.insert(id);
        }
        self.threads.edit(id, new);
        self.deliver_edits();
        Some(())
    }

    /// The memory that a thread sees, and how many of `len` bytes from `addr` on are mapped there.
    /// Devices are not, since to read one can change it.
    fn mapped(&self, id: Id, addr: u32, len: usize) -> (Space, usize) {
        let space = self.machine.system().space_of(self.core_of(id).unwrap_or(0));
        let addrs = (addr..DEVICE_PAGE).take(len);
        (space.clone(), addrs.take_while(|&at| space.at(at).rights(at) != Rights::NONE).count())
    }

    /// Returns how many bytes it could read. Soft cores' caches hold no data of their own.
    pub fn read(&self, id: Id, addr: u32, bytes: &mut [u8]) -> usize {
        let (space, count) = self.mapped(id, addr, bytes.len());
        for (byte, at) in bytes[..count].chunks_mut(1).zip(addr..) {
            space.at(at).read(at, byte);
        }
        count
    }

    /// Writes all or nothing, to read-only pages too.
    pub fn write(&mut self, id: Id, addr: u32, bytes: &[u8]) -> Option<()> {
        let (space, count) = self.mapped(id, addr, bytes.len());
        if count < bytes.len() {
            return None;
        }
        let write = |_: &mut _, effects: &mut Vec<Effect>| {
            bytes.chunks(1).zip(addr..).for_each(|(byte, at)| space.at(at).write(at, byte));
            effects.push(Effect::Written(space.id(), addr..addr + count as u32));
        };
        self.machine.with_memory(write).ok()?;
        for &core in &self.cores {
            let space = self.machine.system().space_of(core).clone();
            self.machine.probe(core).refetch(&space);
        }
        Some(())
    }
}

pub fn tid(id: Id) -> Tid {
    Tid::new(id as usize).expect("thread ids start at 1")
}

fn signalled(id: Id, signal: Signal) -> Stop {
    Stop::SignalWithThread { tid: tid(id), signal }
}
