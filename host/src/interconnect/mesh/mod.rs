//! GRID's wormhole-routed mesh.
//!
//! ```text
//! L1s ──▶ mesh of Requests ──▶ Slice ⇄ memory
//!  ▲                             │
//!  └────── mesh of Replies ◀─────┘
//! ```
//!
//! It cannot deadlock. Routes go along the row and then along the column, so no buffers wait on each
//! other in a ring; each class of message has buffers of its own; and both ends always accept. They
//! can, since what waits there is bounded: a request holds one of its L1's MSHRs until its fill, and
//! causes at most one eviction, and one snoop and one ack for each holder. No snoop waits for an
//! MSHR or for a fill. Messages between two tiles keep their order.
//!
//! [`Router`]s on wires are the plain way, and one [`Network`] for them all is the fast one.

mod channels;
mod class;
mod interface;
mod network;
mod router;
mod shape;
mod sources;
mod stamps;
mod tally;
#[cfg(test)]
mod tests;

use std::marker::PhantomData;

pub use class::Packet;
use class::{Class, Replies, Requests};
use coreswap_sim::{Builder, Cycle, Handle, Inbox, Outbox};
use interface::{NetworkInterface, NoTile};
use network::Network;
pub use router::Flit;
use router::Router;
use shape::{Shape, WAYS};

use super::fabric::NETWORK_TO_L2;
use super::{Connected, Fabric, Interconnect};
use crate::coherence::Slice;
use crate::model::Model;

/// Cycles that a tile takes to make a message into a packet.
const PACKING: Cycle = 1;

/// Tiles on two meshes, one for requests and one for replies.
pub struct Grid;

impl Interconnect for Grid {
    fn connect(&self, mut fabric: Fabric<'_>) -> Connected {
        let (model, whole, patience) = (fabric.model(), !fabric.plain, fabric.patience());
        let requests = Mesh::<Requests>::add(fabric.builder(), model, whole, patience);
        let replies = Mesh::<Replies>::add(fabric.builder(), model, whole, patience);
        fabric.add_slices(|builder, tile, slice| {
            let (from, by, delay) = requests.exit(tile, NETWORK_TO_L2);
            builder.link(from, by, slice, Slice::REQUESTS, delay);
            let (to, by, delay) = replies.entry(model.l2_latency);
            builder.link(slice, Slice::REPLIES, to, by, delay);
        });
        let response = |agent| replies.exit(agent, model.link_latency);
        Connected {
            requests: requests.entry(model.link_latency),
            responses: (0..model.agents()).map(response).collect(),
        }
    }
}

/// The mesh for one class of messages, while a model is built.
enum Mesh<C: Class> {
    Whole(Handle<Network<C>>, Cycle),
    /// With the number of tiles.
    Routers(Handle<NetworkInterface<C>>, Vec<Handle<Router<C>>>, usize),
}

impl<C: Class> Mesh<C> {
    /// `patience` is how long a router on wires may be blocked before it reports a deadlock.
    fn add(builder: &mut Builder, model: &Model, whole: bool, patience: Cycle) -> Self {
        let shape = Shape::new(model);
        if whole {
            // With the first router's delay in the links that lead here, the windows are longer.
            let network = builder.add(C::NAME, Network::new(shape));
            return Self::Whole(network, PACKING + shape.hop_cycles);
        }
        let interface = builder.add(format!("{}.ramp", C::NAME), NetworkInterface::new(shape));
        let add = |at| builder.add(C::router_name(at), Router::new(shape, at, patience));
        let routers: Vec<_> = (0..shape.routers()).map(add).collect();
        for (at, &router) in routers.iter().enumerate() {
            builder.link(
                interface,
                NetworkInterface::<C>::TO_ROUTER.at(at),
                router,
                Router::<C>::FROM_TILE,
                PACKING,
            );
            for way in WAYS {
                // Routes never take the wires that wrap around, which give edges the same ports.
                let (out, to) = (Router::<C>::OUT.at(way), Router::<C>::IN.at(way));
                builder.wire(router, out, routers[shape.neighbour(at, way)], to);
            }
            builder.guide(router, at.min(shape.tiles - 1));
            if at >= shape.tiles {
                let nobody = builder.add("no tile", NoTile::<C>(PhantomData));
                builder.link(router, Router::<C>::TO_TILE, nobody, NoTile::<C>::FROM_ROUTER, 1);
            }
        }
        Self::Routers(interface, routers, shape.tiles)
    }

    /// Where a link into the mesh ends, and its latency if the way there takes `delay`.
    fn entry(&self, delay: Cycle) -> (Handle<()>, Inbox<C::In>, Cycle) {
        match *self {
            Self::Whole(network, more) => {
                (network.untyped(), Network::<C>::FROM_TILES, delay + more)
            }
            Self::Routers(interface, ..) => {
                (interface.untyped(), NetworkInterface::<C>::FROM_TILES, delay)
            }
        }
    }

    /// Likewise where a link from one of its [exits](Class::exits) starts.
    fn exit(&self, exit: usize, delay: Cycle) -> (Handle<()>, Outbox<C::Out>, Cycle) {
        match self {
            Self::Whole(network, _) => (network.untyped(), Network::<C>::TO_TILE.at(exit), delay),
            Self::Routers(_, routers, tiles) => {
                (routers[exit % tiles].untyped(), Router::<C>::TO_TILE.at(exit / tiles), delay)
            }
        }
    }
}
