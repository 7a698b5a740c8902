//! Out of the RUU, in order. Serial instructions and exceptions run here.

use super::counters::Stall;
use super::pipeline::{Core, Ports};
use super::slots::Slots;
use crate::isa::renaming::{Class, Moment, Outcome, Renaming};
use crate::ports::{Access, AccessKind};

/// For so many instructions after a reserving load, no load runs ahead: one on a wrong path could
/// evict the reserved line at every try.
const RESERVATION_INSTRUCTIONS: u64 = 64;

impl<I: Renaming> Core<I> {
    /// Returns whether anything moved.
    #[inline(always)]
    pub fn commit(&mut self, now: u64, ports: &mut Ports) -> bool {
        let in_ruu = self.dispatched.wrapping_sub(self.head);
        let finished = self.unfinished.distance(self.head).min(in_ruu);
        if finished != 0 {
            self.retire(finished.min(self.params.commit_width.into()));
            return true;
        }
        let class = self.entries[self.head].decoded.shape.class;
        self.stall = match class {
            _ if in_ruu == 0 => self.front.blame,
            Class::Load => Stall::Load,
            Class::Store => Stall::Store,
            _ if class.is_serial() => Stall::Serial,
            _ => Stall::Execute,
        };
        let starts = class.is_serial() && in_ruu != 0 && ports.access.is_none();
        if starts {
            self.start_serial(now, ports);
        }
        starts
    }

    #[inline(always)]
    fn retire(&mut self, count: u32) {
        let (head, gone) = (self.head, Slots::run(self.head, count));
        if (self.flagging & gone).any() {
            for seq in (self.flagging & gone).oldest_first(head) {
                self.committed.record(self.entries[seq].raised);
            }
            self.flagging -= gone;
        }
        if self.shadow.is_some() {
            self.check_commits(count);
        }
        self.head = head.wrapping_add(count);
        self.stall = Stall::None;
        self.counts.core.instructions += u64::from(count);
        if (self.mispredicted & gone).any() {
            let wrong = self.mispredicted & gone;
            self.counts.core.mispredictions += u64::from((wrong & self.branches).count_near(head));
            self.counts.wrong_targets += u64::from((wrong - self.branches).count_near(head));
            self.mispredicted -= gone;
        }
        self.counts.core.branches += u64::from((self.branches & gone).count_near(head));
        self.branches -= gone;
        self.lsq.used -= (self.lsq.members & gone).count_near(head);
        self.lsq.members -= gone;
    }

    /// Runs the one instruction in the RUU on the committed state.
    #[inline(never)]
    fn start_serial(&mut self, now: u64, ports: &mut Ports) {
        let (seq, cpu) = (self.head, &mut self.committed);
        let entry = &self.entries[seq];
        for register in I::UNNAMED {
            cpu.set_register(register, self.values.get(self.values.newest(register)));
        }
        // An exception leaves the results as they were.
        for (index, &register) in entry.decoded.shape.results().iter().enumerate() {
            cpu.set_register(register, self.values.get(self.values.replaced(seq, index)));
        }
        entry.prepare(cpu, &self.values, &self.wide_sources[seq]);
        self.serial_at = Moment { cycles: now, instructions: self.counts.core.instructions };
        let class = entry.decoded.shape.class;
        match class {
            Class::Unfetched => cpu.refuse_fetch(),
            Class::Interrupt => drop(cpu.take_interrupt()),
            _ => {
                ports.access = Outcome::of(cpu, &entry.decoded.shape.op, self.serial_at).access;
                (ports.pc, ports.upper) = (entry.place.pc, cpu.upper_data());
            }
        }
        // An interrupt that had to wait for an instruction is due again after that one.
        self.front.interrupting = class != Class::Interrupt && cpu.wants_interrupt();
        self.lsq.parts[seq].start(ports.access);
        self.lsq.parts[seq].upper = ports.upper;
        let reserves = ports.access.is_some_and(|access| access.kind == AccessKind::LoadReserved);
        let caution = if reserves { RESERVATION_INSTRUCTIONS } else { 0 };
        self.lsq.cautious_until = self.counts.core.instructions + caution;
        if ports.access.is_none() {
            self.finish_serial(now);
            self.retire(1);
            self.counts.core.instructions -= u64::from(class != Class::Serial);
        }
    }

    pub fn resume_serial(&mut self, lanes: u64, now: u64, ports: &mut Ports) {
        let parts = &mut self.lsq.parts[self.head];
        parts.answer(lanes);
        ports.access = self.committed.resume_wide(lanes);
        ports.upper = self.committed.upper_data();
        match ports.access {
            // An atomic update starts again, and its failed try has had no effect.
            Some(Access { kind: AccessKind::LoadReserved, .. }) => parts.start(ports.access),
            Some(access) => {
                parts.push(access);
                (parts.upper, self.lsq.cautious_until) = (ports.upper, 0);
            }
            None => self.finish_serial(now),
        }
    }

    fn finish_serial(&mut self, now: u64) {
        let entry = &self.entries[self.head];
        entry.collect(&self.committed, &mut self.values);
        for register in I::UNNAMED {
            self.values.set(self.values.newest(register), self.committed.register(register));
        }
        self.scratch.copy_modes(&self.committed);
        self.front.redirect(self.committed.place(), entry.path, now + 1, Stall::Serial);
        if self.committed.is_asleep() {
            self.front.stop();
        }
        self.finish(self.head, now);
    }
}
