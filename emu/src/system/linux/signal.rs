//! Signals that the guest sends itself: their actions, masks and queues.
//!
//! Numbers here are the guest's. A thread takes a signal when it leaves a system call.

use std::collections::BTreeMap;
use std::time::Duration;

use nix::errno::Errno;

use super::abi::COMMON_SIGNALS;
use super::identity::PID;
use super::memory::Record;
use super::scheduler::{State, Tid, Wait};
use super::{Args, Process, Reply, Stop};
use crate::isa::Arch;
use crate::mailbox::Context;
use crate::system::{Outcome, fault};

/// Bit `n - 1` stands for signal `n`.
pub type SignalSet = u128;

const SIG_DFL: u32 = 0;
const SIG_IGN: u32 = 1;
const SA_RESTORER: u32 = 0x0400_0000;
const SA_RESTART: u32 = 0x1000_0000;
const SI_USER: i32 = 0;
const SI_TKILL: i32 = -6;
/// Signals from here on queue up; earlier ones merge.
const FIRST_REALTIME: u32 = 32;
const MAX_QUEUED: usize = 1024;
/// The same on every instruction set.
const SIGPIPE: u32 = fault::SIGPIPE as u32;

#[derive(Clone, Copy, Default)]
pub struct Action {
    pub handler: u32,
    pub flags: u32,
    pub mask: SignalSet,
}

#[derive(Clone, Copy)]
pub struct Pending {
    pub signal: u32,
    pub code: i32,
    /// The thread that it is for, or none if any will do.
    target: Option<Tid>,
}

#[derive(Default)]
pub struct Signals {
    pub actions: BTreeMap<u32, Action>,
    pending: Vec<Pending>,
    /// Whether the guest's `struct sigaction` has a word too many.
    stray_restorers: bool,
}

#[derive(Default)]
pub struct ThreadSignals {
    pub mask: SignalSet,
    /// The mask to return to after the handler that ends a `sigsuspend`.
    pub suspended_mask: Option<SignalSet>,
    pub alternate_stack: std::ops::Range<u32>,
}

enum Disposition {
    Ignore,
    Stop,
    Kill,
    Handle(Action),
}

pub fn bit(signal: u32) -> SignalSet {
    1 << (signal - 1)
}

impl Process {
    pub(super) fn rt_sigaction(&mut self, [signal, new, old, set_bytes, ..]: Args) -> Reply {
        self.check_set_size(set_bytes)?;
        if !self.is_signal(signal) || new != 0 && self.blockable(bit(signal)) == 0 {
            return Err(Errno::EINVAL.into());
        }
        let [handler, flags, mut mask] = self.abi.signals.action;
        // The musl in Zig 0.15 passes a restorer that RISC-V's kernel has no field for, and whose
        // address would become the mask. Its flag gives it away.
        if self.program.arch() == Arch::Rv32 && new != 0 {
            let word = self.memory.word(new.wrapping_add(flags as u32))?;
            self.signals.stray_restorers |= word & SA_RESTORER != 0;
        }
        mask += 4 * usize::from(self.signals.stray_restorers);
        let (bytes, previous) = (mask + set_bytes as usize, self.action(signal));
        if new != 0 {
            let record = self.memory.read(new, bytes)?;
            let (handler, flags) = (record.word(handler), record.word(flags));
            let action = Action { handler, flags, mask: self.get_set(&record, mask) };
            self.signals.actions.insert(signal, action);
            if matches!(self.disposition(signal), Disposition::Ignore) {
                self.signals.pending.retain(|pending| pending.signal != signal);
            }
        }
        let mut record = self.memory.record(bytes);
        record.put(handler, 4, previous.handler).put(flags, 4, previous.flags);
        self.put_set(&mut record, mask, previous.mask);
        self.memory.write_optional(old, record)?;
        Ok(0)
    }

