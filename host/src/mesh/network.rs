//! All the routers of a mesh as one component: the fast way. [`router`](super::router) has the rules.
//!
//! It looks only at inputs whose first flit can move: a calendar holds those that become ready, and a
//! blocked one sleeps on the channel in its way. The flits of a packet move together where nothing can
//! part them. Routers may be visited in any order within a cycle.

use std::hint::select_unpredictable;

use coreswap_sim::{Commit, Component, Counters, Cycle, Inbox, NEVER, Outbox, Port, Wake};

use super::class::{Class, Packet};
use super::shape::{PORTS, Place, Shape, TILE, WAYS};
use super::tally::{Deadlock, Tally, report_links};

/// More cycles than a hop can take.
const DAYS: usize = 16;
/// Routers are numbered by a byte.
const ROUTERS: usize = 256;
/// A router has a channel for each input and one towards its tile.
const STRIDE: usize = 8;
const CHANNELS: usize = STRIDE * ROUTERS;
const EXIT: usize = PORTS;
const NONE: u32 = u32::MAX;
const NO_OWNER: u8 = u8::MAX;

#[derive(Clone, Copy)]
struct Flit {
    ready: Cycle,
    /// The flit behind it, in its channel or among the spare ones.
    next: u32,
    to: Place,
    is_tail: bool,
}

/// What a tail flit carries.
#[derive(Clone, Copy)]
struct Cargo<M> {
    message: M,
    from: Place,
    entered: Cycle,
}

/// An input's buffer, with the state of the output that feeds it.
#[derive(Clone, Copy)]
struct Channel {
    first: u32,
    last: u32,
    held: u32,
    /// The router that feeds it, the input there whose packet is under way, and those that sleep.
    feeder: u8,
    owner: u8,
    sleepers: u8,
    /// From when the output is free, and the buffer rid of the flits that have been moved out of it.
    free_at: Cycle,
    drained_at: Cycle,
    carried: u64,
}

/// The inputs to look at in one cycle.
struct Day {
    inputs: [u8; ROUTERS],
    /// The routers with any, and room for one more so that adding needs no branch.
    routers: [u8; ROUTERS + 1],
    count: usize,
}

struct Calendar {
    days: [Day; DAYS],
}

impl Calendar {
    /// Does nothing if `inputs` is empty.
    #[inline(always)]
    fn add(&mut self, cycle: Cycle, router: u8, inputs: u8) {
        let day = &mut self.days[cycle as usize % DAYS];
        let known = &mut day.inputs[usize::from(router)];
        day.routers[day.count] = router;
        day.count += usize::from((*known == 0) & (inputs != 0));
        *known |= inputs;
    }

    #[inline]
    fn next(&self, after: Cycle) -> Cycle {
        let busy = |cycle: &Cycle| self.days[*cycle as usize % DAYS].count > 0;
        (after + 1..after + DAYS as Cycle).find(busy).unwrap_or(NEVER)
    }
}

#[derive(Clone, Copy, Default)]
struct Site {
    place: Place,
    /// The channel that each output feeds.
    feeds: [u16; STRIDE],
}

pub struct Network<C: Class> {
    shape: Shape,
    sites: Box<[Site; ROUTERS]>,
    channels: Box<[Channel; CHANNELS]>,
    flits: Vec<Flit>,
    /// By flit.
    cargo: Vec<Cargo<C::Out>>,
    spare: u32,
    packets: usize,
    calendar: Box<Calendar>,
    /// The next cycle in the calendar.
    due: Cycle,
    tally: Tally,
}

impl<C: Class> Network<C> {
    pub const FROM_TILES: Inbox<C::In> = Inbox::new(0, "from_tiles");
    pub const TO_TILE: Outbox<C::Out> = Outbox::new(1, "to_tile");

