//! From the reservation stations through the function units, oldest first.

use super::counters::Stall;
use super::pipeline::{Core, Entry, Ports};
use super::slots::{Seq, Slots};
use super::values::{Tag, Values};
use crate::isa::renaming::{Class, Outcome, Place, Renaming, SOURCES, Steering};
use crate::units;

impl<Op> Entry<Op> {
    /// Gives `cpu` the instruction's place and the values of its sources.
    #[inline(always)]
    pub fn prepare<I: Renaming>(&self, cpu: &mut I, values: &Values, wide: &[Tag; SOURCES]) {
        cpu.set_place(self.place);
        cpu.set_register(self.shape.sources[0], values.get(self.sources[0]));
        cpu.set_register(self.shape.sources[1], values.get(self.sources[1]));
        if self.shape.is_wide() {
            for (&register, &tag) in self.shape.sources().iter().zip(wide).skip(2) {
                cpu.set_register(register, values.get(tag));
            }
        }
    }

    /// Takes the values of the instruction's results from `cpu`.
    #[inline(always)]
    pub fn collect<I: Renaming>(&self, cpu: &I, values: &mut Values) {
        values.set(self.results[0], cpu.register(self.shape.results[0]));
        if self.shape.paired {
            values.set(self.results[1], cpu.register(self.shape.results[1]));
        }
    }
}

impl<I: Renaming> Core<I> {
    /// Who may issue. A store may do so twice: for its address, and again once its data has come.
    #[inline(always)]
    pub fn ready(&self) -> Slots {
        let [first, other] = self.values.blocked;
        self.waiting - first - (other - (self.lsq.stores & self.lsq.unaddressed))
    }

    #[inline(always)]
    pub fn issue(&mut self, ready: Slots, now: u64, ports: &mut Ports) {
        let mut width = self.params.issue_width;
        for seq in ready.oldest_first(self.head) {
            let shape = &self.entries[seq].shape;
            let started = if shape.is_wide() | shape.class.is_long() {
                if !self.has_what_it_needs(seq, now) {
                    continue;
                }
                self.units.try_start(self.entries[seq].shape.unit, now)
            } else {
                self.units.try_start(units::Class::Alu, now)
            };
            if !started {
                std::hint::cold_path();
                self.counts.busy_units += 1;
                continue;
            }
            width -= 1;
            if !self.execute(seq, now, ports) || width == 0 {
                break;
            }
        }
    }

    #[inline(always)]
    fn has_what_it_needs(&mut self, seq: Seq, now: u64) -> bool {
        if (self.lsq.stores & self.lsq.unaddressed).has(seq) {
            let entry = &self.entries[seq];
            return !entry.shape.indexed || self.values.is_ready(entry.sources[1], now);
        }
        self.has_every_source(seq, now)
    }

    /// If not, the instruction waits for the first that is missing. Few have more than two, so the
    /// others are only looked at once those are there.
    #[inline(always)]
    fn has_every_source(&mut self, seq: Seq, now: u64) -> bool {
        let entry = &mut self.entries[seq];
        if !entry.shape.is_wide() {
            return self.values.is_ready(entry.sources[1], now);
        }
        let others = &self.wide_sources[seq][1..entry.shape.source_count.into()];
        let Some(&missing) = others.iter().find(|&&tag| !self.values.is_ready(tag, now)) else {
            return true;
        };
        entry.awaited = missing;
        self.values.wait(missing, Slots::one(seq), 1);
        false
    }

