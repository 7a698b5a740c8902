//! Entering and leaving signal handlers, through frames laid out as Linux's are.

use nix::errno::Errno;

use super::{Action, Pending, bit};
use crate::isa::Arch;
use crate::isa::riscv::slot::Floats;
use crate::mailbox::Context;
use crate::system::Outcome;
use crate::system::fault::SIGSEGV;
use crate::system::linux::abi::Frame;
use crate::system::linux::identity::{PID, USER};
use crate::system::linux::memory::{Record, narrow};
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

    /// Each saved word of a context but the general registers, with its offset and size in the frame.
    fn other_words(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let sized = |bytes| move |&(word, at): &(usize, usize)| (word, self.context() + at, bytes);
        self.special.iter().map(sized(self.register_bytes)).chain(self.float.iter().map(sized(4)))
    }

    fn register(&self, number: usize) -> usize {
        self.context() + self.registers + number * self.register_bytes
    }

    fn save(&self, arch: Arch, context: &Context, record: &mut Record) {
        for number in 0..32 {
            record.put(self.register(number), self.register_bytes, arch.register(context, number));
        }
        for (word, offset, bytes) in self.other_words() {
            record.put(offset, bytes, context.0[word]);
        }
        if let Some(offset) = self.doubles.map(|offset| self.context() + offset) {
            let floats = Floats::of(arch, context);
            for (number, value) in floats.registers.into_iter().enumerate() {
                record.put(offset + 8 * number, 8, value);
            }
            record.put(offset + 8 * 32, 4, floats.fcsr);
        }
    }

    fn restore(&self, arch: Arch, context: &mut Context, record: &Record) {
        for number in 0..32 {
            let value = record.get(self.register(number), self.register_bytes);
            arch.set_register(context, number, value);
        }
        for (word, offset, bytes) in self.other_words() {
            let value = record.get(offset, bytes);
            context.0[word] = if arch == Arch::Rv64 { narrow(value) } else { value as u32 };
        }
        if let Some(offset) = self.doubles.map(|offset| self.context() + offset) {
            let registers = std::array::from_fn(|number| record.get(offset + 8 * number, 8));
            Floats { registers, fcsr: record.word(offset + 8 * 32) as u8 }.put(arch, context);
        }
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
        let (stack_pointer, stack) = (self.stack_pointer(tid), &thread.signals.alternate_stack);
        let switches =
            action.flags & SA_ONSTACK != 0 && !stack.is_empty() && !stack.contains(&stack_pointer);
        let top = if switches { stack.end } else { stack_pointer.wrapping_sub(RED_ZONE) };
        let base = top.wrapping_sub(frame.bytes() as u32) & !15;
        let address_of = |offset: usize| base.wrapping_add(offset as u32);

        let mut record = self.memory.record(frame.bytes());
        // The first word links the frame to the interrupted one, where the ABI leaves it free.
        record.put(0, 4, stack_pointer);
        record.bytes[frame.info..frame.context()].copy_from_slice(&self.signal_info(pending).bytes);
        frame.save(self.program.arch(), &thread.context, &mut record);
        if let Some(offset) = frame.registers_pointer {
            record.put(frame.context() + offset, 4, address_of(frame.context() + frame.registers));
        }
        let mask = thread.signals.suspended_mask.unwrap_or(thread.signals.mask);
        self.put_set(&mut record, frame.context() + frame.mask, mask);
        self.memory.write(base, record).map_err(|_| self.bad_frame(tid, base))?;

        let args = [pending.signal, address_of(frame.info), address_of(frame.context())];
        let others = [(abi.stack_pointer, base), (frame.return_address, TRAMPOLINE)];
        for (number, value) in (abi.first_argument..).zip(args).chain(others) {
            self.set_register(tid, number, value);
        }
        let thread = &mut self.scheduler[tid];
        frame.entry.iter().for_each(|&word| thread.context.0[word] = action.handler);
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
        let base = self.stack_pointer(self.caller);
        let record = (self.memory.read(base, frame.bytes()))
            .map_err(|_| Stop::End(self.bad_frame(self.caller, base)))?;
        self.thread().signals.mask = self.get_set(&record, frame.context() + frame.mask);
        frame.restore(self.program.arch(), &mut self.thread().context, &record);
        Err(Stop::Replaced)
    }

    pub fn sigaltstack(&mut self, [new, old, ..]: Args) -> Reply {
        let ([flags, size], bytes) = (self.abi.signals.stack, 3 * self.memory.long);
        let thread = &self.scheduler[self.caller];
        let previous = thread.signals.alternate_stack.clone();
        let in_use = previous.contains(&self.stack_pointer(self.caller));
        if new != 0 {
            let record = self.memory.read(new, bytes)?;
            let (start, len) = (record.pointer(0), record.pointer(size));
            self.thread().signals.alternate_stack = match record.word(flags) {
                _ if in_use => return Err(Errno::EPERM.into()),
                SS_DISABLE => 0..0,
                0 | SS_ONSTACK if len < MIN_STACK_BYTES => return Err(Errno::ENOMEM.into()),
                0 | SS_ONSTACK => start..start.saturating_add(len),
                _ => return Err(Errno::EINVAL.into()),
            };
        }
        let state = if previous.is_empty() { SS_DISABLE } else { u32::from(in_use) * SS_ONSTACK };
        let mut record = self.memory.record(bytes);
        record
            .put_long(0, previous.start)
            .put_long(size, previous.len() as u32)
            .put(flags, 4, state);
        self.memory.write_optional(old, record)?;
        Ok(0)
    }

    pub(super) fn signal_info(&self, pending: Pending) -> Record {
        let mut info = self.memory.record(INFO_BYTES);
        info.put(0, 4, pending.signal).put(self.abi.signals.info_code, 4, pending.code as u32);
        let sender = 12_usize.next_multiple_of(self.memory.long);
        info.put(sender, 4, PID).put(sender + 4, 4, USER);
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
