//! One L1 cache: write-back and MESI.

mod ahead;

use std::ops::Range;

use ahead::{Prefetching, Sighting};
use coreswap_sim::Counters;

use super::lru_tags::{DIRTY_AND_WRITABLE, MAY_READ, MAY_WRITE, Tag};
use super::mshrs::{Cause, Mshrs};
use super::protocol::{
    Agent, HomeResponse, HomeResponseKind, L1Request, L1RequestKind, Line, Side, State,
};
use super::tags::Tags;
use super::{Contents, Counts, Prefetcher, Refusal, Replacement, Shape, Uplink};
use crate::memory::{Rights, Space};
use crate::ports::{Access, AccessKind, Fetched, UNKNOWN_PC};

type Cycle = u64;

/// After a reserving load, snoops of its line wait this long for the conditional store. Without
/// that, contending cores could take the line from each other for ever.
const FIRST_HOLD: Cycle = 16;
/// Each failed conditional store doubles the hold, up to this, so that long sequences finish too.
const LONGEST_HOLD: Cycle = 4096;
/// No line starts here.
const NO_LINE: u32 = 1;

/// One L1 cache, whose lines hold `C`.
pub struct L1<C = Space> {
    tags: Tags,
    contents: C,
    /// The line of the last fetch, which needs no look-up while it stays.
    fetching: u32,
    agent: Agent,
    mshrs: Mshrs,
    prefetching: Option<Box<Prefetching>>,
    /// A line that is held, or else none: only a holder hears of others' writes.
    reserved: u32,
    hold: Cycle,
    held_until: Cycle,
    /// A snoop that waits for the hold: when it ends, the line, and the state to lower it to.
    deferred: Option<(Cycle, u32, State)>,
    counts: Counts,
}

impl<C: Contents> L1<C> {
    /// An empty cache that replaces the least recently used line, and has one miss open at a time.
    pub fn new(agent: Agent, shape: Shape, contents: C) -> Self {
        Self {
            tags: Tags::new(shape),
            contents,
            fetching: NO_LINE,
            agent,
            mshrs: Mshrs::new(1),
            prefetching: None,
            reserved: NO_LINE,
            hold: FIRST_HOLD,
            held_until: 0,
            deferred: None,
            counts: Counts::default(),
        }
    }

    /// An empty data cache with these parts, and from 1 to 16 MSHRs. None of its accesses is an
    /// [`L1::access_hit`].
    pub fn with_parts(
        (agent, shape, contents): (Agent, Shape, C),
        replacement: Box<dyn Replacement>,
        prefetcher: Option<Box<dyn Prefetcher>>,
        mshrs: usize,
    ) -> Self {
        Self {
            tags: Tags::with_policy(shape, replacement),
            mshrs: Mshrs::new(mshrs.max(1)),
            prefetching: prefetcher.map(|prefetcher| Box::new(Prefetching::new(prefetcher))),
            ..Self::new(agent, shape, contents)
        }
    }

    /// The instruction at `addr`, if that is a hit.
    #[inline(always)]
    pub fn fetch_hit(&mut self, addr: u32) -> Option<u32> {
        let line = self.tags.lru.line(addr);
        if line != self.fetching {
            if !self.tags.lru.hit(addr, MAY_READ) {
                return None;
            }
            self.fetching = line;
        }
        Some(self.contents.load(addr))
    }

    /// Carries on with a fetch that was no hit.
    pub fn fetch_slowly(
        &mut self,
        now: Cycle,
        addr: u32,
        post: &mut impl Uplink,
    ) -> Option<Fetched> {
        let line = self.tags.lru.line(addr);
        if self.mshrs.are_full() {
            return None;
        }
        if self.tags.find(line).state() != State::Invalid {
            return Some(Fetched::Refused);
        }
        self.miss(now, line, false, Cause::Demand, post);
        None
    }

