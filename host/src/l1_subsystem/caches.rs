//! The private L1 caches of some cores.

use std::ops::Range;

use coreswap_emu::cache::{Contents, L1, Refusal};
use coreswap_emu::isa::Arch;
use coreswap_emu::memory::{Rights, Space};
use coreswap_emu::ports::{Access, AccessKind, Fetched, Memory, UNKNOWN_PC, WIDEST_FETCH};
use coreswap_sim::{Commit, Counters, Cycle, Port};

use super::{
    DeviceAnswer, Exposed, FROM_DEVICES, FROM_HOME, L1Subsystem, Local, RequestQueue, UncachedPort,
};
use crate::coherence::{Agent, CacheParts, Side};
use crate::counters::add_under;
use crate::model::Model;

/// One core's two L1s and its uncached port.
pub struct PrivateCaches {
    instruction: L1,
    data: L1,
    local: Local,
    uncached: UncachedPort,
    core: u16,
    space: u16,
}

impl PrivateCaches {
    /// `parts` are the data cache's, unless it is the default one.
    pub fn new(
        core: usize,
        arch: Arch,
        model: &Model,
        space: &Space,
        parts: Option<CacheParts>,
    ) -> Self {
        let (uncached, core) = (UncachedPort::new(core, arch), core as u16);
        let l1 = |side| L1::new(Agent { core, side }, model.l1(side), space.clone());
        let instruction = l1(Side::Instruction);
        let data = match parts {
            None => l1(Side::Data),
            Some(CacheParts { replacement, prefetcher }) => {
                let cache = (Agent { core, side: Side::Data }, model.l1(Side::Data), space.clone());
                L1::with_parts(cache, replacement, prefetcher, model.mshrs)
            }
        };
        Self { instruction, data, local: Local::of(space), uncached, core, space: space.id() }
    }

    #[cold]
    #[inline(never)]
    fn fetch_slowly(&mut self, now: Cycle, addr: u32, queue: &mut RequestQueue) -> Option<Fetched> {
        if self.local.owns(addr) {
            return Some(Fetched::Word(self.local.fetch(addr)));
        }
        let queued = queue.to_home.len();
        queue.pc = UNKNOWN_PC;
        let answer = self.instruction.fetch_slowly(now, addr, queue);
        self.trace(queue, queued);
        answer
    }

    #[cold]
    #[inline(never)]
    fn access_slowly(
        &mut self,
        now: Cycle,
        access: Access,
        pc: u32,
        queue: &mut RequestQueue,
    ) -> Option<u32> {
        self.carry_on::<false>(now, (access, 0), pc, queue).map(|lanes| lanes as u32)
    }

    #[cold]
    #[inline(never)]
    fn access_double_slowly(
        &mut self,
        now: Cycle,
        request: (Access, u32),
        pc: u32,
        queue: &mut RequestQueue,
    ) -> Option<u64> {
        self.carry_on::<true>(now, request, pc, queue)
    }

    /// Takes an access that is no plain hit, with the upper word if it is `DOUBLE`.
    #[inline(always)]
    fn carry_on<const DOUBLE: bool>(
        &mut self,
        now: Cycle,
        (access, upper): (Access, u32),
        pc: u32,
        queue: &mut RequestQueue,
    ) -> Option<u64> {
        if self.local.owns(access.addr) {
            return Some(match DOUBLE {
                true => self.local.access_double(&access, upper),
                false => self.local.access(&access).into(),
            });
        }
        if UncachedPort::owns(access.addr) {
            // Another thread may come back from the system, and must not find this reservation.
            self.data.unreserve(&(0..u32::MAX));
            return self.uncached.access(now, (&access, upper), pc, queue);
        }
        // Once the system has a conditional store, the loss of the reservation no longer decides it.
        if access.kind == AccessKind::StoreConditional && self.uncached.is_busy() {
            return self.uncached.access(now, (&access, upper), pc, queue);
        }
        let queued = queue.to_home.len();
        queue.pc = pc;
        let answer = self.data.access_from(now, &access, pc, queue);
        self.trace(queue, queued);
        match answer {
            Ok(lower) if DOUBLE => Some(self.data.contents().finish_double(&access, upper, lower)),
            Ok(lanes) => Some(lanes.into()),
            Err(Refusal::NotYet) => None,
            Err(Refusal::Forbidden) => self.uncached.access(now, (&access, upper), pc, queue),
        }
    }

