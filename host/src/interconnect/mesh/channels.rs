//! How the flits of a [`Network`](super::network::Network) move. A channel is an input of a router, with the
//! output that feeds it.

use super::class::Class;
use super::shape::{EAST, NORTH, Offset, PORTS, SOUTH, Shape, TILE, WEST, WIDEST};
use super::stamps::{Attempt, Claim, Stamp};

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

    /// The claim that it leaves on a channel by entering.
    #[inline(always)]
    fn claim(self, now: Stamp, place: u32) -> Claim {
        Claim::new(now, place, !self.is_tail())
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

/// A list of flits, at most one for each channel.
pub struct Flits {
    flits: Box<[Flit; CHANNELS]>,
    len: usize,
}

impl Default for Flits {
    fn default() -> Self {
        Self { flits: Box::new([Flit(0); CHANNELS]), len: 0 }
    }
}

impl Flits {
    #[inline(always)]
    pub fn push(&mut self, flit: Flit) {
        self.flits[self.len % CHANNELS] = flit;
        self.len += 1;
    }

    #[inline(always)]
    pub fn all(&self) -> &[Flit] {
        &self.flits[..self.len]
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Channel {
    tried: Attempt,
    claim: Claim,
    /// Flits since time started over. The buffer holds the difference.
    entered: u32,
    left: u32,
}

pub struct Channels {
    channels: Box<[Channel; CHANNELS]>,
    /// By channel: the flits that entered before time started over.
    carried: Vec<u64>,
    /// By offset to go: what a hop adds to a flit, once that has lost its input.
    steps: Box<[i32; SPAN * SPAN]>,
    buffer: u32,
    now: Stamp,
}

impl Channels {
    pub fn new<C: Class>(shape: &Shape) -> Self {
        assert!(shape.columns <= WIDEST);
        let mut steps = Box::new([0; SPAN * SPAN]);
        let reach = 1 - WIDEST as i8..WIDEST as i8;
        for offset in reach.clone().flat_map(|down| reach.clone().map(move |across| [across, down]))
        {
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
        Self {
            channels,
            carried: vec![0; CHANNELS],
            steps,
            buffer: shape.buffer as u32,
            now: Stamp::default(),
        }
    }

    /// Flits that have entered an input.
    pub fn carried(&self, router: usize, input: usize) -> u64 {
        let channel = STRIDE * router + input;
        self.carried[channel] + u64::from(self.channels[channel].entered)
    }

    /// Makes room for a tile's next flit, unless its last one is still there.
    #[inline(always)]
    pub fn admit(&mut self, tile: usize) -> bool {
        let Channel { entered, left, .. } = &mut self.channels[(STRIDE * tile + TILE) % CHANNELS];
        std::mem::replace(entered, left.wrapping_add(1)) == *left
    }

    /// Moves what can move of `waiting`, and of `fresh`, which have only now become ready and are in any
    /// order. Those that leave for another router replace `onward`, and those for their tile `arrivals`.
    #[inline(always)]
    pub fn cycle(
        &mut self,
        waiting: &mut Vec<Flit>,
        fresh: &[Flit],
        [onward, arrivals]: [&mut Flits; 2],
    ) {
        if self.now.is_last() {
            self.start_over();
        }
        self.now = self.now.next();
        let mut pass = Pass {
            channels: &mut self.channels,
            steps: &self.steps,
            buffer: self.buffer,
            now: self.now,
            moved: [&mut onward.flits, &mut arrivals.flits],
            counts: [0; 2],
        };
        let mut older = 0;
        for at in 0..waiting.len() {
            let flit = waiting[at];
            waiting[older] = flit;
            older += usize::from(pass.advance(flit, 0) != Outcome::Moved);
        }
        waiting.truncate(older);
        for (&flit, place) in fresh.iter().zip(1..) {
            match pass.advance(flit, place) {
                Outcome::Moved => {}
                Outcome::Behind => waiting.push(flit),
                Outcome::Blocked => waiting.push(pass.break_tie(fresh, flit, place)),
            }
        }
        [onward.len, arrivals.len] = pass.counts;
        if waiting.len() > older + 1 {
            waiting[older..].sort_unstable_by_key(|flit| flit.input());
        }
    }

    #[cold]
    fn start_over(&mut self) {
        self.now = Stamp::default();
        for (channel, carried) in self.channels.iter_mut().zip(&mut self.carried) {
            let Channel { claim, entered, left, .. } = *channel;
            *carried += u64::from(entered);
            let left = left.wrapping_sub(entered);
            *channel = Channel {
                tried: Attempt::default(),
                claim: claim.without_time(),
                entered: 0,
                left,
            };
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Moved,
    /// Another flit of its input has come first.
    Behind,
    /// Its output is taken, or leads to a full buffer.
    Blocked,
}

/// One cycle of the channels, with all that it needs in the host's registers.
struct Pass<'a> {
    channels: &'a mut [Channel; CHANNELS],
    steps: &'a [i32; SPAN * SPAN],
    buffer: u32,
    now: Stamp,
    /// The flits for other routers, and for tiles.
    moved: [&'a mut [Flit; CHANNELS]; 2],
    counts: [usize; 2],
}

impl Pass<'_> {
    #[inline(always)]
    fn hop(&self, flit: Flit) -> Flit {
        let step = self.steps[(flit.0 >> 16) as usize % (SPAN * SPAN)];
        Flit((flit.0 - flit.input() as u64).wrapping_add_signed(step.into()))
    }

    #[inline(always)]
    fn advance(&mut self, flit: Flit, place: u32) -> Outcome {
        let (now, after) = (self.now, self.hop(flit));
        if self.channels[flit.channel()].tried.was_in(now) {
            return Outcome::Behind;
        }
        let (next, exits) = (&mut self.channels[after.channel()], after.input() == EXIT);
        // Room counts as at the start of the cycle. Only a head can find its output taken.
        let held = next.entered.wrapping_sub(next.left) + u32::from(next.tried.moved_in(now));
        if held >= self.buffer || next.claim.bars(flit.is_head(), now) {
            self.channels[flit.channel()].tried = Attempt::new(now, false);
            return Outcome::Blocked;
        }
        next.claim = flit.claim(now, place);
        next.entered += u32::from(!exits);
        let from = &mut self.channels[flit.channel()];
        (from.tried, from.left) = (Attempt::new(now, true), from.left.wrapping_add(1));
        // The host cannot predict which list it belongs to, so it is written to both.
        for (list, joins) in [!exits, exits].into_iter().enumerate() {
            self.moved[list][self.counts[list] % CHANNELS] = after;
            self.counts[list] += usize::from(joins);
        }
        Outcome::Moved
    }

    /// If a fresh head has lost its output to another whose input has less right to it, takes that one's
    /// move back and makes this one's. Returns the one that stays.
    #[inline(always)]
    fn break_tie(&mut self, fresh: &[Flit], flit: Flit, place: u32) -> Flit {
        let after = self.hop(flit);
        let next = &mut self.channels[after.channel()];
        let rival = next.claim.fresh_index(self.now).map(|at| fresh[at]);
        let Some(rival) = rival.filter(|rival| rival.is_head() && rival.input() > flit.input())
        else {
            return flit;
        };
        // The output has its one flit either way, so only its claim and the inputs change.
        next.claim = flit.claim(self.now, place);
        let list = match after.input() {
            EXIT => &mut self.moved[1][..self.counts[1]],
            _ => &mut self.moved[0][..self.counts[0]],
        };
        let sent = list.iter_mut().rfind(|sent| sent.channel() == after.channel());
        *sent.expect("the rival has moved") = after;
        for (flit, has_moved) in [(rival, false), (flit, true)] {
            let from = &mut self.channels[flit.channel()];
            from.tried = Attempt::new(self.now, has_moved);
            from.left = from.left.wrapping_add_signed(if has_moved { 1 } else { -1 });
        }
        rival
    }
}