    /// Performs a plain load or store, if that is a hit.
    #[inline(always)]
    pub fn access_hit(&mut self, access: &Access) -> Option<u32> {
        let answer = match access.kind {
            AccessKind::Load if self.tags.lru.hit(access.addr, MAY_READ) => {
                self.contents.load(access.addr)
            }
            AccessKind::Store if self.tags.lru.hit(access.addr, DIRTY_AND_WRITABLE) => {
                self.contents.store(access.addr, access.data, access.mask());
                0
            }
            _ => return None,
        };
        self.counts.accesses += 1;
        Some(answer)
    }

    /// Likewise for a doubleword. Any other takes the way of a word, and then [`Contents::finish_double`].
    #[inline(always)]
    pub fn double_hit(&mut self, access: &Access, upper: u32) -> Option<u64> {
        let lower = self.access_hit(&Access { bytes: 0xf, ..*access })?;
        Some(self.contents.finish_double(access, upper, lower))
    }

    /// Carries on with any other access.
    pub fn access_slowly(
        &mut self,
        now: Cycle,
        access: &Access,
        post: &mut impl Uplink,
    ) -> Result<u32, Refusal> {
        self.access_from(now, access, UNKNOWN_PC, post)
    }

    /// As [`L1::access_slowly`], for the instruction at `pc`.
    #[inline]
    pub fn access_from(
        &mut self,
        now: Cycle,
        access: &Access,
        pc: u32,
        post: &mut impl Uplink,
    ) -> Result<u32, Refusal> {
        // With the default parts this is no hit, and the only MSHR is taken.
        if !self.mshrs.are_empty() && !self.tags.have_policy() {
            return Err(Refusal::NotYet);
        }
        self.attempt(now, access, pc, post)
    }

    fn attempt(
        &mut self,
        now: Cycle,
        access: &Access,
        pc: u32,
        post: &mut impl Uplink,
    ) -> Result<u32, Refusal> {
        let line = self.tags.lru.line(access.addr);
        let tag = self.tags.find(line);
        if !self.mshrs.are_empty() && self.must_wait(line, tag, access.kind) {
            self.join_miss(now, (access, pc), tag, post);
            return Err(Refusal::NotYet);
        }
        if access.kind == AccessKind::StoreConditional && self.reserved != line {
            self.counts.accesses += 1;
            self.counts.failed_stores += 1;
            self.hold = (2 * self.hold).min(LONGEST_HOLD);
            self.end_reservation(now, post);
            return Ok(0);
        }
        let writes = access.kind.writes();
        // A reserving load asks for ownership at once, to spare its store a second trip.
        let exclusive = access.kind != AccessKind::Load;
        let right = if writes { MAY_WRITE } else { MAY_READ };
        if tag.state() != State::Invalid && tag.rights() & right == 0 {
            return Err(Refusal::Forbidden);
        }
        if tag.state() < if exclusive { State::Exclusive } else { State::Shared } {
            self.miss(now, line, exclusive, Cause::Demand, post);
            if self.prefetching.is_some() && tag.state() == State::Invalid {
                self.prefetch(now, (access, pc), Sighting::Missed, post);
            }
            return Err(Refusal::NotYet);
        }

        self.counts.accesses += 1;
        let state = if writes { State::Modified } else { tag.state() };
        let first_use = self.tags.touch(Tag::new(line, state, tag.rights()));
        if writes {
            self.contents.store(access.addr, access.data, access.mask());
        }
        let answer = match access.kind {
            AccessKind::Load => self.contents.load(access.addr),
            AccessKind::Store => 0,
            AccessKind::LoadReserved => {
                let (lanes, renewed) = (self.contents.load(access.addr), self.reserved == line);
                (self.reserved, self.held_until) = (line, now + self.hold);
                // A snoop may be left from an ended reservation. If it takes this very line, it
                // has to take the new reservation too, and so comes last.
                if !renewed {
                    self.answer_deferred(now, post);
                }
                lanes
            }
            AccessKind::StoreConditional => {
                self.hold = FIRST_HOLD;
                self.end_reservation(now, post);
                1
            }
        };
        if self.prefetching.is_some() {
            self.prefetch(now, (access, pc), Sighting::Answered(first_use), post);
        }
        Ok(answer)
    }

