//! From a signal's sending to the thread that takes it, which it does when it leaves the system.

use std::time::Duration;

use nix::errno::Errno;

use super::{Action, Disposition, FIRST_REALTIME, Pending, SI_USER, SignalSet, bit};
use crate::mailbox::Context;
use crate::system::linux::abi::COMMON_SIGNALS;
use crate::system::linux::scheduler::{State, Tid, Wait};
use crate::system::linux::{Process, Reply, Stop};
use crate::system::{Outcome, fault};

const SA_RESTART: u32 = 0x1000_0000;
const MAX_QUEUED: usize = 1024;
/// The same on every instruction set.
const SIGPIPE: u32 = fault::SIGPIPE as u32;

impl Process {
    pub(super) fn send(&mut self, new @ Pending { signal, target, .. }: Pending) -> Reply {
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
            if self.next_handled(tid).map_err(Stop::End)?.is_some() {
                self.summon(tid);
            }
        }
        Ok(0)
    }

    /// What becomes of a write to a pipe that nobody reads.
    pub fn broken_pipe(&mut self) -> Stop {
        let blocked = self.thread().signals.mask & bit(SIGPIPE) != 0;
        if !blocked && matches!(self.disposition(SIGPIPE), Disposition::Kill) {
            return Stop::End(fault::closed_pipe());
        }
        let sent = self.send(Pending { signal: SIGPIPE, code: SI_USER, target: Some(self.caller) });
        sent.err().unwrap_or(Errno::EPIPE.into())
    }

    /// Acts on the signals of a thread that is about to run.
    pub fn deliver_signals(&mut self, tid: Tid) -> Result<(), Outcome> {
        while let Some((index, action)) = self.next_handled(tid)? {
            let pending = self.signals.pending.remove(index);
            self.enter_handler(tid, pending, action)?;
        }
        let signals = &mut self.scheduler[tid].signals;
        signals.mask = signals.suspended_mask.take().unwrap_or(signals.mask);
        Ok(())
    }

    /// Ends a thread's wait if a signal is there for it.
    pub fn interrupt_wait(&mut self, tid: Tid) -> Result<(), Outcome> {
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
            Wait::Pipe { done: done @ 1.., .. } => self.wake(tid, Ok(done)),
            Wait::Futex { .. } | Wait::Pipe { is_poll: false, .. }
                if deadline.is_none() && action.flags & SA_RESTART != 0 =>
            {
                // The arguments are still in place, so stepping back repeats the call.
                let pc = &mut self.scheduler[tid].context.0[Context::PC];
                *pc = pc.wrapping_sub(4);
                self.scheduler.wake(tid, self.now);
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
    pub fn drop_signals(&mut self, tid: Tid) {
        self.signals.pending.retain(|pending| pending.target != Some(tid));
    }

    /// The queue positions and numbers of the signals in `set` that `tid` could take.
    pub(super) fn pending_for(
        &self,
        tid: Tid,
        set: SignalSet,
    ) -> impl Iterator<Item = (usize, u32)> {
        (self.signals.pending.iter().enumerate())
            .filter(move |(_, p)| p.target.is_none_or(|t| t == tid) && set & bit(p.signal) != 0)
            .map(|(index, pending)| (index, pending.signal))
    }

    /// Takes a signal without running its handler, as `sigwait` does.
    pub(super) fn accept(
        &mut self,
        tid: Tid,
        set: SignalSet,
        info: u32,
    ) -> Option<Result<u32, Errno>> {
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
}
