//! The calls that start, end, place and name threads.

use nix::errno::Errno;

use super::identity::PID;
use super::scheduler::{Thread, Tid};
use super::{Args, Process, Reply, Stop};
use crate::isa::Arch;
use crate::system::Outcome;
use crate::system::launch::MAX_CORES;

pub const MAX_THREADS: usize = 1024;

/// `CLONE_VM`, `CLONE_SIGHAND` and `CLONE_THREAD`.
const CLONE_A_THREAD: u32 = 0x1_0900;
const CLONE_SETTLS: u32 = 0x8_0000;
const CLONE_PARENT_SETTID: u32 = 0x10_0000;
const CLONE_CHILD_CLEARTID: u32 = 0x20_0000;
const CLONE_CHILD_SETTID: u32 = 0x100_0000;
const PR_SET_NAME: u32 = 15;
const PR_GET_NAME: u32 = 16;
const PR_SET_FP_MODE: u32 = 45;
const PR_GET_FP_MODE: u32 = 46;
const PR_RISCV_V_GET_CONTROL: u32 = 70;
const PR_GET_SHADOW_STACK_STATUS: u32 = 74;
const PR_SET_VMA: u32 = 0x5356_4d41;
const NAME_BYTES: usize = 16;

impl Process {
    pub(super) fn clone(&mut self, [flags, stack, parent_tid, _, child_tid, _]: Args) -> Reply {
        if flags & CLONE_A_THREAD != CLONE_A_THREAD {
            let why = "clone makes only threads here, not processes; the guest got ENOSYS";
            return self.refuse(Errno::ENOSYS, why);
        }
        if self.scheduler.threads().len() >= MAX_THREADS {
            let why =
                format!("the guest reached the limit of {MAX_THREADS} threads, and got EAGAIN");
            return self.refuse(Errno::EAGAIN, why);
        }
        let parent = &self.scheduler[self.caller];
        let mut child = Thread::new(parent.context.clone(), stack, parent.affinity.clone());
        child.signals.mask = parent.signals.mask;
        child.clear_tid = if flags & CLONE_CHILD_CLEARTID != 0 { child_tid } else { 0 };
        let tid = self.scheduler.spawn(child, self.now);
        self.set_result(tid, Ok(0));
        if stack != 0 {
            self.set_register(tid, self.abi.stack_pointer, self.argument(1));
        }
        if flags & CLONE_SETTLS != 0 {
            self.set_register(tid, self.abi.thread_pointer, self.argument(3));
        }
        for (flag, addr) in [(CLONE_PARENT_SETTID, parent_tid), (CLONE_CHILD_SETTID, child_tid)] {
            if flags & flag != 0 {
                // Linux ignores a bad pointer here too.
                let _ = self.memory.write_word(addr, tid);
            }
        }
        let cores = self.scheduler.cores();
        if self.scheduler.threads().len() > cores {
            let remedy = if cores < MAX_CORES { "raise --cores" } else { "start fewer threads" };
            let turns = match self.preemption.slice() {
                Some(slice) => format!("they take turns at system calls, or after {slice} cycles"),
                None => "with no `os.timeslice` or no interrupt pin, threads switch only at system calls, \
                         so one that spins without any keeps its core"
                    .to_owned(),
            };
            self.notice(format!(
                "the guest has more threads than cores ({cores}); {turns}; {remedy} to avoid that"
            ));
        }
        Ok(tid)
    }

    pub(super) fn exit(&mut self, [status, ..]: Args) -> Reply {
        if self.caller == PID {
            self.status = status as u8;
        }
        if self.scheduler.threads().len() == 1 {
            return Err(Stop::End(Outcome::Exited(self.status)));
        }
        let addr = self.thread().clear_tid;
        if addr != 0 && self.memory.write_word(addr, 0).is_ok() {
            self.futex_wake(addr, 1, !0);
        }
        self.drop_signals(self.caller);
        Err(Stop::ThreadExit)
    }

