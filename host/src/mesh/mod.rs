//! GRID's wormhole-routed mesh.
//!
//! ```text
//! L1s ──▶ mesh of Requests ──▶ Slice ⇄ Dram
//!  ▲                             │
//!  └────── mesh of Replies ◀─────┘
//! ```
//!
//! It cannot deadlock. Routes go along the row and then along the column, so no buffers wait on each
//! other in a ring; each class of message has buffers of its own; and both ends always accept, since
//! an L1 has one miss open at a time. Messages between two tiles keep their order.
//!
//! [`Router`]s on wires are the plain way, and one [`Network`] for them all is the fast one.

mod channels;
mod class;
mod network;
mod ramp;
mod router;
mod shape;
mod sources;
mod tally;
#[cfg(test)]
mod tests;

use std::marker::PhantomData;

pub use class::{Class, Packet, Replies, Requests};
use coreswap_sim::{Builder, Cycle, Handle, Inbox, Outbox};
use network::Network;
use ramp::{NoTile, Ramp};
pub use router::Flit;
use router::Router;
use shape::{Shape, WAYS};

use crate::model::Model;

/// Cycles that a tile takes to make a message into a packet.
const PACKING: Cycle = 1;

/// The mesh for one class of messages, while a model is built.
pub enum Mesh<C: Class> {
    Whole(Handle<Network<C>>, Cycle),
    Routers(Handle<Ramp<C>>, Vec<Handle<Router<C>>>),
}

impl<C: Class> Mesh<C> {
    /// `patience` is how long a router on wires may be blocked before it reports a deadlock.
    pub fn add(builder: &mut Builder, model: &Model, whole: bool, patience: Cycle) -> Self {
        let shape = Shape::new(model);
        if whole {
            // With the first router's delay in the links that lead here, the windows are longer.
            let network = builder.add(C::NAME, Network::new(shape));
            return Self::Whole(network, PACKING + shape.hop_cycles);
        }
        let ramp = builder.add(format!("{}.ramp", C::NAME), Ramp::new(shape));
        let add = |at| builder.add(C::router_name(at), Router::new(shape, at, patience));
        let routers: Vec<_> = (0..shape.routers()).map(add).collect();
        for (at, &router) in routers.iter().enumerate() {
            builder.link(
                ramp,
                Ramp::<C>::TO_ROUTER.at(at),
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
        Self::Routers(ramp, routers)
    }

    /// Lets a component send into the mesh.
    pub fn enter<A>(
        &self,
        builder: &mut Builder,
        from: Handle<A>,
        by: Outbox<C::In>,
        delay: Cycle,
    ) {
        match *self {
            Self::Whole(network, more) => {
                builder.link(from, by, network, Network::<C>::FROM_TILES, delay + more);
            }
            Self::Routers(ramp, _) => builder.link(from, by, ramp, Ramp::<C>::FROM_TILES, delay),
        }
    }

    /// Delivers what reaches a tile.
    pub fn leave<B>(
        &self,
        builder: &mut Builder,
        tile: usize,
        (to, by): (Handle<B>, Inbox<C::Out>),
        delay: Cycle,
    ) {
        match self {
            Self::Whole(network, _) => {
                builder.link(*network, Network::<C>::TO_TILE.at(tile), to, by, delay);
            }
            Self::Routers(_, routers) => {
                builder.link(routers[tile], Router::<C>::TO_TILE, to, by, delay);
            }
        }
    }
}