    pub fn new(shape: Shape) -> Self {
        assert!(shape.routers() <= ROUTERS && shape.hop_cycles < DAYS as Cycle);
        #[rustfmt::skip]
        let empty = Channel {
            first: NONE, last: NONE, held: 0, feeder: 0, owner: NO_OWNER, sleepers: 0,
            free_at: 0, drained_at: 0, carried: 0,
        };
        let mut channels = Box::new([empty; CHANNELS]);
        let mut sites = Box::new([Site::default(); ROUTERS]);
        for (router, site) in sites.iter_mut().enumerate().take(shape.routers()) {
            site.place = shape.place(router);
            site.feeds = std::array::from_fn(|output| match output {
                TILE.. => STRIDE * router + EXIT,
                way => STRIDE * shape.neighbour(router, way) + way,
            } as u16);
            site.feeds.iter().for_each(|&fed| channels[usize::from(fed)].feeder = router as u8);
        }
        let day = |_| Day { inputs: [0; ROUTERS], routers: [0; ROUTERS + 1], count: 0 };
        Self {
            shape,
            sites,
            channels,
            flits: Vec::new(),
            cargo: Vec::new(),
            spare: NONE,
            packets: 0,
            calendar: Box::new(Calendar { days: std::array::from_fn(day) }),
            due: NEVER,
            tally: Tally::default(),
        }
    }

    /// The link has already spent the first router's delay.
    fn inject(&mut self, now: Cycle, packet: Packet<C::Out>) {
        let [from, to] = [packet.from, packet.to].map(|tile| self.sites[usize::from(tile)].place);
        let cargo = Cargo { message: packet.message, from, entered: now - self.shape.hop_cycles };
        self.packets += 1;
        for left in (0..packet.flits).rev() {
            let flit = Flit { ready: now, next: NONE, to, is_tail: left == 0 };
            if self.spare == NONE {
                self.spare = self.flits.len() as u32;
                self.flits.push(flit);
                self.cargo.push(cargo);
            }
            let at = self.spare;
            self.spare = std::mem::replace(&mut self.flits[at as usize], flit).next;
            self.cargo[at as usize] = cargo;
            self.append(STRIDE * usize::from(packet.from) + TILE, (at, at), 1, now);
        }
    }

    #[inline(always)]
    fn channel(&mut self, index: usize) -> &mut Channel {
        &mut self.channels[index % CHANNELS]
    }

    /// Appends `count` flits that are linked from `first` to `last`.
    #[inline(always)]
    fn append(&mut self, channel: usize, (first, last): (u32, u32), count: u32, ready: Cycle) {
        let queue = &mut self.channels[channel % CHANNELS];
        let was_empty = queue.held == 0;
        self.flits[select_unpredictable(was_empty, last, queue.last) as usize].next = first;
        self.flits[last as usize].next = NONE;
        queue.first = select_unpredictable(was_empty, first, queue.first);
        queue.last = last;
        queue.held += count;
        let input = u8::from(was_empty) << (channel % STRIDE);
        self.calendar.add(ready.max(queue.drained_at), (channel / STRIDE) as u8, input);
    }

    /// Moves the first flit of an input if it can, and with it those of its packet that are sure to follow
    /// in the next cycles before `end`.
    #[inline(always)]
    fn advance(&mut self, now: Cycle, end: Cycle, router: u8, input: u8, io: &mut impl Commit) {
        let (hop_cycles, buffer) = (self.shape.hop_cycles, self.shape.buffer as u64);
        let site = self.sites[usize::from(router)];
        let from = STRIDE * usize::from(router) + usize::from(input);
        let first = self.channel(from).first;
        let mut flit = self.flits[first as usize];
        let output = C::route(site.place, flit.to);
        let fed = usize::from(site.feeds[output % STRIDE]);

        let next = *self.channel(fed);
        let has_room = |cycle: Cycle| {
            u64::from(next.held) + (cycle - now) + next.drained_at.saturating_sub(cycle) < buffer
        };
        let taken = (next.owner != NO_OWNER) & (next.owner != input);
        if !has_room(now) | (next.free_at > now) | taken {
            match next.free_at.max(next.drained_at) > now {
                true => self.calendar.add(next.free_at.max(now + 1), router, 1 << input),
                false => self.channel(fed).sleepers |= 1 << input,
            }
            return;
        }
        let (mut last, mut after) = (first, now + 1);
        self.flits[first as usize].ready = now + hop_cycles;
        while !flit.is_tail && flit.next != NONE && after < end && has_room(after) {
            let follower = &mut self.flits[flit.next as usize];
            if follower.ready > after {
                break;
            }
            (last, flit) = (flit.next, *follower);
            follower.ready = after + hop_cycles;
            after += 1;
        }
        let count = (after - now) as u32;

        let next = self.channel(fed);
        next.carried += u64::from(count);
        next.free_at = after;
        next.owner = if flit.is_tail { NO_OWNER } else { input };
        if next.sleepers != 0 && flit.is_tail {
            let sleepers = std::mem::take(&mut next.sleepers);
            self.calendar.add(after, router, sleepers);
        }
        let queue = &mut self.channels[from % CHANNELS];
        (queue.first, queue.drained_at) = (flit.next, after);
        queue.held -= count;
        if queue.sleepers != 0 {
            self.calendar.add(now + 1, queue.feeder, std::mem::take(&mut queue.sleepers));
        }
        if flit.next != NONE {
            self.calendar.add(self.flits[flit.next as usize].ready.max(after), router, 1 << input);
        }

        if output != TILE {
            return self.append(fed, (first, last), count, now + hop_cycles);
        }
        self.flits[last as usize].next = std::mem::replace(&mut self.spare, first);
        if flit.is_tail {
            let Cargo { message, from, entered } = self.cargo[last as usize];
            self.packets -= 1;
            self.tally.arrived(from, flit.to, after - 1 - entered);
            io.send_at(Self::TO_TILE.at(router.into()), after - 1, message);
        }
    }

