//! The private L1 caches of some cores.

use std::ops::Range;

use coreswap_emu::cache::{L1, Refusal};
use coreswap_emu::isa::Arch;
use coreswap_emu::memory::{Rights, Space};
use coreswap_emu::ports::{Access, AccessKind, Fetched, Memory, WIDEST_FETCH};
use coreswap_sim::{Commit, Counters, Cycle};

use super::{Exposed, FROM_HOME, Gate, Local, Near, Post};
use crate::coherence::{Agent, Side};
use crate::model::Model;

/// One core's two L1s and its gate.
pub struct Pair {
    instruction: L1,
    data: L1,
    local: Local,
    gate: Gate,
    core: u16,
    space: u16,
}

impl Pair {
    pub fn new(core: usize, arch: Arch, model: &Model, space: &Space) -> Self {
        let (gate, core) = (Gate::new(core, arch), core as u16);
        let l1 = |side| L1::new(Agent { core, side }, model.l1(side), space.clone());
        let (instruction, data) = (l1(Side::Instruction), l1(Side::Data));
        Self { instruction, data, local: Local::of(space), gate, core, space: space.id() }
    }

    #[cold]
    #[inline(never)]
    fn fetch_slowly(&mut self, now: Cycle, addr: u32, post: &mut Post) -> Option<Fetched> {
        if self.local.owns(addr) {
            return Some(Fetched::Word(self.local.fetch(addr)));
        }
        let posted = post.to_home.len();
        let answer = self.instruction.fetch_slowly(now, addr, post);
        self.trace(post, posted);
        answer
    }

    #[cold]
    #[inline(never)]
    fn access_slowly(
        &mut self,
        now: Cycle,
        access: Access,
        pc: u32,
        post: &mut Post,
    ) -> Option<u32> {
        if self.local.owns(access.addr) {
            return Some(self.local.access(&access));
        }
        if Gate::owns(access.addr) {
            // Another thread may come back from the system, and must not find this reservation.
            self.data.unreserve(&(0..u32::MAX));
            return self.gate.access(now, &access, pc, post);
        }
        let posted = post.to_home.len();
        let answer = self.data.access_slowly(now, &access, post);
        self.trace(post, posted);
        match answer {
            Ok(lanes) => Some(lanes),
            Err(Refusal::NotYet) => None,
            Err(Refusal::Forbidden) => self.gate.access(now, &access, pc, post),
        }
    }

    #[cold]
    #[inline(never)]
    fn speculate_slowly(&mut self, now: Cycle, load: Access, post: &mut Post) -> Option<Fetched> {
        if self.local.owns(load.addr) {
            return Some(Fetched::Word(self.local.access(&load)));
        }
        // As with a TLB in front of the cache, a wild address causes no miss.
        if Gate::owns(load.addr) || !self.data.contents().rights(load.addr).allow(Rights::READ) {
            return Some(Fetched::Refused);
        }
        let posted = post.to_home.len();
        let answer = self.data.access_slowly(now, &load, post);
        self.trace(post, posted);
        match answer {
            Ok(lanes) => Some(Fetched::Word(lanes)),
            Err(Refusal::NotYet) => None,
            Err(Refusal::Forbidden) => Some(Fetched::Refused),
        }
    }

    /// Hashes the messages after the first `old`.
    fn trace(&mut self, post: &Post, old: usize) {
        for (cycle, message) in &post.to_home[old..] {
            self.gate.trace.note_message(*cycle, message);
        }
    }
}

/// `P` is `[Pair; 1]` for a soft core, which spares its loop an indirection, or else a `Vec`.
pub struct Caches<P> {
    pairs: P,
    post: Post,
    /// No snoop is deferred to the end of an earlier cycle.
    deferred_until: Cycle,
}

impl<P> Caches<P> {
    /// `pairs` are in order of core.
    pub fn new(pairs: P, post: Post) -> Self {
        Self { pairs, post, deferred_until: Cycle::MAX }
    }
}

impl<P: AsMut<[Pair]>> Memory for Caches<P> {
    #[inline(always)]
    fn fetch(&mut self, core: usize, now: u64, addr: u32) -> Option<Fetched> {
        let pair = &mut self.pairs.as_mut()[core];
        match pair.instruction.fetch_hit(addr) {
            Some(lanes) => Some(Fetched::Word(lanes)),
            None => pair.fetch_slowly(now, addr, &mut self.post),
        }
    }