    pub(super) fn exit_group(&mut self, [status, ..]: Args) -> Reply {
        Err(Stop::End(Outcome::Exited(status as u8)))
    }

    pub(super) fn set_tid_address(&mut self, [addr, ..]: Args) -> Reply {
        self.thread().clear_tid = addr;
        Ok(self.caller)
    }

    pub(super) fn set_thread_area(&mut self, [pointer, ..]: Args) -> Reply {
        self.set_register(self.caller, self.abi.thread_pointer, pointer);
        Ok(0)
    }

    pub(super) fn sched_getaffinity(&mut self, [tid, len, addr, ..]: Args) -> Reply {
        let affinity = &self.scheduler[self.find_thread(tid)?].affinity;
        let bits = |cores: &[bool]| cores.iter().rfold(0, |bits, &set| bits << 1 | u64::from(set));
        let longs: Vec<u64> = affinity.chunks(8 * self.memory.long).map(bits).collect();
        let bytes = (self.memory.long * longs.len()) as u32;
        if len < bytes || !len.is_multiple_of(self.memory.long as u32) {
            return Err(Errno::EINVAL.into());
        }
        self.memory.write(addr, self.memory.longs(&longs))?;
        Ok(bytes)
    }

    pub(super) fn sched_setaffinity(&mut self, [tid, len, addr, ..]: Args) -> Reply {
        let (tid, cores) = (self.find_thread(tid)?, self.scheduler.cores());
        let bytes = 4 * cores.div_ceil(32);
        let mut mask = self.memory.read(addr, bytes.min(len as usize))?;
        mask.bytes.resize(bytes, 0);
        let allowed = |core: usize| mask.word(core / 32 * 4) >> (core % 32) & 1 != 0;
        if !(0..cores).any(allowed) {
            return Err(Errno::EINVAL.into());
        }
        self.scheduler[tid].affinity = (0..cores).map(allowed).collect();
        if self.scheduler[tid].core.is_some_and(|core| !allowed(core)) {
            self.summon(tid);
        }
        Ok(0)
    }

    pub(super) fn getcpu(&mut self, [cpu, node, ..]: Args) -> Reply {
        let core = self.thread().core.unwrap_or_default() as u32;
        self.memory.write_optional(cpu, self.memory.words(&[core]))?;
        self.memory.write_optional(node, [0; 4])?;
        Ok(0)
    }

    pub(super) fn prctl(&mut self, [option, addr, ..]: Args) -> Reply {
        match option {
            PR_SET_NAME => {
                let mut name = self.memory.string(addr)?;
                name.truncate(NAME_BYTES - 1);
                self.thread().name = name;
            }
            PR_GET_NAME => {
                let mut name = self.thread().name.clone();
                name.resize(NAME_BYTES, 0);
                self.memory.write(addr, name)?;
            }
            // MIPS's loader asks for these. Only the mode with 32-bit registers exists.
            PR_GET_FP_MODE | PR_SET_FP_MODE
                if matches!(self.program.arch(), Arch::Mips | Arch::Mipsel) =>
            {
                if option == PR_SET_FP_MODE && addr != 0 {
                    return Err(Errno::EOPNOTSUPP.into());
                }
            }
            // C libraries try these unasked, and cope without them.
            PR_SET_VMA | PR_RISCV_V_GET_CONTROL | PR_GET_SHADOW_STACK_STATUS => {
                return Err(Errno::EINVAL.into());
            }
            _ => {
                let why = format!("prctl option {option} is not supported; the guest got EINVAL");
                return self.refuse(Errno::EINVAL, why);
            }
        }
        Ok(0)
    }

    /// Checks an id from the guest, where 0 is the caller.
    pub(super) fn find_thread(&self, tid: u32) -> Result<Tid, Errno> {
        let tid = if tid == 0 { self.caller } else { tid };
        self.scheduler.threads().contains_key(&tid).then_some(tid).ok_or(Errno::ESRCH)
    }
}
