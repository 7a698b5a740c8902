//! Tiles on any network of packets: the interfaces that turn messages into packets, and back.

use coreswap_sim::{Commit, Component, Cycle, Handle, Inbox, Outbox, Port, Wake};

use super::fabric::NETWORK_TO_L2;
use super::{Connected, Fabric};
use crate::coherence::{HomeRequest, HomeResponse, Interleaving, Reply, Slice, SliceRequest};
use crate::model::Model;

/// What a packet takes besides a line.
const HEADER_BYTES: u32 = 8;

/// One message of the coherence protocol, on its way between two tiles.
///
/// A network must deliver each once, and those from one tile to another in order. It may hold any
/// number: both ends always accept.
#[derive(Clone, Copy)]
pub struct Packet {
    from: u16,
    to: u16,
    bytes: u32,
    /// Counts the packets between its two tiles.
    number: u32,
    payload: Payload,
}

#[derive(Clone, Copy)]
enum Payload {
    Request(SliceRequest),
    Response(HomeResponse),
}

impl Packet {
    /// The tile that sent it.
    pub fn from(&self) -> usize {
        self.from.into()
    }

    /// The tile that it is for, which may be the same.
    pub fn to(&self) -> usize {
        self.to.into()
    }

    /// Its size: 8 bytes, and a line if it carries one.
    pub fn bytes(&self) -> u32 {
        self.bytes
    }
}

/// For each pair of tiles, how many packets have gone from the one to the other.
struct Numbering {
    tiles: usize,
    counts: Vec<u32>,
}

impl Numbering {
    fn new(tiles: usize) -> Self {
        Self { tiles, counts: vec![0; tiles * tiles] }
    }

    fn next(&mut self, from: u16, to: u16) -> u32 {
        let count = &mut self.counts[usize::from(from) * self.tiles + usize::from(to)];
        std::mem::replace(count, count.wrapping_add(1))
    }
}

struct Packer {
    interleaving: Interleaving,
    line_size: u32,
    numbering: Numbering,
    /// Kept for its allocation.
    requests: Vec<HomeRequest>,
}

impl Packer {
    const FROM_AGENTS: Inbox<HomeRequest> = Inbox::new(0, "from_agents");
    const FROM_HOMES: Inbox<Reply> = Inbox::new(1, "from_homes");
    const TO_NETWORK: Outbox<Packet> = Outbox::new(2, "to_network");
}

impl Component for Packer {
    const PORTS: &[Port] =
        &[Self::FROM_AGENTS.port(), Self::FROM_HOMES.port(), Self::TO_NETWORK.port()];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let Self { interleaving, line_size, numbering, requests } = self;
        let mut pack = |from, to, with_data: bool, payload| {
            let bytes = HEADER_BYTES + if with_data { *line_size } else { 0 };
            Packet { from, to, bytes, number: numbering.next(from, to), payload }
        };
        while let Some(Reply { tile, with_data, message }) = io.receive(Self::FROM_HOMES) {
            let to = interleaving.tile_of(message.to);
            io.send(Self::TO_NETWORK, pack(tile, to, with_data, Payload::Response(message)));
        }
        // Their order of arrival would depend on which cores share a board.
        requests.extend(std::iter::from_fn(|| io.receive(Self::FROM_AGENTS)));
        requests.sort_by_key(|request| request.sender().core);
        for request in requests.drain(..) {
            let from = interleaving.tile_of(request.sender());
            interleaving.route(request, |to, request| {
                let packet = pack(from, to, request.0.carries_data(), Payload::Request(request));
                io.send(Self::TO_NETWORK, packet);
            });
        }
        Wake::OnInput
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "cycle {cycle}: the interconnect delivered packet {found} from tile {from} to tile {to} where \
     packet {due} was due; it must deliver each once, and those between two tiles in order"
)]
struct OutOfOrder {
    cycle: Cycle,
    from: u16,
    to: u16,
    found: u32,
    due: u32,
}

struct Unpacker {
    numbering: Numbering,
    /// By agent. Each takes one response a cycle, so that a line is used before it is snooped.
    free_at: Vec<Cycle>,
}

impl Unpacker {
    const FROM_NETWORK: Inbox<Packet> = Inbox::new(0, "from_network");
    const TO_HOME: Outbox<SliceRequest> = Outbox::new(1, "to_home");
    const TO_AGENT: Outbox<HomeResponse> = Outbox::new(2, "to_agent");
}

impl Component for Unpacker {
    const PORTS: &[Port] =
        &[Self::FROM_NETWORK.port(), Self::TO_HOME.port(), Self::TO_AGENT.port()];

    fn width(&self, port: &Port) -> usize {
        [1, self.numbering.tiles, self.free_at.len()][port.index()]
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        while let Some(Packet { from, to, number, payload, .. }) = io.receive(Self::FROM_NETWORK) {
            let (cycle, due) = (io.now(), self.numbering.next(from, to));
            match payload {
                _ if number != due => {
                    io.fail(OutOfOrder { cycle, from, to, found: number, due }.into());
                    break;
                }
                Payload::Request(request) => io.send(Self::TO_HOME.at(to.into()), request),
                Payload::Response(message) => {
                    let agent = usize::from(message.to.core);
                    let turn = self.free_at[agent].max(cycle);
                    self.free_at[agent] = turn + 1;
                    io.send_at(Self::TO_AGENT.at(agent), turn, message);
                }
            }
        }
        Wake::OnInput
    }
}

impl Fabric<'_> {
    /// Gives each tile a slice of the L2 and a memory controller, as in `grid`, and has `network`
    /// carry all messages: every tile's packets come to `inbox`, and are delivered by sending them
    /// from `outbox`. Each of those two steps takes a cycle.
    pub fn carry_packets<N>(
        mut self,
        network: Handle<N>,
        inbox: Inbox<Packet>,
        outbox: Outbox<Packet>,
    ) -> Connected {
        let &Model { cores: tiles, line_size, l2_latency, link_latency, .. } = self.model;
        let (interleaving, numbering) = (Interleaving::new(self.model), Numbering::new(tiles));
        let packer = Packer { interleaving, line_size, numbering, requests: Vec::new() };
        let packer = self.builder.add("packer", packer);
        let free_at = vec![0; self.model.agents()];
        let unpacker = Unpacker { numbering: Numbering::new(tiles), free_at };
        let unpacker = self.builder.add("unpacker", unpacker);
        self.builder.link(packer, Packer::TO_NETWORK, network, inbox, 1);
        self.builder.link(network, outbox, unpacker, Unpacker::FROM_NETWORK, 1);
        self.add_slices(|builder, tile, slice| {
            builder.link(
                unpacker,
                Unpacker::TO_HOME.at(tile),
                slice,
                Slice::REQUESTS,
                NETWORK_TO_L2,
            );
            builder.link(slice, Slice::REPLIES, packer, Packer::FROM_HOMES, l2_latency);
        });
        let response = |agent| (unpacker.untyped(), Unpacker::TO_AGENT.at(agent), link_latency);
        Connected {
            requests: (packer.untyped(), Packer::FROM_AGENTS, link_latency),
            responses: (0..self.model.agents()).map(response).collect(),
        }
    }
}