    #[cold]
    #[inline(never)]
    fn speculate_slowly(
        &mut self,
        now: Cycle,
        load: Access,
        pc: u32,
        queue: &mut RequestQueue,
    ) -> Option<Fetched> {
        if self.local.owns(load.addr) {
            return Some(Fetched::Word(self.local.access(&load)));
        }
        // As with a TLB in front of the cache, a wild address causes no miss.
        if UncachedPort::owns(load.addr)
            || !self.data.contents().rights(load.addr).allow(Rights::READ)
        {
            return Some(Fetched::Refused);
        }
        let queued = queue.to_home.len();
        queue.pc = pc;
        let answer = self.data.access_from(now, &load, pc, queue);
        self.trace(queue, queued);
        match answer {
            Ok(lanes) => Some(Fetched::Word(lanes)),
            Err(Refusal::NotYet) => None,
            Err(Refusal::Forbidden) => Some(Fetched::Refused),
        }
    }

    #[inline(never)]
    fn request_line(
        &mut self,
        now: Cycle,
        access: &Access,
        pc: u32,
        queue: &mut RequestQueue,
    ) -> bool {
        let queued = queue.to_home.len();
        queue.pc = pc;
        let taken = self.data.request_line(now, access, queue);
        self.trace(queue, queued);
        taken
    }

    /// Hashes the messages after the first `old`.
    fn trace(&mut self, queue: &RequestQueue, old: usize) {
        for (cycle, message) in &queue.to_home[old..] {
            self.uncached.trace.note_message(*cycle, message);
        }
    }
}

/// `P` is `[PrivateCaches; 1]` for a soft core, which spares its loop an indirection, or else a `Vec`.
pub struct Caches<P> {
    private: P,
    queue: RequestQueue,
    /// No snoop is deferred to the end of an earlier cycle.
    deferred_until: Cycle,
}

impl<P> Caches<P> {
    /// `private` are in order of core.
    pub fn new(private: P, queue: RequestQueue) -> Self {
        Self { private, queue, deferred_until: Cycle::MAX }
    }
}

