//! The load/store queue, which keeps total store order.
//!
//! Loads reach memory in program order, and stores when they commit. A load passes the stores
//! before it once it knows their addresses, and takes its value from the youngest that holds it.

use super::early::Early;
use super::pipeline::{Core, Ports};
use super::slots::{Ring, SLOTS, Seq, Slots};
use crate::device_page::{DEVICE_PAGE, is_of_platform};
use crate::isa::renaming::{Class, Renaming};
use crate::ports::Access;

/// The most accesses that one instruction makes.
const PARTS: usize = 4;

/// Whether an access is to a doubleword, which only RISC-V makes.
#[inline(always)]
fn is_double<I: Renaming>(access: &Access) -> bool {
    I::ARCH.is_riscv() && access.is_double()
}

/// The numbers of the first and last words that an access touches.
#[inline(always)]
fn words<I: Renaming>(access: &Access) -> [u32; 2] {
    [access.addr >> 2, access.addr >> 2 | u32::from(is_double::<I>(access))]
}

/// The bytes that an access enables in its aligned doubleword.
#[inline(always)]
fn bytes(access: &Access) -> u8 {
    access.bytes << (access.addr & 4)
}

/// One instruction's accesses.
pub struct Parts<I: Renaming> {
    accesses: Ring<Access, PARTS>,
    answers: Ring<u64, PARTS>,
    /// The upper word of a doubleword that it stores.
    pub upper: u32,
    count: u32,
    answered: u32,
    transfer: I::Transfer,
}

impl<I: Renaming> Parts<I> {
    #[inline(always)]
    pub fn start(&mut self, first: Option<Access>) {
        self.accesses[0] = first.unwrap_or_default();
        (self.count, self.answered) = (first.is_some().into(), 0);
    }

    #[inline(always)]
    pub fn push(&mut self, access: Access) {
        self.accesses[self.count] = access;
        self.count += 1;
    }

    /// The first access that has no answer.
    #[inline(always)]
    pub fn current(&self) -> Access {
        self.accesses[self.answered]
    }

    #[inline(always)]
    pub fn answer(&mut self, lanes: u64) {
        self.answers[self.answered] = lanes;
        self.answered += 1;
    }

    /// Each access with its answer, if that has come.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (Access, u64)> {
        (0..self.count).map(|part| (self.accesses[part], self.answers[part]))
    }
}

pub struct Lsq<I: Renaming> {
    /// Who holds an entry, and how many do.
    pub members: Slots,
    pub used: u32,
    /// Those that have not read or written yet.
    loads: Slots,
    pub stores: Slots,
    pub unaddressed: Slots,
    /// Loads that must not reach memory until they are the oldest instruction.
    held: Slots,
    /// Until so many instructions have committed, every load is held.
    pub cautious_until: u64,
    /// Whether the `virt` machine's devices lie among the RAM. A load from one must not take a store's value.
    pub has_platform: bool,
    /// The stores with an address, by the low bits of their words' numbers.
    by_word: Ring<Slots, 128>,
    pub parts: Ring<Parts<I>, SLOTS>,
    /// `None` unless misses can overlap.
    pub early: Option<Early>,
}

impl<I: Renaming> Lsq<I> {
    pub fn new(overlap_misses: bool) -> Self {
        Self {
            members: Slots::NONE,
            used: 0,
            loads: Slots::NONE,
            stores: Slots::NONE,
            unaddressed: Slots::NONE,
            held: Slots::NONE,
            cautious_until: 0,
            has_platform: false,
            early: overlap_misses.then(Early::new),
            by_word: Ring::from_fn(|_| Slots::NONE),
            parts: Ring::from_fn(|_| Parts {
                accesses: Ring::from_fn(|_| Access::default()),
                answers: Ring::from_fn(|_| 0),
                upper: 0,
                count: 0,
                answered: 0,
                transfer: I::Transfer::default(),
            }),
        }
    }

    /// Takes those of a cycle's dispatch, which began at `first`.
    #[inline(always)]
    pub fn admit(&mut self, loads: Slots, stores: Slots, first: Seq) {
        self.loads |= loads;
        self.stores |= stores;
        self.unaddressed |= loads | stores;
        self.members |= loads | stores;
        self.used += (loads | stores).count_near(first);
        if let Some(early) = &mut self.early {
            early.asked -= loads | stores;
        }
    }

    /// The loads and stores that know their addresses, and are yet to reach the cache.
    pub fn addressed(&self) -> Slots {
        (self.loads | self.stores) - self.unaddressed - self.held
    }

    /// Notes the access that a load has just begun on `cpu`.
    #[inline(always)]
    pub fn address_load(&mut self, seq: Seq, access: Access, cpu: &mut I) {
        let parts = &mut self.parts[seq];
        parts.start(Some(access));
        parts.transfer = cpu.take_transfer();
        self.unaddressed -= Slots::one(seq);
    }

    /// Notes all the accesses of a store that has just run on `cpu`.
    #[inline(always)]
    pub fn address_store(&mut self, seq: Seq, first: Access, cpu: &mut I) {
        let (parts, slot) = (&mut self.parts[seq], Slots::one(seq));
        parts.start(Some(first));
        parts.upper = cpu.upper_data();
        words::<I>(&first).into_iter().for_each(|word| self.by_word[word] |= slot);
        while let Some(access) = cpu.resume(0) {
            parts.push(access);
            self.by_word[access.addr >> 2] |= slot;
        }
        self.unaddressed -= slot;
    }

