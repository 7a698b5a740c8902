//! From the reservation stations through the function units, oldest first.

use super::counters::Stall;
use super::decode::Route;
use super::pipeline::{Core, Entry, Ports};
use super::slots::{Seq, Slots};
use super::values::{Tag, Values};
use crate::isa::renaming::{Class, Moment, Outcome, Place, Renaming, SOURCES, Steering};
use crate::ports::Access;

impl<Op> Entry<Op> {
    /// Gives `cpu` the values of the instruction's first two sources.
    #[inline(always)]
    fn supply<I: Renaming>(&self, cpu: &mut I, values: &Values) {
        cpu.set_register(self.decoded.shape.sources[0], values.get(self.sources[0]));
        cpu.set_register(self.decoded.shape.sources[1], values.get(self.sources[1]));
    }

    /// Gives `cpu` the instruction's place and the values of all its sources.
    #[inline(always)]
    pub fn prepare<I: Renaming>(&self, cpu: &mut I, values: &Values, wide: &[Tag; SOURCES]) {
        cpu.set_place(self.place);
        self.supply(cpu, values);
        for (&register, &tag) in self.decoded.shape.sources().iter().zip(wide).skip(2) {
            cpu.set_register(register, values.get(tag));
        }
    }

    /// Takes the values of the instruction's results from `cpu`.
    #[inline(always)]
    pub fn collect<I: Renaming>(&self, cpu: &I, values: &mut Values) {
        values.set(self.results[0], cpu.register(self.decoded.shape.results[0]));
        if self.decoded.shape.paired {
            values.set(self.results[1], cpu.register(self.decoded.shape.results[1]));
        }
    }
}

/// What came of trying to issue an instruction.
enum Issued {
    Yes,
    No,
    /// And those after it are gone.
    Squashing,
}

impl<I: Renaming> Core<I> {
    /// Who may issue. A store may do so twice: for its address, and again once its data has come.
    #[inline(always)]
    pub fn ready(&self) -> Slots {
        let [first, other] = self.values.blocked;
        self.waiting - first - (other - (self.lsq.stores & self.lsq.unaddressed))
    }

    /// Each route has its own copy of the instruction definitions, which keeps only what it needs.
    #[inline(always)]
    pub fn issue(&mut self, ready: Slots, now: u64, ports: &mut Ports) {
        let mut width = self.params.issue_width;
        for seq in ready.oldest_first(self.head) {
            let route = self.entries[seq].decoded.route;
            let issued = if route == Route::Simple {
                self.issue_simple(seq, now, ports)
            } else if route == Route::Control {
                self.issue_control(seq, now, ports)
            } else {
                self.issue_other(seq, now, ports)
            };
            match issued {
                Issued::Yes if width > 1 => width -= 1,
                Issued::No => {}
                _ => break,
            }
        }
    }

    #[inline(always)]
    fn issue_simple(&mut self, seq: Seq, now: u64, ports: &mut Ports) -> Issued {
        self.entries[seq].supply(&mut self.scratch, &self.values);
        if self.execute(seq).flushed {
            return self.defer(seq, ports);
        }
        let entry = &self.entries[seq];
        self.values.set(entry.results[0], self.scratch.register(entry.decoded.shape.results[0]));
        self.values.publish(entry.results[0], now);
        self.unfinished -= Slots::one(seq);
        Issued::Yes
    }

    #[inline(always)]
    fn issue_control(&mut self, seq: Seq, now: u64, ports: &mut Ports) -> Issued {
        self.scratch.set_place(self.entries[seq].place);
        self.entries[seq].supply(&mut self.scratch, &self.values);
        match self.execute(seq) {
            Outcome { flushed: true, .. } => self.defer(seq, ports),
            Outcome { taken, .. } => self.resolve(seq, taken, now, ports),
        }
    }

    #[inline(never)]
    fn issue_other(&mut self, seq: Seq, now: u64, ports: &mut Ports) -> Issued {
        let entry = &self.entries[seq];
        if entry.decoded.route == Route::General {
            return self.issue_general(seq, now, ports);
        }
        entry.supply(&mut self.scratch, &self.values);
        let is_complete = self.values.is_ready(entry.sources[1], now);
        match self.execute(seq).access {
            Some(access) => self.address(seq, access, is_complete),
            None => self.defer(seq, ports),
        }
    }