    #[inline(always)]
    fn fetch_words(
        &mut self,
        core: usize,
        now: u64,
        addr: u32,
        count: u8,
        words: &mut [u32; WIDEST_FETCH],
    ) -> Option<bool> {
        let allowed = self.fetch(core, now, addr)? != Fetched::Refused;
        let space = self.pairs.as_mut()[core].instruction.contents().at(addr);
        // A fixed number takes no loop, and the core ignores those that it did not ask for.
        let four = |first: u32| [0, 4, 8, 12].map(|offset| space.load(first.wrapping_add(offset)));
        words[..4].copy_from_slice(&four(addr));
        if count > 4 {
            words[4..].copy_from_slice(&four(addr + 16));
        }
        Some(allowed)
    }

    #[inline(always)]
    fn access(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> Option<u32> {
        let pair = &mut self.pairs.as_mut()[core];
        match pair.data.access_hit(access) {
            Some(lanes) => Some(lanes),
            None => pair.access_slowly(now, *access, pc, &mut self.post),
        }
    }

    #[inline(always)]
    fn speculate(&mut self, core: usize, now: u64, load: &Access) -> Option<Fetched> {
        let pair = &mut self.pairs.as_mut()[core];
        match pair.data.access_hit(&Access { kind: AccessKind::Load, ..*load }) {
            Some(lanes) => Some(Fetched::Word(lanes)),
            None => pair.speculate_slowly(now, *load, &mut self.post),
        }
    }

    #[inline(always)]
    fn limit(&self) -> u64 {
        self.post.limit
    }

    #[inline(always)]
    fn lookahead(&self) -> u64 {
        self.post.lookahead
    }
}

impl<P: AsMut<[Pair]> + AsRef<[Pair]> + Send + 'static> Near for Caches<P> {
    const CACHED: bool = true;

    #[inline(always)]
    fn post(&mut self) -> &mut Post {
        &mut self.post
    }

    #[inline(always)]
    fn next_event(&self, io: &impl Commit) -> Cycle {
        io.next_arrival(FROM_HOME).min(self.deferred_until)
    }

    fn end_cycle(&mut self, io: &mut impl Commit, cycle: Cycle) {
        let (pairs, post) = (self.pairs.as_mut(), &mut self.post);
        if self.deferred_until <= cycle {
            self.deferred_until = Cycle::MAX;
            for pair in pairs.iter_mut() {
                if pair.data.deferred_until() <= cycle {
                    let posted = post.to_home.len();
                    pair.data.answer_deferred(cycle, post);
                    pair.trace(post, posted);
                }
                self.deferred_until = self.deferred_until.min(pair.data.deferred_until());
            }
        }
        while let Some(message) = io.receive_by(FROM_HOME, cycle) {
            let pair = &mut pairs[pairs.partition_point(|pair| pair.core < message.to.core)];
            post.tell_witness(|witness| witness.received(message));
            let posted = post.to_home.len();
            match message.to.side {
                Side::Instruction => pair.instruction.receive(cycle, message, post),
                Side::Data => pair.data.receive(cycle, message, post),
            }
            pair.trace(post, posted);
            self.deferred_until = self.deferred_until.min(pair.data.deferred_until());
        }
    }

    fn report(&self, counters: &mut Counters) {
        for pair in self.pairs.as_ref() {
            for l1 in [&pair.instruction, &pair.data] {
                pair.gate.report_cache(l1.agent().side, l1.counts(), counters);
            }
            pair.local.report(&pair.gate.name(), counters);
            pair.gate.report(counters);
        }
    }
}

impl<P: AsMut<[Pair]>> Exposed for Caches<P> {
    fn gate(&mut self, index: usize) -> &mut Gate {
        &mut self.pairs.as_mut()[index].gate
    }

    fn unreserve(&mut self, space: u16, addrs: &Range<u32>) {
        for pair in self.pairs.as_mut().iter_mut().filter(|pair| pair.space == space) {
            pair.data.unreserve(addrs);
        }
    }

    fn remap(&mut self, space: u16, addrs: &Range<u32>) {
        for pair in self.pairs.as_mut().iter_mut().filter(|pair| pair.space == space) {
            pair.instruction.remap(addrs);
            pair.data.remap(addrs);
        }
    }
}
