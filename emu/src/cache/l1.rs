//! One L1 cache: write-back, MESI, least recently used, with one miss at a time.

use std::ops::Range;

use super::protocol::{Agent, Down, DownKind, Line, Side, State, Up, UpKind};
use super::tags::{DIRTY_AND_WRITABLE, L1Tags, MAY_READ, MAY_WRITE, Tag};
use super::{Contents, Counts, Refusal, Shape, Uplink};
use crate::memory::{Rights, Space};
use crate::ports::{Access, AccessKind, Fetched};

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
    tags: L1Tags,
    contents: C,
    /// The line of the last fetch, which needs no look-up while it stays.
    fetching: u32,
    agent: Agent,
    /// When the open miss was sent.
    missed_at: Option<Cycle>,
    /// A line that is held, or else none: only a holder hears of others' writes.
    reserved: u32,
    hold: Cycle,
    held_until: Cycle,
    /// A snoop that waits for the hold: when it ends, the line, and the state to lower it to.
    deferred: Option<(Cycle, u32, State)>,
    counts: Counts,
}

impl<C: Contents> L1<C> {
    /// An empty cache.
    pub fn new(agent: Agent, shape: Shape, contents: C) -> Self {
        Self {
            tags: L1Tags::new(shape),
            contents,
            fetching: NO_LINE,
            agent,
            missed_at: None,
            reserved: NO_LINE,
            hold: FIRST_HOLD,
            held_until: 0,
            deferred: None,
            counts: Counts::default(),
        }
    }

    /// The instruction at `addr`, if that is a hit.
    #[inline(always)]
    pub fn fetch_hit(&mut self, addr: u32) -> Option<u32> {
        let line = self.tags.line(addr);
        if line != self.fetching {
            if !self.tags.hit(addr, MAY_READ) {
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
        let line = self.tags.line(addr);
        if self.missed_at.is_none() && self.tags.find(line).state() != State::Invalid {
            return Some(Fetched::Refused);
        }
        self.miss(now, line, false, post);
        None
    }

    /// Performs a plain load or store, if that is a hit.
    #[inline(always)]
    pub fn access_hit(&mut self, access: &Access) -> Option<u32> {
        let answer = match access.kind {
            AccessKind::Load if self.tags.hit(access.addr, MAY_READ) => {
                self.contents.load(access.addr)
            }
            AccessKind::Store if self.tags.hit(access.addr, DIRTY_AND_WRITABLE) => {
                self.contents.store(access.addr, access.data, access.mask());
                0
            }
            _ => return None,
        };
        self.counts.accesses += 1;
        Some(answer)
    }

    /// Carries on with any other access.
    pub fn access_slowly(
        &mut self,
        now: Cycle,
        access: &Access,
        post: &mut impl Uplink,
    ) -> Result<u32, Refusal> {
        if self.missed_at.is_some() {
            return Err(Refusal::NotYet);
        }
        let line = self.tags.line(access.addr);
        if access.kind == AccessKind::StoreConditional && self.reserved != line {
            self.counts.accesses += 1;
            self.counts.failed_stores += 1;
            self.hold = (2 * self.hold).min(LONGEST_HOLD);
            self.end_reservation(now, post);
            return Ok(0);
        }
        let tag = self.tags.find(line);
        let writes = access.kind.writes();
        // A reserving load asks for ownership at once, to spare its store a second trip.
        let exclusive = access.kind != AccessKind::Load;
        let right = if writes { MAY_WRITE } else { MAY_READ };
        if tag.state() != State::Invalid && tag.rights() & right == 0 {
            return Err(Refusal::Forbidden);
        }
        if tag.state() < if exclusive { State::Exclusive } else { State::Shared } {
            self.miss(now, line, exclusive, post);
            return Err(Refusal::NotYet);
        }

        self.counts.accesses += 1;
        let state = if writes { State::Modified } else { tag.state() };
        self.tags.install(Tag::new(line, state, tag.rights()));
        if writes {
            self.contents.store(access.addr, access.data, access.mask());
        }
        Ok(match access.kind {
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
        })
    }

    fn miss(&mut self, now: Cycle, line: u32, exclusive: bool, post: &mut impl Uplink) {
        if self.missed_at.is_some() {
            return;
        }
        self.missed_at = Some(now);
        self.contents.expect(line);
        let victim = if self.tags.find(line).state() == State::Invalid {
            self.counts.misses += 1;
            self.tags.make_room(line)
        } else {
            self.counts.upgrades += 1;
            Tag::default()
        };
        let clean = matches!(victim.state(), State::Shared | State::Exclusive);
        let dropped = clean.then(|| victim.line());
        self.send(now, line, UpKind::Get { exclusive, dropped }, post);
        if victim.state() == State::Modified {
            self.counts.writebacks += 1;
            self.send(now, victim.line(), UpKind::WriteBack, post);
        }
        if victim.state() != State::Invalid {
            self.changed(now, victim.line(), State::Invalid, post);
        }
    }

    /// Takes a message, after the accesses of cycle `now`.
    pub fn receive(&mut self, now: Cycle, message: Down, post: &mut impl Uplink) {
        let line = message.line.addr;
        match message.kind {
            DownKind::Fill(state) => {
                self.tags.install(Tag::new(
                    line,
                    state,
                    rights(&self.contents, self.agent.side, line),
                ));
                self.counts.miss_cycles += self.missed_at.take().map_or(0, |sent| now + 1 - sent);
                self.changed(now, line, state, post);
            }
            DownKind::Snoop(state) if line == self.reserved && now < self.held_until => {
                self.deferred = Some((self.held_until, line, state));
            }
            DownKind::Snoop(state) => self.snoop(now, line, state, post),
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
        self.send(now, line, UpKind::Ack { dirty: old == State::Modified }, post);
    }

    fn changed(&mut self, now: Cycle, addr: u32, state: State, post: &mut impl Uplink) {
        self.fetching = NO_LINE;
        if state == State::Invalid && self.reserved == addr {
            self.reserved = NO_LINE;
        }
        post.changed(now, self.agent, self.line(addr), state);
    }

    fn send(&self, now: Cycle, addr: u32, kind: UpKind, post: &mut impl Uplink) {
        post.tell_home(now, Up { from: self.agent, line: self.line(addr), kind });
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
        if (self.tags.line(addrs.start)..addrs.end).contains(&self.reserved) {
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

    /// Where its lines' data lives.
    pub fn contents(&mut self) -> &mut C {
        &mut self.contents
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