    #[inline(never)]
    fn issue_general(&mut self, seq: Seq, now: u64, ports: &mut Ports) -> Issued {
        let is_complete = self.has_every_source(seq, now);
        let (entry, slot) = (&self.entries[seq], Slots::one(seq));
        let shape = &entry.decoded.shape;
        let can_address = (self.lsq.stores & self.lsq.unaddressed).has(seq)
            && (!shape.indexed || self.values.is_ready(entry.sources[1], now));
        if !is_complete && !can_address {
            return Issued::No;
        }
        let (class, unit) = (shape.class, shape.unit);
        if !self.units.try_start(unit, now) {
            self.counts.busy_units += 1;
            return Issued::No;
        }
        entry.prepare(&mut self.scratch, &self.values, &self.wide_sources[seq]);
        match self.execute(seq) {
            Outcome { flushed: true, .. } => self.defer(seq, ports),
            Outcome { access: Some(access), .. } => self.address(seq, access, is_complete),
            Outcome { taken, .. } if class == Class::Control => {
                self.resolve(seq, taken, now, ports)
            }
            _ => {
                let entry = &mut self.entries[seq];
                entry.collect(&self.scratch, &mut self.values);
                entry.last_cycle = (now + u64::from(self.units.latency(unit)) - 1) as u16;
                entry.raised = self.scratch.raised();
                self.executing |= slot;
                self.flagging |= Slots::one_if(seq, class == Class::Flagging);
                Issued::Yes
            }
        }
    }

    /// If not, the instruction waits for the first that is missing. Few have more than two, so the
    /// others are only looked at once those are there.
    #[inline(always)]
    fn has_every_source(&mut self, seq: Seq, now: u64) -> bool {
        let entry = &mut self.entries[seq];
        let others = &self.wide_sources[seq][1..entry.decoded.shape.source_count.into()];
        let Some(&missing) = others.iter().find(|&&tag| !self.values.is_ready(tag, now)) else {
            return true;
        };
        entry.awaited = missing;
        self.values.wait(missing, Slots::one(seq), 1);
        false
    }

    /// Frees an instruction's station, and runs it on what the scratch CPU has been given.
    #[inline(always)]
    fn execute(&mut self, seq: Seq) -> Outcome {
        self.waiting -= Slots::one(seq);
        self.stations_used -= 1;
        Outcome::of(&mut self.scratch, &self.entries[seq].decoded.shape.op, Moment::default())
    }

    /// Hands a load or store to the queue. One that lacked its data goes back to its station.
    #[inline(always)]
    fn address(&mut self, seq: Seq, access: Access, is_complete: bool) -> Issued {
        if self.lsq.stores.has(seq) {
            self.lsq.address_store(seq, access, &mut self.scratch);
            self.waiting |= Slots::one_if(seq, !is_complete);
            self.stations_used += u32::from(!is_complete);
        } else {
            self.lsq.address_load(seq, access, &mut self.scratch);
        }
        Issued::Yes
    }

    /// Publishes an instruction's results, and lets it commit.
    #[inline(always)]
    pub fn finish(&mut self, seq: Seq, now: u64) {
        let entry = &self.entries[seq];
        self.values.publish(entry.results[0], now);
        if entry.decoded.shape.paired {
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
    fn defer(&mut self, seq: Seq, ports: &mut Ports) -> Issued {
        self.scratch.copy_modes(&self.committed);
        self.squash(seq.wrapping_add(1), ports);
        self.front.stop();
        self.lsq.withdraw(seq);
        self.entries[seq].decoded.shape.class = Class::Serial;
        Issued::Squashing
    }

    /// Holds a branch or jump against its guess.
    #[inline(always)]
    fn resolve(&mut self, seq: Seq, taken: bool, now: u64, ports: &mut Ports) -> Issued {
        let (entry, actual) = (&self.entries[seq], self.scratch.place());
        entry.collect(&self.scratch, &mut self.values);
        if entry.decoded.shape.steering.is_conditional() {
            self.branches |= Slots::one(seq);
            let likely = entry.decoded.shape.steering == Steering::LikelyBranch;
            self.front.predictor.learn_direction(entry.place.pc, entry.path, likely, taken);
        }
        if actual != entry.guess {
            self.recover(seq, actual, taken, now, ports);
            return Issued::Squashing;
        }
        self.finish(seq, now);
        Issued::Yes
    }

    #[inline(never)]
    fn recover(&mut self, seq: Seq, actual: Place, taken: bool, now: u64, ports: &mut Ports) {
        if self.scratch.went_astray() {
            self.defer(seq, ports);
            return;
        }
        self.finish(seq, now);
        self.mispredicted |= Slots::one(seq);
        let Entry { decoded, place, mut path, .. } = self.entries[seq];
        match decoded.shape.steering {
            Steering::IndirectJump | Steering::IndirectCall => {
                self.front.predictor.learn_target(place.pc, I::destination(actual));
            }
            steering if steering.is_conditional() => path = path.turned(taken),
            _ => {}
        }
        // A delay slot is on both paths, so it stays.
        let (mut first, mut resume) = (seq.wrapping_add(1), actual);
        let next = &mut self.entries[first];
        let is_plain = next.decoded.shape.steering == Steering::Straight
            && !next.decoded.shape.class.is_serial();
        if first != self.tail && next.place.pc == actual.pc && is_plain {
            (next.place, next.path) = (actual, path);
            (first, resume) = (first.wrapping_add(1), I::successor(&next.decoded.shape.op, actual));
        }
        self.squash(first, ports);
        let from = now + 1 + u64::from(self.params.mispredict_penalty);
        self.front.redirect(resume, path, from, Stall::Mispredict);
    }
}