    /// Whether the misses that are open keep an access waiting.
    #[inline]
    fn must_wait(&mut self, line: u32, tag: Tag, kind: AccessKind) -> bool {
        // Any fill could evict a reserved line, and would again at every try.
        kind == AccessKind::LoadReserved
            || !is_plain_hit(tag, kind)
                && (self.mshrs.are_full() || self.mshrs.find(line).is_some())
    }

    /// Lets an access wait for its line, if that has been asked for. Only its first try changes anything.
    #[inline]
    fn join_miss(&mut self, now: Cycle, request: (&Access, u32), tag: Tag, post: &mut impl Uplink) {
        let open = self.mshrs.find(self.tags.lru.line(request.0.addr));
        if let Some(mshr) = open.filter(|mshr| mshr.cause != Cause::Demand) {
            let cause = std::mem::replace(&mut mshr.cause, Cause::Demand);
            if tag.state() == State::Invalid {
                self.prefetch(now, request, Sighting::Joined(cause), post);
            }
        }
    }

    /// Asks for a line. It needs a free MSHR, and none open for that line.
    fn miss(&mut self, now: Cycle, line: u32, exclusive: bool, why: Cause, post: &mut impl Uplink) {
        self.contents.expect(line);
        let victim = if self.tags.find(line).state() == State::Invalid {
            self.counts.misses += u64::from(why != Cause::Prefetch);
            self.tags.make_room(line)
        } else {
            self.counts.upgrades += 1;
            Tag::default()
        };
        let dropped = self.note_eviction(victim);
        self.mshrs.open(now, line, why);
        self.send(now, line, L1RequestKind::Get { exclusive, dropped }, post);
        self.evict(now, victim, post);
    }

    /// The address of a victim that is clean, for its home to hear. One whose upgrade is under way
    /// only moves to its MSHR, and the home must go on counting this cache as a holder.
    #[inline]
    fn note_eviction(&mut self, victim: Tag) -> Option<u32> {
        let clean = matches!(victim.state(), State::Shared | State::Exclusive);
        (clean && self.mshrs.find(victim.line()).is_none()).then(|| victim.line())
    }

    #[inline]
    fn evict(&mut self, now: Cycle, victim: Tag, post: &mut impl Uplink) {
        if victim.state() == State::Modified {
            self.counts.writebacks += 1;
            self.send(now, victim.line(), L1RequestKind::WriteBack, post);
        }
        if victim.state() != State::Invalid {
            self.changed(now, victim.line(), State::Invalid, post);
        }
    }

    /// Takes a message, after the accesses of cycle `now`.
    pub fn receive(&mut self, now: Cycle, message: HomeResponse, post: &mut impl Uplink) {
        let line = message.line.addr;
        match message.kind {
            HomeResponseKind::Fill(state) => {
                let mshr = self.mshrs.close(line);
                let missed_at = mshr.and_then(|mshr| mshr.missed_at);
                self.counts.miss_cycles += missed_at.map_or(0, |sent| now + 1 - sent);
                let tag = Tag::new(line, state, rights(&self.contents, self.agent.side, line));
                let victim = self.tags.fill(tag, mshr.map_or(Cause::Demand, |mshr| mshr.cause));
                if let Some(addr) = self.note_eviction(victim) {
                    post.dropped(now, self.agent, self.line(addr));
                }
                self.evict(now, victim, post);
                self.changed(now, line, state, post);
            }
            HomeResponseKind::Snoop(state) if line == self.reserved && now < self.held_until => {
                self.deferred = Some((self.held_until, line, state));
            }
            HomeResponseKind::Snoop(state) => self.snoop(now, line, state, post),
        }
    }

