//! One router, on data/enable/ack wires: the plain way, and the statement of the rules.
//!
//! A flit may leave `hop_cycles` after it came. An output serves one packet from head to tail, and
//! then the head that has been ready for longest. It sends if the next input had room at the start of
//! the cycle. Each input and output moves at most one flit a cycle. A flit in the tile's own queue is
//! not ready before it is the first there.

use std::collections::VecDeque;

use coreswap_sim::{
    Commit, Component, Counters, Cycle, Drive, In, Inbox, NEVER, Out, Outbox, Port, Wake,
};

use super::class::{Class, Packet};
use super::shape::{PORTS, Shape, TILE, WAYS, hops, offset};
use super::tally::{Deadlock, Tally, report_links};

#[derive(Clone, Copy)]
pub struct Flit<M> {
    pub packet: Packet<M>,
    /// When the packet entered the mesh.
    entered: Cycle,
    /// Counts the flits of the packet's tile.
    number: u64,
    pub is_tail: bool,
}

impl<M> PartialEq for Flit<M> {
    fn eq(&self, other: &Self) -> bool {
        (self.packet.from, self.number) == (other.packet.from, other.number)
    }
}

pub struct Router<C: Class> {
    shape: Shape,
    index: usize,
    /// Flits, with the first cycle in which each may leave. The tile's own queue has no limit.
    inputs: [VecDeque<(Cycle, Flit<C::Out>)>; PORTS],
    /// For each output, the input whose packet is under way.
    owners: [Option<usize>; PORTS],
    injected: u64,
    sent: [u64; 4],
    tally: Tally,
    patience: Cycle,
    last_moved: Cycle,
}

impl<C: Class> Router<C> {
    /// Wires need a default value, which is why these carry an `Option`.
    pub const IN: In<Option<Flit<C::Out>>> = In::new(0, "in");
    pub const OUT: Out<Option<Flit<C::Out>>> = Out::new(1, "out");
    pub const FROM_TILE: Inbox<Packet<C::Out>> = Inbox::new(2, "from_tile");
    pub const TO_TILE: Outbox<C::Out> = Outbox::new(3, "to_tile");

    pub fn new(shape: Shape, index: usize, patience: Cycle) -> Self {
        let (inputs, owners, injected, sent, tally, last_moved) = Default::default();
        Self { shape, index, inputs, owners, injected, sent, tally, patience, last_moved }
    }

    /// For each output, the input that it serves in this cycle.
    fn arbitrate(&self, now: Cycle) -> [Option<usize>; PORTS] {
        let mut winners = [None::<(Cycle, usize)>; PORTS];
        for (input, queue) in self.inputs.iter().enumerate() {
            let Some(&(ready, flit)) = queue.front().filter(|(ready, _)| *ready <= now) else {
                continue;
            };
            let to = self.shape.place(flit.packet.to.into());
            let output = C::route(offset(self.shape.place(self.index), to));
            if self.owners[output].is_none_or(|owner| owner == input)
                && winners[output].is_none_or(|winner| (ready, input) < winner)
            {
                winners[output] = Some((ready, input));
            }
        }
        winners.map(|winner| winner.map(|(_, input)| input))
    }

    fn forward(&mut self, input: usize, output: usize, io: &mut impl Commit) {
        let (_, flit) = self.inputs[input].pop_front().expect("a winner has a flit");
        self.owners[output] = (!flit.is_tail).then_some(input);
        self.last_moved = io.now();
        if let (TILE, Some((ready, _))) = (input, self.inputs[TILE].front_mut()) {
            *ready = (*ready).max(io.now() + 1);
        }
        if output != TILE {
            self.sent[output] += 1;
        } else if flit.is_tail {
            let [from, to] = [flit.packet.from.into(), self.index].map(|at| self.shape.place(at));
            self.tally.arrived(hops(offset(from, to)), io.now() - flit.entered);
            let exit = C::exit(self.index, &flit.packet.message) / self.shape.tiles;
            io.send(Self::TO_TILE.at(exit), flit.packet.message);
        }
    }
}

impl<C: Class> Component for Router<C> {
    const PORTS: &[Port] =
        &[Self::IN.port(), Self::OUT.port(), Self::FROM_TILE.port(), Self::TO_TILE.port()];

    fn width(&self, port: &Port) -> usize {
        let Shape { tiles, .. } = self.shape;
        let exits = (self.index..C::exits(&self.shape)).step_by(tiles).count();
        [WAYS.len(), WAYS.len(), 1, if self.index < tiles { exits } else { 1 }][port.index()]
    }

    fn start(&self, io: &mut impl Drive) {
        let winners = self.arbitrate(io.now());
        for way in WAYS {
            let flit = winners[way].map(|input| Some(self.inputs[input][0].1));
            io.offer(Self::OUT.at(way), flit);
            io.enable(Self::OUT.at(way), flit.is_some());
            io.ack(Self::IN.at(way), self.inputs[way].len() < self.shape.buffer);
        }
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let (now, ready) = (io.now(), io.now() + self.shape.hop_cycles);
        if self.inputs.iter().all(VecDeque::is_empty) {
            self.last_moved = now;
        }
        for (output, winner) in self.arbitrate(now).into_iter().enumerate() {
            if let Some(input) = winner.filter(|_| output == TILE || io.taken(Self::OUT.at(output)))
            {
                self.forward(input, output, io);
            }
        }
        for way in WAYS {
            self.inputs[way]
                .extend(io.received(Self::IN.at(way)).flatten().map(|flit| (ready, flit)));
        }
        while let Some(packet) = io.receive(Self::FROM_TILE) {
            for left in (0..packet.flits).rev() {
                let flit = Flit { packet, entered: now, number: self.injected, is_tail: left == 0 };
                self.inputs[TILE].push_back((ready, flit));
                self.injected += 1;
            }
        }

        let deadline = self.last_moved.saturating_add(self.patience);
        if now >= deadline {
            io.fail(Deadlock { cycle: now, routers: vec![C::router_name(self.index)] }.into());
        }
        // A flit that is ready and stays is blocked, and a neighbour's signals will wake this router.
        let alarm = |&(ready, _): &(Cycle, _)| match ready > now || self.last_moved == now {
            true => ready,
            false => deadline,
        };
        Wake::At(self.inputs.iter().filter_map(VecDeque::front).map(alarm).min().unwrap_or(NEVER))
    }

    fn report(&self, counters: &mut Counters) {
        self.tally.report(counters);
        report_links(counters, self.index, self.sent);
    }
}