    pub(super) fn rt_sigprocmask(&mut self, [how, new, old, set_bytes, ..]: Args) -> Reply {
        self.check_set_size(set_bytes)?;
        let previous = self.thread().signals.mask;
        if new != 0 {
            let set = self.read_set(new, set_bytes)?;
            self.thread().signals.mask = match how.wrapping_sub(self.abi.signals.block) {
                0 => previous | set,
                1 => previous & !set,
                2 => set,
                _ => return Err(Errno::EINVAL.into()),
            };
        }
        if old == 0 { Ok(0) } else { self.write_set(old, previous) }
    }

    pub(super) fn rt_sigpending(&mut self, [addr, set_bytes, ..]: Args) -> Reply {
        self.check_set_size(set_bytes)?;
        let set = self.pending_for(self.caller, !0).fold(0, |set, (_, signal)| set | bit(signal));
        self.write_set(addr, set)
    }

    pub(super) fn pause(&mut self, _: Args) -> Reply {
        Err(Stop::Wait(Wait::Signal { set: 0, info: 0 }, None))
    }

    pub(super) fn rt_sigsuspend(&mut self, args @ [addr, set_bytes, ..]: Args) -> Reply {
        self.suspend_mask(addr, set_bytes)?;
        self.pause(args)
    }

    /// Gives the caller another mask until its call is over.
    pub(super) fn suspend_mask(&mut self, addr: u32, set_bytes: u32) -> Result<(), Errno> {
        let mask = self.read_set(addr, set_bytes)?;
        let signals = &mut self.thread().signals;
        signals.suspended_mask = Some(std::mem::replace(&mut signals.mask, mask));
        Ok(())
    }

    pub(super) fn rt_sigtimedwait<const WIDTH: usize>(&mut self, args: Args) -> Reply {
        let [addr, info, timeout, set_bytes, ..] = args;
        let set = self.read_set(addr, set_bytes)?;
        let deadline = self.read_timeout(timeout, WIDTH)?.and_then(|span| self.cycle_after(span));
        match self.accept(self.caller, set, info) {
            Some(result) => Ok(result?),
            None => Err(Stop::Wait(Wait::Signal { set, info }, deadline)),
        }
    }

    pub(super) fn kill(&mut self, [pid, signal, ..]: Args) -> Reply {
        if ![0, PID, PID.wrapping_neg()].contains(&pid) {
            return Err(Errno::ESRCH.into());
        }
        self.send(Pending { signal, code: SI_USER, target: None })
    }

    pub(super) fn tkill(&mut self, [tid, signal, ..]: Args) -> Reply {
        if tid as i32 <= 0 {
            return Err(Errno::EINVAL.into());
        }
        self.send(Pending { signal, code: SI_TKILL, target: Some(self.find_thread(tid)?) })
    }

    pub(super) fn tgkill(&mut self, [pid, tid, signal, ..]: Args) -> Reply {
        if pid == PID { self.tkill([tid, signal, 0, 0, 0, 0]) } else { Err(Errno::ESRCH.into()) }
    }

    /// What becomes of a write to a pipe that nobody reads.
    pub(super) fn broken_pipe(&mut self) -> Stop {
        let blocked = self.thread().signals.mask & bit(SIGPIPE) != 0;
        if !blocked && matches!(self.disposition(SIGPIPE), Disposition::Kill) {
            return Stop::End(fault::closed_pipe());
        }
        let sent = self.send(Pending { signal: SIGPIPE, code: SI_USER, target: Some(self.caller) });
        sent.err().unwrap_or(Errno::EPIPE.into())
    }

    /// Whether the guest has a handler for the signal with this common number.
    pub(super) fn handles(&self, common: u8) -> bool {
        let name = COMMON_SIGNALS[usize::from(common) - 1];
        let mut handled =
            self.signals.actions.iter().filter(|(_, action)| action.handler > SIG_IGN);
        handled.any(|(&signal, _)| self.signal_name(signal) == Some(name))
    }