    /// The cycle at whose end [`L1::answer_deferred`] is due, or `u64::MAX`.
    #[inline]
    pub fn deferred_until(&self) -> Cycle {
        self.deferred.map_or(Cycle::MAX, |(until, ..)| until)
    }

    /// Answers the snoop that has waited for a conditional store.
    pub fn answer_deferred(&mut self, now: Cycle, post: &mut impl Uplink) {
        if let Some((_, line, state)) = self.deferred.take() {
            self.snoop(now, line, state, post);
        }
    }

    fn end_reservation(&mut self, now: Cycle, post: &mut impl Uplink) {
        self.reserved = NO_LINE;
        self.answer_deferred(now, post);
    }

    fn snoop(&mut self, now: Cycle, line: u32, state: State, post: &mut impl Uplink) {
        let old = self.tags.lower(line, state);
        if old > state {
            self.counts.invalidations += u64::from(state == State::Invalid);
            self.changed(now, line, state, post);
        }
        self.send(now, line, L1RequestKind::Ack { dirty: old == State::Modified }, post);
    }

    fn changed(&mut self, now: Cycle, addr: u32, state: State, post: &mut impl Uplink) {
        self.fetching = NO_LINE;
        if state == State::Invalid && self.reserved == addr {
            self.reserved = NO_LINE;
        }
        post.changed(now, self.agent, self.line(addr), state);
    }

    fn send(&self, now: Cycle, addr: u32, kind: L1RequestKind, post: &mut impl Uplink) {
        post.tell_home(now, L1Request { from: self.agent, line: self.line(addr), kind });
    }

    fn line(&self, addr: u32) -> Line {
        Line { space: self.contents.space(), addr }
    }

    /// The line that is reserved.
    pub fn reservation(&self) -> Option<u32> {
        (self.reserved != NO_LINE).then_some(self.reserved)
    }

    /// Loses the reservation, if it is on any of `addrs`.
    pub fn unreserve(&mut self, addrs: &Range<u32>) {
        if (self.tags.lru.line(addrs.start)..addrs.end).contains(&self.reserved) {
            self.reserved = NO_LINE;
        }
    }

    /// Notices that the pages of `addrs` have other rights.
    pub fn remap(&mut self, addrs: &Range<u32>) {
        self.fetching = NO_LINE;
        self.tags.refresh_rights(addrs, |line| rights(&self.contents, self.agent.side, line));
    }

    /// Which cache this is.
    pub fn agent(&self) -> Agent {
        self.agent
    }

    /// What it has done so far.
    pub fn counts(&self) -> &Counts {
        &self.counts
    }

    /// Adds the counters of its replacement policy and its prefetcher, if it was given any.
    pub fn report_parts(&self, counters: &mut Counters) {
        self.tags.report(counters);
        self.prefetching.iter().for_each(|prefetching| prefetching.report(counters));
    }

    /// Where its lines' data lives.
    pub fn contents(&mut self) -> &mut C {
        &mut self.contents
    }
}

/// Only these pass a miss that is open for their line, or a cache whose MSHRs are all taken.
#[inline]
fn is_plain_hit(tag: Tag, kind: AccessKind) -> bool {
    match kind {
        AccessKind::Load => tag.rights() & MAY_READ != 0,
        AccessKind::Store => tag.rights() & MAY_WRITE != 0 && tag.state() == State::Modified,
        _ => false,
    }
}

/// A page's rights, as the flags of a tag.
fn rights(contents: &impl Contents, side: Side, addr: u32) -> u32 {
    let page = contents.rights(addr);
    let flag = |right: Rights, flag: u32| if page.allow(right) { flag } else { 0 };
    match side {
        Side::Instruction => flag(Rights::EXECUTE, MAY_READ),
        Side::Data => flag(Rights::READ, MAY_READ) | flag(Rights::WRITE, MAY_WRITE),
    }
}