    /// Of several inputs, the one whose first flit has been ready for longest.
    fn oldest(&self, router: u8, inputs: u8) -> u8 {
        let ready = |input: &u8| {
            let channel = &self.channels[STRIDE * usize::from(router) + usize::from(*input)];
            self.flits[channel.first as usize].ready
        };
        (0..PORTS as u8).filter(|input| inputs >> input & 1 != 0).min_by_key(ready).unwrap_or(0)
    }

    #[inline(always)]
    fn cycle(&mut self, now: Cycle, horizon: Cycle, io: &mut impl Commit) {
        let shape = self.shape;
        while let Some(message) = io.receive_by(Self::FROM_TILES, now) {
            C::pack(&shape, message, |packet| self.inject(now, packet));
        }
        // The run may stop at the horizon, and the calendar reaches only so far.
        let end = horizon.min(now + DAYS as Cycle - shape.hop_cycles);
        let today = now as usize % DAYS;
        for visit in 0..self.calendar.days[today].count {
            let day = &mut self.calendar.days[today];
            let router = day.routers[visit];
            let mut inputs = std::mem::take(&mut day.inputs[usize::from(router)]);
            while inputs != 0 {
                let input = match inputs.is_power_of_two() {
                    true => inputs.trailing_zeros() as u8,
                    false => self.oldest(router, inputs),
                };
                inputs &= !(1 << input);
                self.advance(now, end, router, input, io);
            }
        }
        self.calendar.days[today].count = 0;
    }

    #[cold]
    fn deadlock(&self, cycle: Cycle) -> Deadlock {
        let routers = self.channels.chunks(STRIDE).enumerate();
        let stuck = routers.filter(|(_, channels)| channels.iter().any(|input| input.held > 0));
        Deadlock { cycle, routers: stuck.map(|(at, _)| self.shape.name::<C>(at)).collect() }
    }
}

impl<C: Class> Component for Network<C> {
    const PORTS: &[Port] = &[Self::FROM_TILES.port(), Self::TO_TILE.port()];

    fn width(&self, port: &Port) -> usize {
        [1, self.shape.tiles][port.index()]
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let horizon = io.safe_horizon();
        loop {
            let now = self.due.min(io.next_arrival(Self::FROM_TILES));
            if now >= horizon {
                return Wake::At(now);
            }
            self.cycle(now, horizon, io);
            self.due = if self.packets == 0 { NEVER } else { self.calendar.next(now) };
            if self.packets > 0 && self.due == NEVER {
                io.fail(self.deadlock(now).into());
            }
        }
    }

    fn report(&self, counters: &mut Counters) {
        self.tally.report(counters);
        for (router, site) in self.sites.iter().enumerate().take(self.shape.routers()) {
            let flits = WAYS.map(|way| self.channels[usize::from(site.feeds[way])].carried);
            report_links(counters, router, flits);
        }
    }
}