    /// Returns false if it squashed the instructions after it.
    #[inline(always)]
    fn execute(&mut self, seq: Seq, now: u64, ports: &mut Ports) -> bool {
        let entry = &self.entries[seq];
        entry.prepare(&mut self.scratch, &self.values, &self.wide_sources[seq]);
        let outcome = Outcome::of(&mut self.scratch, &entry.shape.op, now);
        self.waiting -= Slots::one(seq);
        self.stations_used -= 1;
        if outcome.flushed {
            self.defer(seq, ports);
            return false;
        }
        entry.collect(&self.scratch, &mut self.values);
        match (entry.shape.class, outcome.access) {
            (Class::Simple, _) => self.finish(seq, now),
            (Class::Control, _) => return self.resolve(seq, outcome.taken, now, ports),
            (Class::Load, Some(access)) => self.lsq.address_load(seq, access, &mut self.scratch),
            (Class::Store, Some(access)) => {
                let filled = self.has_every_source(seq, now);
                self.lsq.address_store(seq, access, &mut self.scratch);
                self.waiting |= Slots::one_if(seq, !filled);
                self.stations_used += u32::from(!filled);
            }
            (class, _) => {
                let (entry, slot) = (&mut self.entries[seq], Slots::one(seq));
                entry.last_cycle =
                    (now + u64::from(self.units.latency(entry.shape.unit)) - 1) as u16;
                entry.raised = self.scratch.raised();
                self.executing |= slot;
                self.flagging |= Slots::one_if(seq, class == Class::Flagging);
            }
        }
        true
    }

    /// Publishes an instruction's results, and lets it commit.
    #[inline(always)]
    pub fn finish(&mut self, seq: Seq, now: u64) {
        let entry = &self.entries[seq];
        self.values.publish(entry.results[0], now);
        if entry.shape.paired {
            self.values.publish(entry.results[1], now);
        }
        self.unfinished -= Slots::one(seq);
    }

    /// Finishes what leaves a function unit in this cycle.
    #[inline(always)]
    pub fn complete(&mut self, now: u64) {
        for seq in self.executing.oldest_first(self.head) {
            if self.entries[seq].last_cycle == now as u16 {
                self.executing -= Slots::one(seq);
                self.finish(seq, now);
            }
        }
    }

    /// An exception is no exception until its instruction is the oldest, and then runs again.
    #[cold]
    #[inline(never)]
    fn defer(&mut self, seq: Seq, ports: &mut Ports) {
        self.scratch.copy_modes(&self.committed);
        self.squash(seq.wrapping_add(1), ports);
        self.front.stop();
        self.lsq.withdraw(seq);
        self.entries[seq].shape.class = Class::Serial;
    }

    /// Holds a branch or jump against its guess, and returns whether that was right.
    #[inline(always)]
    fn resolve(&mut self, seq: Seq, taken: bool, now: u64, ports: &mut Ports) -> bool {
        let (entry, actual) = (&self.entries[seq], self.scratch.place());
        if entry.shape.steering.is_conditional() {
            self.branches |= Slots::one(seq);
            self.front.predictor.learn_direction(entry.place.pc, entry.path, taken);
        }
        if actual != entry.guess {
            self.recover(seq, actual, taken, now, ports);
            return false;
        }
        self.finish(seq, now);
        true
    }

    #[inline(never)]
    fn recover(&mut self, seq: Seq, actual: Place, taken: bool, now: u64, ports: &mut Ports) {
        if self.scratch.went_astray() {
            return self.defer(seq, ports);
        }
        self.finish(seq, now);
        self.mispredicted |= Slots::one(seq);
        let Entry { shape, place, mut path, .. } = self.entries[seq];
        match shape.steering {
            Steering::IndirectJump | Steering::IndirectCall => {
                self.front.predictor.learn_target(place.pc, I::destination(actual));
            }
            steering if steering.is_conditional() => path = path.turned(taken),
            _ => {}
        }
        // A delay slot is on both paths, so it stays.
        let (mut first, mut resume) = (seq.wrapping_add(1), actual);
        let next = &mut self.entries[first];
        let is_plain = next.shape.steering == Steering::Straight && !next.shape.class.is_serial();
        if first != self.tail && next.place.pc == actual.pc && is_plain {
            (next.place, next.path) = (actual, path);
            (first, resume) = (first.wrapping_add(1), I::successor(actual));
        }
        self.squash(first, ports);
        let from = now + 1 + u64::from(self.params.mispredict_penalty);
        self.front.redirect(resume, path, from, Stall::Mispredict);
    }
}
