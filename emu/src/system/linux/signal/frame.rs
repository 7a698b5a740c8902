//! Entering and leaving signal handlers, through frames laid out as Linux's are.

use nix::errno::Errno;

use super::{Action, Pending, bit};
use crate::system::Outcome;
use crate::system::fault::SIGSEGV;
use crate::system::linux::abi::Frame;
use crate::system::linux::identity::{PID, USER};
use crate::system::linux::memory::Record;
use crate::system::linux::scheduler::Tid;
use crate::system::linux::start::TRAMPOLINE;
use crate::system::linux::{Args, Process, Reply, Stop};

const SA_ONSTACK: u32 = 0x0800_0000;
const SA_NODEFER: u32 = 0x4000_0000;
const SA_RESETHAND: u32 = 0x8000_0000;
const SS_ONSTACK: u32 = 1;
const SS_DISABLE: u32 = 2;
const MIN_STACK_BYTES: u32 = 2048;
const INFO_BYTES: usize = 128;
/// Leaf functions may keep data this far under the stack pointer.
const RED_ZONE: u32 = 256;

impl Frame {
    fn context(&self) -> usize {
        self.info + INFO_BYTES
    }

    fn bytes(&self) -> usize {
        self.context() + self.context_bytes
    }

    /// Each saved word of a thread's context, with its offset and size in the frame.
    fn saved(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let general = (0..32).map(|index| (index, self.registers + index * self.register_bytes));
        let sized = |bytes| move |(word, at)| (word, self.context() + at, bytes);
        let integer = general.chain(self.special.iter().copied()).map(sized(self.register_bytes));
        integer.chain(self.float.iter().copied().map(sized(4)))
    }
}

impl Process {
    pub(super) fn enter_handler(
        &mut self,
        tid: Tid,
        pending: Pending,
        action: Action,
    ) -> Result<(), Outcome> {
        let (abi, frame, thread) = (self.abi, &self.abi.signals.frame, &self.scheduler[tid]);
        let (stack_pointer, stack) =
            (thread.context.0[abi.stack_pointer], &thread.signals.alternate_stack);
        let switches =
            action.flags & SA_ONSTACK != 0 && !stack.is_empty() && !stack.contains(&stack_pointer);
        let top = if switches { stack.end } else { stack_pointer.wrapping_sub(RED_ZONE) };
        let base = top.wrapping_sub(frame.bytes() as u32) & !15;
        let address_of = |offset: usize| base.wrapping_add(offset as u32);

        let mut record = self.memory.record(frame.bytes());
        // The first word links the frame to the interrupted one, where the ABI leaves it free.
        record.put(0, 4, stack_pointer);
        record.bytes[frame.info..frame.context()].copy_from_slice(&self.signal_info(pending).bytes);
        for (word, offset, bytes) in frame.saved() {
            record.put(offset, bytes, thread.context.0[word]);
        }
        if let Some(offset) = frame.registers_pointer {
            record.put(frame.context() + offset, 4, address_of(frame.context() + frame.registers));
        }
        let mask = thread.signals.suspended_mask.unwrap_or(thread.signals.mask);
        self.put_set(&mut record, frame.context() + frame.mask, mask);
        self.memory.write(base, record).map_err(|_| self.bad_frame(tid, base))?;

        let thread = &mut self.scheduler[tid];
        let registers = &mut thread.context.0;
        let args = [pending.signal, address_of(frame.info), address_of(frame.context())];
        registers[abi.first_argument..][..3].copy_from_slice(&args);
        registers[abi.stack_pointer] = base;
        registers[frame.return_address] = TRAMPOLINE;
        frame.entry.iter().for_each(|&word| registers[word] = action.handler);
        let itself = if action.flags & SA_NODEFER == 0 { bit(pending.signal) } else { 0 };
        thread.signals.mask |= action.mask | itself;
        thread.signals.suspended_mask = None;
        if action.flags & SA_RESETHAND != 0 {
            self.signals.actions.remove(&pending.signal);
        }
        Ok(())
    }

    pub fn rt_sigreturn(&mut self, _: Args) -> Reply {
        let frame = &self.abi.signals.frame;
        let base = self.scheduler[self.caller].context.0[self.abi.stack_pointer];
        let record = (self.memory.read(base, frame.bytes()))
            .map_err(|_| Stop::End(self.bad_frame(self.caller, base)))?;
        self.thread().signals.mask = self.get_set(&record, frame.context() + frame.mask);
        for (word, offset, bytes) in frame.saved() {
            self.thread().context.0[word] = record.get(offset, bytes) as u32;
        }
        Err(Stop::Replaced)
    }

    pub fn sigaltstack(&mut self, [new, old, ..]: Args) -> Reply {
        let [flags, size] = self.abi.signals.stack;
        let thread = &self.scheduler[self.caller];
        let previous = thread.signals.alternate_stack.clone();
        let in_use = previous.contains(&thread.context.0[self.abi.stack_pointer]);
        if new != 0 {
            let record = self.memory.read(new, 12)?;
            let (start, len) = (record.word(0), record.word(size));
            self.thread().signals.alternate_stack = match record.word(flags) {
                _ if in_use => return Err(Errno::EPERM.into()),
                SS_DISABLE => 0..0,
                0 | SS_ONSTACK if len < MIN_STACK_BYTES => return Err(Errno::ENOMEM.into()),
                0 | SS_ONSTACK => start..start.saturating_add(len),
                _ => return Err(Errno::EINVAL.into()),
            };
        }
        let state = if previous.is_empty() { SS_DISABLE } else { u32::from(in_use) * SS_ONSTACK };
        let mut record = self.memory.record(12);
        record.put(0, 4, previous.start).put(size, 4, previous.len() as u32).put(flags, 4, state);
        self.memory.write_optional(old, record)?;
        Ok(0)
    }

    pub(super) fn signal_info(&self, pending: Pending) -> Record {
        let mut info = self.memory.record(INFO_BYTES);
        info.put(0, 4, pending.signal).put(self.abi.signals.info_code, 4, pending.code as u32);
        info.put(12, 4, PID).put(16, 4, USER);
        info
    }

    fn bad_frame(&self, tid: Tid, addr: u32) -> Outcome {
        let message = format!(
            "bad address {addr:#010x} for a signal handler's frame in {} {}; look for a stack \
             overflow or a bad alternate stack",
            self.name(tid),
            self.call_site(tid)
        );
        Outcome::Killed { signal: SIGSEGV, message }
    }
}
