//! The benchmark's components.
//!
//! They use `&`, `|` and selections rather than branches, so that the compiler can vectorise their
//! lanes.

use std::hint::select_unpredictable;

use coreswap_sim::{Commit, Component, Dependencies, Drive, In, Out, Port, Wake};

pub const STAGES: u32 = 12;

fn next_random(mut x: u32) -> u32 {
    x ^= x << 13;
    x ^= x >> 17;
    x ^ (x << 5)
}

pub fn fold(hash: u32, value: u32) -> u32 {
    (hash ^ value).wrapping_mul(16_777_619)
}

pub struct Source {
    random: u32,
    count: u32,
}

impl Source {
    pub const OUT: Out<u32> = Out::new(0, "out");

    pub fn new(lane: u32) -> Self {
        Self { random: 0x9e37_79b9_u32.wrapping_mul(2 * lane + 1), count: 0 }
    }

    fn offers(&self) -> bool {
        self.random & 3 != 0
    }
}

impl Component for Source {
    const PORTS: &[Port] = &[Self::OUT.port()];
    const SLEEPS: bool = false;

    fn depends(&self, on: &mut Dependencies) {
        on.add(Self::OUT.enable(), [Self::OUT.ack()]);
    }

    fn start(&self, io: &mut impl Drive) {
        io.offer(Self::OUT, self.offers().then_some(self.count));
    }

    fn phase(&self, io: &mut impl Drive) {
        io.enable(Self::OUT, self.offers() & io.acked(Self::OUT));
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        self.count = self.count.wrapping_add(u32::from(io.taken(Self::OUT)));
        self.random = next_random(self.random);
        Wake::NextCycle
    }
}

pub struct Stage {
    index: u32,
    full: u32,
    value: u32,
}

impl Stage {
    pub const IN: In<u32> = In::new(0, "in");
    pub const OUT: Out<u32> = Out::new(1, "out");

    pub fn new(index: u32) -> Self {
        Self { index, full: 0, value: 0 }
    }
}

impl Component for Stage {
    const PORTS: &[Port] = &[Self::IN.port(), Self::OUT.port()];
    const SLEEPS: bool = false;

    fn depends(&self, on: &mut Dependencies) {
        on.add(Self::IN.ack(), [Self::OUT.ack()]);
        on.add(Self::OUT.enable(), [Self::OUT.ack()]);
    }

    fn start(&self, io: &mut impl Drive) {
        io.offer(Self::OUT, (self.full != 0).then_some(self.value));
    }

    fn phase(&self, io: &mut impl Drive) {
        let (full, acked) = (self.full != 0, io.acked(Self::OUT));
        io.ack(Self::IN, !full | acked);
        io.enable(Self::OUT, full & acked);
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let input = io.received(Self::IN);
        let transformed = input.unwrap_or(0).wrapping_mul(2_654_435_761).wrapping_add(self.index);
        self.value = select_unpredictable(input.is_some(), transformed, self.value);
        self.full = u32::from(input.is_some() | ((self.full != 0) & !io.taken(Self::OUT)));
        Wake::NextCycle
    }
}

pub struct Sink {
    random: u32,
    pub hash: u32,
}

impl Sink {
    pub const IN: In<u32> = In::new(0, "in");

    pub fn new(lane: u32) -> Self {
        Self { random: 0x85eb_ca6b_u32.wrapping_mul(2 * lane + 1), hash: 0 }
    }
}

impl Component for Sink {
    const PORTS: &[Port] = &[Self::IN.port()];
    const SLEEPS: bool = false;

    fn start(&self, io: &mut impl Drive) {
        io.ack(Self::IN, self.random & 7 > 1);
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let input = io.received(Self::IN);
        let folded = fold(self.hash, input.unwrap_or(0));
        self.hash = select_unpredictable(input.is_some(), folded, self.hash);
        self.random = next_random(self.random);
        Wake::NextCycle
    }
}
