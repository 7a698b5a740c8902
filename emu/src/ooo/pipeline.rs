//! One core's state, and the order of its stages within a cycle.
//!
//! An instruction is fetched in one cycle, dispatched in the next, issued in the third and committed
//! in the fourth, at the soonest. The stages run from last to first, so that it takes no short cut.

use std::ops::Range;

use coreswap_sim::Counters;

use super::counters::{Counts, Full, Stall, Standing};
use super::decode::Decoded;
use super::fetch::FrontEnd;
use super::lsq::Lsq;
use super::predictor::Path;
use super::shadow::{Divergence, Shadow};
use super::slots::{Ring, SLOTS, Seq, Slots};
use super::values::{Tag, Values};
use super::{Params, Setup};
use crate::isa::renaming::{Class, Moment, Place, Renaming, SOURCES};
use crate::ports::{Access, Fetched, Pins, WIDEST_FETCH};
use crate::sampling::Step;
use crate::units::Units;

/// A core's requests in a cycle, and the answers to them.
#[derive(Default)]
pub struct Ports {
    pub fetch: u32,
    pub fetch_words: u8,
    /// An access of the oldest instruction, and that instruction's address.
    pub access: Option<Access>,
    pub pc: u32,
    /// The upper word of a doubleword that it stores.
    pub upper: u32,
    /// A load that may be on a wrong path.
    pub load: Option<Access>,
    pub load_pc: u32,
    /// A later access, whose line it asks for, and its instruction's address.
    pub early: Option<(Access, u32)>,

    pub words: [u32; WIDEST_FETCH],
    /// Whether those words may be executed, once they have come.
    pub fetched: Option<bool>,
    pub answer: Option<u64>,
    /// `Some(None)` refuses the load.
    pub loaded: Option<Option<u64>>,
    pub early_taken: bool,
}

/// A core of any instruction set. Behind this, its code is compiled once for all kinds of memory.
pub trait Pipeline: Send {
    /// Takes the answers of cycle `now`, and leaves the requests of the next.
    ///
    /// Returns false if nothing more happens until a request is answered.
    fn cycle(&mut self, now: u64, ports: &mut Ports) -> bool;
    fn set_pins(&mut self, pins: Pins);
    fn is_asleep(&self) -> bool;
    /// The counts before cycle `now`.
    fn counts(&self, now: u64) -> Counts;
    fn report_predictor(&self, counters: &mut Counters);
    fn take_divergence(&mut self) -> Option<Divergence>;
    /// The address of the oldest instruction.
    fn pc(&self) -> u32;
    /// The instructions that have been fetched and not committed.
    fn in_flight(&self) -> Range<Seq>;
    /// One of those, or one that the last cycle committed.
    fn step(&self, seq: Seq) -> Step;
    #[cfg(test)]
    fn log(&self) -> &[super::tests::Commit];
}

/// An instruction, from fetch to commit.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Entry<Op> {
    pub decoded: Decoded<Op>,
    pub place: Place,
    /// The place after it, as guessed. Only an instruction that steers has one.
    pub guess: Place,
    /// The predictor's path just after it.
    pub path: Path,
    /// The values of its first two sources.
    pub sources: [Tag; 2],
    /// The value other than the first that it last waited for.
    pub awaited: Tag,
    pub results: [Tag; 2],
    /// Its last cycle in a function unit, cut to the bits that tell it from those nearby.
    pub last_cycle: u16,
    pub raised: u8,
}

pub struct Core<I: Renaming> {
    pub params: Params,
    /// The RUU holds the entries from `head` to `dispatched`, and the fetch queue those from there
    /// to `tail`.
    pub head: Seq,
    pub dispatched: Seq,
    pub tail: Seq,
    /// Who holds a reservation station, and how many do.
    pub waiting: Slots,
    pub stations_used: u32,
    /// Who cannot commit yet.
    pub unfinished: Slots,
    /// Conditional branches that have run, and whatever was guessed wrongly.
    pub branches: Slots,
    pub mispredicted: Slots,
    /// Who is in a function unit for more than a cycle, and who has raised flags.
    pub executing: Slots,
    pub flagging: Slots,
    pub stall: Stall,
    pub full: Full,
    pub counts: Counts,
    pub front: FrontEnd<I>,
    pub lsq: Lsq<I>,
    pub units: Units,
    pub values: Values,
    pub entries: Ring<Entry<I::Op>, { 2 * SLOTS }>,
    /// The values of every source, on the general route.
    pub wide_sources: Ring<[Tag; SOURCES], SLOTS>,
    /// Runs instructions that may be squashed. Nothing that it holds lasts.
    pub scratch: I,
    /// Runs serial instructions, and holds the state that is not renamed.
    pub committed: I,
    /// When the last serial instruction ran.
    pub serial_at: Moment,
    pub shadow: Option<Box<Shadow<I>>>,
}

