//! The calls that set actions and masks, send signals and wait for them.

use nix::errno::Errno;

use super::{Action, Disposition, Pending, SI_TKILL, SI_USER, SignalSet, bit};
use crate::system::linux::identity::PID;
use crate::system::linux::scheduler::Wait;
use crate::system::linux::{Args, Process, Reply, Stop};

const SA_RESTORER: u32 = 0x0400_0000;

impl Process {
    pub fn rt_sigaction(&mut self, [signal, new, old, set_bytes, ..]: Args) -> Reply {
        self.check_set_size(set_bytes)?;
        if !self.is_signal(signal) || new != 0 && self.blockable(bit(signal)) == 0 {
            return Err(Errno::EINVAL.into());
        }
        let [handler, flags, mut mask] = self.abi.signals.action;
        // The musl in Zig 0.15 passes a restorer that RISC-V's kernel has no field for, and whose
        // address would become the mask. Its flag gives it away.
        if self.program.arch().is_riscv() && new != 0 {
            let word = self.memory.word(new.wrapping_add(flags as u32))?;
            self.signals.stray_restorers |= word & SA_RESTORER != 0;
        }
        mask += self.memory.long * usize::from(self.signals.stray_restorers);
        let (bytes, previous) = (mask + set_bytes as usize, self.action(signal));
        if new != 0 {
            let record = self.memory.read(new, bytes)?;
            let (handler, flags) = (record.pointer(handler), record.word(flags));
            let action = Action { handler, flags, mask: self.get_set(&record, mask) };
            self.signals.actions.insert(signal, action);
            if matches!(self.disposition(signal), Disposition::Ignore) {
                self.signals.pending.retain(|pending| pending.signal != signal);
            }
        }
        let mut record = self.memory.record(bytes);
        record.put_long(handler, previous.handler).put(flags, 4, previous.flags);
        self.put_set(&mut record, mask, previous.mask);
        self.memory.write_optional(old, record)?;
        Ok(0)
    }

    pub fn rt_sigprocmask(&mut self, [how, new, old, set_bytes, ..]: Args) -> Reply {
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

    pub fn rt_sigpending(&mut self, [addr, set_bytes, ..]: Args) -> Reply {
        self.check_set_size(set_bytes)?;
        let set = self.pending_for(self.caller, !0).fold(0, |set, (_, signal)| set | bit(signal));
        self.write_set(addr, set)
    }

    pub fn pause(&mut self, _: Args) -> Reply {
        Err(Stop::Wait(Wait::Signal { set: 0, info: 0 }, None))
    }

    pub fn rt_sigsuspend(&mut self, args @ [addr, set_bytes, ..]: Args) -> Reply {
        self.suspend_mask(addr, set_bytes)?;
        self.pause(args)
    }

    /// Gives the caller another mask until its call is over.
    pub fn suspend_mask(&mut self, addr: u32, set_bytes: u32) -> Result<(), Errno> {
        let mask = self.read_set(addr, set_bytes)?;
        let signals = &mut self.thread().signals;
        let own = std::mem::replace(&mut signals.mask, mask);
        // A call that is tried again has suspended it already.
        signals.suspended_mask.get_or_insert(own);
        Ok(())
    }

    pub fn rt_sigtimedwait<const WIDTH: usize>(&mut self, args: Args) -> Reply {
        let [addr, info, timeout, set_bytes, ..] = args;
        let set = self.read_set(addr, set_bytes)?;
        let deadline = self.read_timeout(timeout, WIDTH)?.and_then(|span| self.cycle_after(span));
        match self.accept(self.caller, set, info) {
            Some(result) => Ok(result?),
            None => Err(Stop::Wait(Wait::Signal { set, info }, deadline)),
        }
    }

    pub fn kill(&mut self, [pid, signal, ..]: Args) -> Reply {
        if ![0, PID, PID.wrapping_neg()].contains(&pid) {
            return Err(Errno::ESRCH.into());
        }
        self.send(Pending { signal, code: SI_USER, target: None })
    }

    pub fn tkill(&mut self, [tid, signal, ..]: Args) -> Reply {
        if tid as i32 <= 0 {
            return Err(Errno::EINVAL.into());
        }
        self.send(Pending { signal, code: SI_TKILL, target: Some(self.find_thread(tid)?) })
    }

    pub fn tgkill(&mut self, [pid, tid, signal, ..]: Args) -> Reply {
        if pid == PID { self.tkill([tid, signal, 0, 0, 0, 0]) } else { Err(Errno::ESRCH.into()) }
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