    /// Acts on the signals of a thread that is about to run.
    pub(super) fn deliver_signals(&mut self, tid: Tid) -> Result<(), Outcome> {
        while let Some((index, action)) = self.next_handled(tid)? {
            let pending = self.signals.pending.remove(index);
            self.enter_handler(tid, pending, action)?;
        }
        let signals = &mut self.scheduler[tid].signals;
        signals.mask = signals.suspended_mask.take().unwrap_or(signals.mask);
        Ok(())
    }

    /// Ends a thread's wait if a signal is there for it.
    pub(super) fn interrupt_wait(&mut self, tid: Tid) -> Result<(), Outcome> {
        let State::Waiting(wait, deadline) = self.scheduler[tid].state else { return Ok(()) };
        if let Wait::Signal { set, info } = wait
            && let Some(result) = self.accept(tid, set, info)
        {
            self.wake(tid, result);
            return Ok(());
        }
        let Some((index, action)) = self.next_handled(tid)? else { return Ok(()) };
        self.signals.pending[index].target = Some(tid);
        match wait {
            Wait::Futex { .. } if deadline.is_none() && action.flags & SA_RESTART != 0 => {
                // The arguments are still in place, so stepping back repeats the call.
                let pc = &mut self.scheduler[tid].context.0[Context::PC];
                *pc = pc.wrapping_sub(4);
                self.scheduler.wake(tid);
            }
            Wait::Sleep { remainder, width } => {
                let endless = Duration::from_secs(i32::MAX as u64);
                let left =
                    deadline.map_or(endless, |at| self.duration(at.saturating_sub(self.now)));
                let stored = self.memory.write_optional(remainder, self.timespec(left, width));
                self.wake(tid, stored.and(Err(Errno::EINTR)));
            }
            _ => self.wake(tid, Err(Errno::EINTR)),
        }
        Ok(())
    }

    /// Forgets the signals that were sent to a thread alone.
    pub(super) fn drop_signals(&mut self, tid: Tid) {
        self.signals.pending.retain(|pending| pending.target != Some(tid));
    }

    pub(super) fn get_set(&self, record: &Record, offset: usize) -> SignalSet {
        let words = (0..self.abi.signals.set_bytes as usize).step_by(4);
        self.blockable(words.map(|at| SignalSet::from(record.word(offset + at)) << (8 * at)).sum())
    }

    pub(super) fn put_set(&self, record: &mut Record, offset: usize, set: SignalSet) {
        for at in (0..self.abi.signals.set_bytes as usize).step_by(4) {
            record.put(offset + at, 4, (set >> (8 * at)) as u32);
        }
    }

    fn send(&mut self, new @ Pending { signal, target, .. }: Pending) -> Reply {
        if signal == 0 {
            return Ok(0);
        } else if !self.is_signal(signal) {
            return Err(Errno::EINVAL.into());
        }
        let queue = &mut self.signals.pending;
        if signal >= FIRST_REALTIME && queue.len() >= MAX_QUEUED {
            return Err(Errno::EAGAIN.into());
        }
        let same = |old: &Pending| (old.signal, old.target) == (signal, target);
        if signal >= FIRST_REALTIME || !queue.iter().any(same) {
            queue.push(new);
        }
        let takes = |tid: &Tid| {
            let thread = &self.scheduler[*tid];
            thread.signals.mask & bit(signal) == 0
                || matches!(thread.state, State::Waiting(Wait::Signal { set, .. }, _) if set & bit(signal) != 0)
        };
        let everyone = [self.caller].into_iter().chain(self.scheduler.threads().keys().copied());
        if let Some(tid) = target.or_else(|| { everyone }.find(takes)) {
            self.interrupt_wait(tid).map_err(Stop::End)?;
            // A fatal signal does not wait for a running thread's next system call.
            self.next_handled(tid).map_err(Stop::End)?;
        }
        Ok(0)
    }

    /// The queue positions and numbers of the signals in `set` that `tid` could take.
    fn pending_for(&self, tid: Tid, set: SignalSet) -> impl Iterator<Item = (usize, u32)> {
        (self.signals.pending.iter().enumerate())
            .filter(move |(_, p)| p.target.is_none_or(|t| t == tid) && set & bit(p.signal) != 0)
            .map(|(index, pending)| (index, pending.signal))
    }