    /// Leaves an instruction that has no address yet to run as a serial one.
    pub fn withdraw(&mut self, seq: Seq) {
        self.drop_accesses(Slots::one(seq));
    }

    pub fn squash(&mut self, gone: Slots, ports: &mut Ports) {
        for seq in ((self.stores & gone) - self.unaddressed).oldest_first(0) {
            for (access, _) in self.parts[seq].iter() {
                words::<I>(&access).into_iter().for_each(|word| self.by_word[word] -= gone);
            }
        }
        self.drop_accesses(gone);
        self.members -= gone;
        self.used = self.members.count();
        if !self.loads.any() {
            ports.load = None;
        }
    }

    #[inline(always)]
    fn drop_accesses(&mut self, gone: Slots) {
        self.loads -= gone;
        self.stores -= gone;
        self.unaddressed -= gone;
        self.held -= gone;
    }
}

impl<I: Renaming> Core<I> {
    /// Chooses the next cycle's accesses. Returns whether there is a new one.
    #[inline(always)]
    pub fn request_accesses(&mut self, ports: &mut Ports) -> bool {
        let loads = ports.load.is_none() && self.request_load(ports);
        let due = (self.lsq.stores - self.waiting) | self.lsq.held;
        if !due.has(self.head) || ports.access.is_some() {
            return loads;
        }
        ports.access = Some(self.lsq.parts[self.head].current());
        (ports.pc, ports.upper) =
            (self.entries[self.head].place.pc, self.lsq.parts[self.head].upper);
        true
    }

    #[inline(always)]
    fn request_load(&mut self, ports: &mut Ports) -> bool {
        let (lsq, head) = (&mut self.lsq, self.head);
        // The oldest load goes if nothing up to it lacks an address.
        let age = lsq.loads.distance(head);
        if (lsq.unaddressed | lsq.held).distance(head) <= age {
            return false;
        }
        let seq = head.wrapping_add(age);
        let load = lsq.parts[seq].current();
        let is_device = load.addr >= DEVICE_PAGE
            || I::ARCH.is_riscv() && lsq.has_platform && is_of_platform(load.addr);
        if is_device || self.counts.core.instructions < lsq.cautious_until {
            lsq.held |= Slots::one(seq);
            return true;
        }
        let [first, last] = words::<I>(&load);
        let suspects = (lsq.by_word[first] | lsq.by_word[last]) & Slots::run(head, age);
        for store in suspects.oldest_first(head).rev() {
            let overlaps =
                |part: &Access| (part.addr ^ load.addr) < 8 && bytes(part) & bytes(&load) != 0;
            let Some(part) = lsq.parts[store].iter().map(|part| part.0).find(overlaps) else {
                continue;
            };
            // A store that has only some of the bytes must reach memory first.
            let forwards = bytes(&load) & !bytes(&part) == 0 && !self.waiting.has(store);
            if forwards {
                let upper = lsq.parts[store].upper;
                ports.loaded = Some(Some(match is_double::<I>(&load) {
                    true => u64::from(upper) << 32 | u64::from(part.data),
                    false if is_double::<I>(&part) && load.addr & 4 != 0 => upper.into(),
                    false => part.data.into(),
                }));
                self.counts.forwarded += 1;
            }
            return forwards;
        }
        (ports.load, ports.load_pc) = (Some(load), self.entries[seq].place.pc);
        true
    }

    /// Takes the answer to the oldest load.
    #[inline(always)]
    pub fn take_loaded(&mut self, loaded: Option<u64>, now: u64, ports: &mut Ports) {
        ports.load = None;
        let seq = self.head.wrapping_add(self.lsq.loads.distance(self.head));
        match loaded {
            Some(lanes) => self.deliver(seq, lanes, now),
            None => self.lsq.held |= Slots::one(seq),
        }
    }

    #[inline(always)]
    fn deliver(&mut self, seq: Seq, lanes: u64, now: u64) {
        let (entry, parts) = (&self.entries[seq], &mut self.lsq.parts[seq]);
        parts.answer(lanes);
        match self.scratch.resume_transfer(&mut parts.transfer, lanes) {
            Some(access) => parts.push(access),
            None => {
                entry.collect(&self.scratch, &mut self.values);
                self.lsq.loads -= Slots::one(seq);
                self.finish(seq, now);
            }
        }
    }

    /// Takes the answer to the oldest instruction's access.
    #[inline(always)]
    pub fn take_answer(&mut self, lanes: u64, now: u64, ports: &mut Ports) {
        let (seq, slot) = (self.head, Slots::one(self.head));
        ports.access = None;
        if !self.lsq.stores.has(seq) {
            return self.take_other_answer(lanes, now, ports);
        }
        let parts = &mut self.lsq.parts[seq];
        words::<I>(&parts.current()).into_iter().for_each(|word| self.lsq.by_word[word] -= slot);
        parts.answer(lanes);
        if parts.answered == parts.count {
            self.lsq.stores -= slot;
            self.unfinished -= slot;
        }
    }

    #[inline(never)]
    fn take_other_answer(&mut self, lanes: u64, now: u64, ports: &mut Ports) {
        if self.entries[self.head].decoded.shape.class == Class::Load {
            self.lsq.held = Slots::NONE;
            self.deliver(self.head, lanes, now);
        } else {
            self.resume_serial(lanes, now, ports);
        }
    }
}
