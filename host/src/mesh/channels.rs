//! How the flits of a [`Network`](super::network::Network) move. A channel is an input of a router, with the
//! output that feeds it.

use super::class::Class;
use super::shape::{EAST, NORTH, Offset, PORTS, SOUTH, Shape, TILE, WEST, WIDEST};

/// A router has a channel for each input and one towards its tile.
const STRIDE: usize = 8;
const EXIT: usize = PORTS;
const CHANNELS: usize = STRIDE * WIDEST * WIDEST;
/// More values than an offset has along one axis.
const SPAN: usize = 2 * WIDEST;

/// From the low end: 16 bits of channel, 16 of the offset still to go, [`HEAD`], [`TAIL`], and the number
/// of its packet. As one word, it makes a hop by one addition.
#[derive(Clone, Copy)]
pub struct Flit(u64);

const HEAD: u64 = 1 << 32;
const TAIL: u64 = 1 << 33;
const PACKET_SHIFT: u32 = 34;

fn offset_code([across, down]: Offset) -> usize {
    let biased = |by: i8| WIDEST.wrapping_add_signed(by.into());
    biased(across) + SPAN * biased(down)
}

impl Flit {
    /// A flit at the input from its tile.
    #[inline]
    pub fn new(tile: usize, offset: Offset, packet: u32, [is_head, is_tail]: [bool; 2]) -> Self {
        let place = (STRIDE * tile + TILE) | offset_code(offset) << 16;
        let ends = (u64::from(is_head) * HEAD) | (u64::from(is_tail) * TAIL);
        Self(place as u64 | ends | u64::from(packet) << PACKET_SHIFT)
    }

    #[inline(always)]
    fn channel(self) -> usize {
        self.0 as usize % CHANNELS
    }

    #[inline(always)]
    fn input(self) -> usize {
        self.0 as usize % STRIDE
    }

    #[inline(always)]
    pub fn router(self) -> usize {
        self.channel() / STRIDE
    }

    #[inline(always)]
    fn is_head(self) -> bool {
        self.0 & HEAD != 0
    }

    #[inline(always)]
    pub fn is_tail(self) -> bool {
        self.0 & TAIL != 0
    }

    #[inline(always)]
    pub fn packet(self) -> u32 {
        (self.0 >> PACKET_SHIFT) as u32
    }
}

/// Time in steps of [`TICK`], one for each cycle in which the mesh has packets. The values between say more.
type Stamp = u64;
const TICK: Stamp = 1 << 12;
/// In a claim: the packet's tail has yet to pass.
const UNDER_WAY: Stamp = 1 << 63;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Channel {
    /// When a flit in the buffer last tried to leave, plus one if it did.
    tried: Stamp,
    /// When a flit last entered, plus its place among the fresh ones, counted from 1, if it was one.
    claim: Stamp,
    held: u64,
    carried: u64,
}

pub struct Channels {
    channels: Box<[Channel; CHANNELS]>,
    /// By offset to go: what a hop adds to a flit, once that has lost its input.
    steps: Box<[i32; SPAN * SPAN]>,
    buffer: u64,
    now: Stamp,
}

impl Channels {
    pub fn new<C: Class>(shape: &Shape) -> Self {
        assert!(shape.columns <= WIDEST);
        let mut steps = Box::new([0; SPAN * SPAN]);
        let reach = 1 - WIDEST as i8..WIDEST as i8;
        for offset in reach.clone().flat_map(|down| reach.clone().map(move |across| [across, down])) {
            let (input, [across, down]) = match C::route(offset) {
                EAST => (EAST, [1, 0]),
                WEST => (WEST, [-1, 0]),
                SOUTH => (SOUTH, [0, 1]),
                NORTH => (NORTH, [0, -1]),
                _ => (EXIT, [0, 0]),
            };
            let routers = across + down * shape.columns as i32;
            let nearer = across + down * SPAN as i32;
            steps[offset_code(offset)] = STRIDE as i32 * routers + input as i32 - (nearer << 16);
        }
        let channels = Box::new([Channel::default(); CHANNELS]);
        Self { channels, steps, buffer: shape.buffer as u64, now: 0 }
    }