impl<P: AsMut<[PrivateCaches]>> Memory for Caches<P> {
    #[inline(always)]
    fn fetch(&mut self, core: usize, now: u64, addr: u32) -> Option<Fetched> {
        let caches = &mut self.private.as_mut()[core];
        match caches.instruction.fetch_hit(addr) {
            Some(lanes) => Some(Fetched::Word(lanes)),
            None => caches.fetch_slowly(now, addr, &mut self.queue),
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
        let space = self.private.as_mut()[core].instruction.contents().at(addr);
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
        let caches = &mut self.private.as_mut()[core];
        match caches.data.access_hit(access) {
            Some(lanes) => Some(lanes),
            None => caches.access_slowly(now, *access, pc, &mut self.queue),
        }
    }

    #[inline(always)]
    fn access_double(
        &mut self,
        core: usize,
        now: u64,
        access: &Access,
        upper: u32,
        pc: u32,
    ) -> Option<u64> {
        let caches = &mut self.private.as_mut()[core];
        match caches.data.double_hit(access, upper) {
            Some(lanes) => Some(lanes),
            None => caches.access_double_slowly(now, (*access, upper), pc, &mut self.queue),
        }
    }

    #[inline(always)]
    fn speculate_double(
        &mut self,
        core: usize,
        now: u64,
        load: &Access,
        pc: u32,
    ) -> Option<Option<u64>> {
        let Fetched::Word(lower) = self.speculate_from(core, now, load, pc)? else {
            return Some(None);
        };
        let space = self.private.as_mut()[core].data.contents().at(load.addr);
        Some(Some(u64::from(space.load(load.addr | 4)) << 32 | u64::from(lower)))
    }

    #[inline(always)]
    fn speculate(&mut self, core: usize, now: u64, load: &Access) -> Option<Fetched> {
        self.speculate_from(core, now, load, UNKNOWN_PC)
    }

    #[inline(always)]
    fn request_line(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> bool {
        self.private.as_mut()[core].request_line(now, access, pc, &mut self.queue)
    }

    #[inline(always)]
    fn speculate_from(&mut self, core: usize, now: u64, load: &Access, pc: u32) -> Option<Fetched> {
        let caches = &mut self.private.as_mut()[core];
        match caches.data.access_hit(&Access { kind: AccessKind::Load, ..*load }) {
            Some(lanes) => Some(Fetched::Word(lanes)),
            None => caches.speculate_slowly(now, *load, pc, &mut self.queue),
        }
    }

    #[inline(always)]
    fn limit(&self) -> u64 {
        self.queue.limit
    }

    #[inline(always)]
    fn lookahead(&self) -> u64 {
        self.queue.lookahead
    }
}

impl<P: AsMut<[PrivateCaches]> + AsRef<[PrivateCaches]> + Send + 'static> L1Subsystem
    for Caches<P>
{
    const CACHED: bool = true;

    #[inline(always)]
    fn queue(&mut self) -> &mut RequestQueue {
        &mut self.queue
    }

    fn width(&self, port: &Port) -> usize {
        self.queue.width(port)
    }

    #[inline(always)]
    fn next_event(&self, io: &impl Commit) -> Cycle {
        io.next_arrival(FROM_HOME).min(io.next_arrival(FROM_DEVICES)).min(self.deferred_until)
    }

    fn end_cycle(&mut self, io: &mut impl Commit, cycle: Cycle) {
        let (private, queue) = (self.private.as_mut(), &mut self.queue);
        if self.deferred_until <= cycle {
            self.deferred_until = Cycle::MAX;
            for caches in private.iter_mut() {
                if caches.data.deferred_until() <= cycle {
                    let queued = queue.to_home.len();
                    caches.data.answer_deferred(cycle, queue);
                    caches.trace(queue, queued);
                }
                self.deferred_until = self.deferred_until.min(caches.data.deferred_until());
            }
        }
        while let Some(DeviceAnswer { core, lanes }) = io.receive_by(FROM_DEVICES, cycle) {
            private[private.partition_point(|caches| usize::from(caches.core) < core)]
                .uncached
                .answer(lanes);
        }
        while let Some(message) = io.receive_by(FROM_HOME, cycle) {
            let caches =
                &mut private[private.partition_point(|caches| caches.core < message.to.core)];
            queue.tell_witness(|witness| witness.received(message));
            let queued = queue.to_home.len();
            match message.to.side {
                Side::Instruction => caches.instruction.receive(cycle, message, queue),
                Side::Data => caches.data.receive(cycle, message, queue),
            }
            caches.trace(queue, queued);
            self.deferred_until = self.deferred_until.min(caches.data.deferred_until());
        }
    }

    fn report(&self, counters: &mut Counters) {
        for caches in self.private.as_ref() {
            for l1 in [&caches.instruction, &caches.data] {
                caches.uncached.report_cache(l1.agent().side, l1.counts(), counters);
            }
            add_under(counters, Some(&caches.uncached.name()), "l1d.", |own| {
                caches.data.report_parts(own)
            });
            caches.local.report(&caches.uncached.name(), counters);
            caches.uncached.report(counters);
        }
    }
}

impl<P: AsMut<[PrivateCaches]>> Exposed for Caches<P> {
    fn uncached(&mut self, index: usize) -> &mut UncachedPort {
        &mut self.private.as_mut()[index].uncached
    }

    fn unreserve(&mut self, space: u16, addrs: &Range<u32>) {
        for caches in self.private.as_mut().iter_mut().filter(|caches| caches.space == space) {
            caches.data.unreserve(addrs);
        }
    }

    fn remap(&mut self, space: u16, addrs: &Range<u32>) {
        for caches in self.private.as_mut().iter_mut().filter(|caches| caches.space == space) {
            caches.instruction.remap(addrs);
            caches.data.remap(addrs);
        }
    }
}