impl<I: Renaming> Core<I> {
    pub fn new(setup: &Setup, ports: &mut Ports) -> Self {
        let committed = I::reset();
        let front = FrontEnd::new(setup, committed.place());
        let entry = Entry {
            decoded: front.decoder.stand_in(Class::Unfetched),
            place: Place::default(),
            guess: Place::default(),
            path: Path::default(),
            sources: [0; 2],
            awaited: 0,
            results: [0; 2],
            last_cycle: 0,
            raised: 0,
        };
        let core = Self {
            params: setup.params,
            head: 0,
            dispatched: 0,
            tail: 0,
            waiting: Slots::NONE,
            stations_used: 0,
            unfinished: Slots::NONE,
            branches: Slots::NONE,
            mispredicted: Slots::NONE,
            executing: Slots::NONE,
            flagging: Slots::NONE,
            stall: Stall::Fetch,
            full: Full::None,
            counts: Counts::default(),
            front,
            lsq: Lsq::new(setup.overlap_misses),
            units: setup.units.clone(),
            values: Values::new(|register| committed.register(register)),
            entries: Ring::from_fn(|_| entry),
            wide_sources: Ring::from_fn(|_| [0; SOURCES]),
            scratch: I::reset(),
            committed,
            serial_at: Moment::default(),
            shadow: setup.check.then(|| Box::new(Shadow::new())),
        };
        core.request_fetch(0, ports);
        core
    }

    #[inline(always)]
    fn standing(&self) -> Standing {
        let queued = self.tail.wrapping_sub(self.dispatched);
        let in_ruu = self.dispatched.wrapping_sub(self.head);
        let occupancy = [queued, in_ruu, self.stations_used, self.lsq.used];
        Standing { stall: self.stall, full: self.full, occupancy }
    }

    /// Throws away the instructions from `first` on, which is not the oldest.
    pub fn squash(&mut self, first: Seq, ports: &mut Ports) {
        self.counts.squashed += u64::from(self.tail.wrapping_sub(first));
        self.tail = first;
        ports.fetched = None;
        let count = self.dispatched.wrapping_sub(first);
        if count as i32 <= 0 {
            return;
        }
        let gone = Slots::run(first, count);
        for seq in (0..count).rev().map(|offset| first.wrapping_add(offset)) {
            let entry = &self.entries[seq];
            self.values.forget(entry.sources[0], gone, 0);
            self.values.forget(entry.awaited, gone, 1);
            if entry.decoded.shape.paired {
                self.values.swap(entry.decoded.shape.results[1], seq, 1);
            }
            self.values.swap(entry.decoded.shape.results[0], seq, 0);
        }
        self.dispatched = first;
        self.values.blocked = self.values.blocked.map(|blocked| blocked - gone);
        self.waiting -= gone;
        self.stations_used = self.waiting.count();
        self.unfinished -= gone;
        self.branches -= gone;
        self.mispredicted -= gone;
        self.executing -= gone;
        self.flagging -= gone;
        self.lsq.squash(gone, ports);
    }
}

impl<I: Renaming> Pipeline for Core<I> {
    fn cycle(&mut self, now: u64, ports: &mut Ports) -> bool {
        if now != self.counts.cycles {
            // The core slept, so those cycles were like the last.
            self.counts.pass(now - self.counts.cycles, self.standing());
        }
        // Chosen first, since what is published in this cycle can only be read in the next.
        let ready = self.ready();
        let mut busy = ready.any() | ports.answer.is_some() | ports.loaded.is_some();
        if ports.early_taken {
            self.take_early_answer(ports);
        }
        if let Some(answer) = ports.answer.take() {
            self.take_answer(answer, now, ports);
        }
        busy |= self.commit(now, ports);
        if let Some(loaded) = ports.loaded.take() {
            self.take_loaded(loaded, now, ports);
        }
        self.issue(ready, now, ports);
        if self.executing.any() {
            busy = true;
            self.complete(now);
        }
        busy |= self.dispatch();
        busy |= self.fetch(now, ports);
        busy |= self.request_accesses(ports);
        if self.lsq.early.is_some() {
            busy |= self.request_early(ports);
        }
        self.request_fetch(now + 1, ports);
        self.counts.pass(1, self.standing());
        busy
    }

    fn set_pins(&mut self, pins: Pins) {
        let was_asleep = self.committed.is_asleep();
        self.committed.set_pins(pins);
        self.shadow.iter_mut().for_each(|shadow| shadow.cpu.set_pins(pins));
        self.front.interrupting = self.committed.wants_interrupt();
        self.lsq.has_platform = pins.has(Pins::CLINT);
        if was_asleep && !self.committed.is_asleep() {
            self.front.wake();
        }
    }

    fn is_asleep(&self) -> bool {
        self.committed.is_asleep()
    }

    fn counts(&self, now: u64) -> Counts {
        let mut counts = self.counts.clone();
        counts.pass(now.saturating_sub(counts.cycles), self.standing());
        counts
    }

    fn report_predictor(&self, counters: &mut Counters) {
        self.front.predictor.report(counters);
    }

    fn take_divergence(&mut self) -> Option<Divergence> {
        self.shadow.as_mut()?.divergence.take()
    }

    fn pc(&self) -> u32 {
        if self.head == self.tail { self.front.place.pc } else { self.entries[self.head].place.pc }
    }

    fn in_flight(&self) -> Range<Seq> {
        self.head..self.tail
    }

    fn step(&self, seq: Seq) -> Step {
        let Entry { decoded, place, .. } = &self.entries[seq];
        let refused = decoded.shape.class == Class::Unfetched;
        (place.pc, if refused { Fetched::Refused } else { Fetched::Word(decoded.lanes) })
    }

    #[cfg(test)]
    fn log(&self) -> &[super::tests::Commit] {
        self.shadow.as_ref().map_or(&[], |shadow| &shadow.log)
    }
}