    /// Flits that have entered an input.
    pub fn carried(&self, router: usize, input: usize) -> u64 {
        self.channels[STRIDE * router + input].carried
    }

    /// Makes room for a tile's next flit, unless its last one is still there.
    #[inline(always)]
    pub fn admit(&mut self, tile: usize) -> bool {
        std::mem::replace(&mut self.channels[(STRIDE * tile + TILE) % CHANNELS].held, 1) == 0
    }

    /// Moves what can move of `waiting`, and of `fresh`, which have only now become ready and are in any
    /// order. They go to `moved`: the first list for another router, the second for their tile.
    #[inline(always)]
    pub fn cycle(&mut self, waiting: &mut Vec<Flit>, fresh: &[Flit], mut moved: [&mut Vec<Flit>; 2]) {
        self.now += TICK;
        waiting.retain(|&flit| !self.advance(flit, 0, &mut moved));
        let older = waiting.len();
        for (&flit, place) in fresh.iter().zip(1..) {
            let input_is_free = self.channels[flit.channel()].tried < self.now;
            if !self.advance(flit, place, &mut moved) {
                let loser = match input_is_free & flit.is_head() {
                    true => self.break_tie(fresh, place, &mut moved),
                    false => flit,
                };
                waiting.push(loser);
            }
        }
        if waiting.len() > older + 1 {
            waiting[older..].sort_unstable_by_key(|flit| flit.input());
        }
    }

    #[inline(always)]
    fn hop(&self, flit: Flit) -> Flit {
        let step = self.steps[(flit.0 >> 16) as usize % (SPAN * SPAN)];
        Flit((flit.0 - flit.input() as u64).wrapping_add_signed(step.into()))
    }

    /// Returns whether the flit moved.
    #[inline(always)]
    fn advance(&mut self, flit: Flit, place: Stamp, moved: &mut [&mut Vec<Flit>; 2]) -> bool {
        let (now, after) = (self.now, self.hop(flit));
        let (next, tried) = (self.channels[after.channel()], self.channels[flit.channel()].tried);
        // Room counts as at the start of the cycle. Only a head can find its output taken.
        let is_full = next.held + u64::from(next.tried > now) >= self.buffer;
        if (tried >= now) | is_full | (flit.is_head() & (next.claim >= now)) {
            self.channels[flit.channel()].tried = tried.max(now);
            return false;
        }
        let from = &mut self.channels[flit.channel()];
        (from.tried, from.held) = (now + 1, from.held - 1);
        let exits = after.input() == EXIT;
        let next = &mut self.channels[after.channel()];
        next.claim = (now + place) | (u64::from(!flit.is_tail()) * UNDER_WAY);
        next.held += u64::from(!exits);
        next.carried += 1;
        moved[usize::from(exits)].push(after);
        true
    }

    /// If the fresh head at `place` lost its output to another whose input has less right to it, takes that
    /// one's move back and makes this one's. Returns the one that stays.
    #[inline(never)]
    fn break_tie(&mut self, fresh: &[Flit], place: Stamp, moved: &mut [&mut Vec<Flit>; 2]) -> Flit {
        let flit = fresh[place as usize - 1];
        let after = self.hop(flit);
        let next = &mut self.channels[after.channel()];
        let rival = (next.claim & !UNDER_WAY).checked_sub(self.now + 1).map(|at| fresh[at as usize]);
        let Some(rival) = rival.filter(|rival| rival.is_head() && rival.input() > flit.input())
        else {
            return flit;
        };
        let exits = after.input() == EXIT;
        (next.claim, next.held, next.carried) = (0, next.held - u64::from(!exits), next.carried - 1);
        moved[usize::from(exits)].retain(|other| other.channel() != after.channel());
        let from = &mut self.channels[rival.channel()];
        (from.tried, from.held) = (self.now, from.held + 1);
        self.channels[flit.channel()].tried = 0;
        let has_moved = self.advance(flit, place, moved);
        debug_assert!(has_moved, "what let the rival pass lets this flit pass");
        rival
    }
}