    /// Takes a signal without running its handler, as `sigwait` does.
    fn accept(&mut self, tid: Tid, set: SignalSet, info: u32) -> Option<Result<u32, Errno>> {
        let (index, signal) = self.pending_for(tid, set).min_by_key(|&(_, signal)| signal)?;
        let pending = self.signals.pending.remove(index);
        Some(self.memory.write_optional(info, self.signal_info(pending)).and(Ok(signal)))
    }

    /// Applies default actions until it finds an unblocked signal with a handler.
    fn next_handled(&mut self, tid: Tid) -> Result<Option<(usize, Action)>, Outcome> {
        loop {
            let unblocked = self.pending_for(tid, !self.scheduler[tid].signals.mask);
            let Some((index, signal)) = unblocked.min_by_key(|&(_, signal)| signal) else {
                return Ok(None);
            };
            match self.disposition(signal) {
                Disposition::Handle(action) => return Ok(Some((index, action))),
                Disposition::Kill => return Err(self.killed(tid, signal)),
                Disposition::Stop => self.notice("a signal to stop the guest was ignored"),
                Disposition::Ignore => {}
            }
            self.signals.pending.remove(index);
        }
    }

    fn killed(&self, tid: Tid, signal: u32) -> Outcome {
        let name = self.signal_name(signal);
        let common = COMMON_SIGNALS.iter().position(|&common| Some(common) == name);
        let (what, advice) = match name {
            Some("ABRT") => {
                ("aborted (SIGABRT)".to_owned(), "look for a failed assertion or a call of abort")
            }
            Some(name) => (format!("sent itself SIG{name}"), "it has no handler for that"),
            None => (format!("sent itself signal {signal}"), "it has no handler for that"),
        };
        Outcome::Killed {
            signal: common.map_or(signal.min(64) as u8, |index| index as u8 + 1),
            message: format!(
                "the guest {what} in {} {}; {advice}",
                self.name(tid),
                self.call_site(tid)
            ),
        }
    }

    fn action(&self, signal: u32) -> Action {
        self.signals.actions.get(&signal).copied().unwrap_or_default()
    }

    fn disposition(&self, signal: u32) -> Disposition {
        let action = self.action(signal);
        match (action.handler, self.signal_name(signal)) {
            (SIG_IGN, _) | (SIG_DFL, Some("CHLD" | "CONT" | "URG" | "WINCH")) => {
                Disposition::Ignore
            }
            (SIG_DFL, Some("STOP" | "TSTP" | "TTIN" | "TTOU")) => Disposition::Stop,
            (SIG_DFL, _) => Disposition::Kill,
            _ => Disposition::Handle(action),
        }
    }

    fn is_signal(&self, number: u32) -> bool {
        (1..=8 * self.abi.signals.set_bytes).contains(&number)
    }

    fn signal_name(&self, signal: u32) -> Option<&'static str> {
        self.abi.signals.names.get(signal as usize - 1).copied()
    }

    fn blockable(&self, set: SignalSet) -> SignalSet {
        let fixed = |&signal: &u32| matches!(self.signal_name(signal), Some("KILL" | "STOP"));
        (1..FIRST_REALTIME).filter(fixed).fold(set, |set, signal| set & !bit(signal))
    }

    fn check_set_size(&self, bytes: u32) -> Result<(), Errno> {
        if bytes == self.abi.signals.set_bytes { Ok(()) } else { Err(Errno::EINVAL) }
    }

    fn read_set(&self, addr: u32, bytes: u32) -> Result<SignalSet, Errno> {
        self.check_set_size(bytes)?;
        Ok(self.get_set(&self.memory.read(addr, bytes as usize)?, 0))
    }

    fn write_set(&mut self, addr: u32, set: SignalSet) -> Reply {
        let mut record = self.memory.record(self.abi.signals.set_bytes as usize);
        self.put_set(&mut record, 0, set);
        self.memory.write(addr, record)?;
        Ok(0)
    }
}
