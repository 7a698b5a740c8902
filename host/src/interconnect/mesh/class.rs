//! The classes of messages, and how each becomes packets.

use super::shape::{Offset, Shape, row_first};
use crate::coherence::{HomeRequest, HomeResponse, Reply, SliceRequest};

#[derive(Clone, Copy)]
pub struct Packet<M> {
    pub from: u16,
    pub to: u16,
    pub flits: u16,
    pub message: M,
}

/// Messages that share a mesh.
pub trait Class: Send + 'static {
    const NAME: &str;
    /// What tiles send.
    type In: Send;
    /// What tiles receive.
    type Out: Copy + Send;

    fn pack(shape: &Shape, message: Self::In, send: impl FnMut(Packet<Self::Out>));

    /// How many ways out the mesh has. Exit *i* is in tile *i* mod `tiles`.
    fn exits(shape: &Shape) -> usize {
        shape.tiles
    }

    /// The exit for a message that has reached this tile.
    #[inline]
    fn exit(tile: usize, _message: &Self::Out) -> usize {
        tile
    }

    fn router_name(router: usize) -> String {
        format!("tile{router}.{}", Self::NAME)
    }

    /// The output that leads towards a router at this offset.
    fn route(offset: Offset) -> usize {
        row_first(offset)
    }
}

/// From L1s to homes: misses, evictions and acks.
pub struct Requests;

impl Class for Requests {
    const NAME: &str = "requests";
    type In = HomeRequest;
    type Out = SliceRequest;

    #[inline]
    fn pack(shape: &Shape, request: HomeRequest, mut send: impl FnMut(Packet<SliceRequest>)) {
        let from = shape.interleaving.tile_of(request.sender());
        shape.interleaving.route(request, |to, message| {
            send(Packet { from, to, flits: shape.flits(message.0.carries_data()), message });
        });
    }
}

/// From homes to L1s: fills and snoops.
pub struct Replies;

impl Class for Replies {
    const NAME: &str = "replies";
    type In = Reply;
    type Out = HomeResponse;

    fn exits(shape: &Shape) -> usize {
        shape.agents
    }

    #[inline]
    fn exit(_tile: usize, message: &HomeResponse) -> usize {
        message.to.core.into()
    }

    #[inline]
    fn pack(shape: &Shape, reply: Reply, mut send: impl FnMut(Packet<HomeResponse>)) {
        let Reply { tile: from, with_data, message } = reply;
        let to = shape.interleaving.tile_of(message.to);
        send(Packet { from, to, flits: shape.flits(with_data), message });
    }
}
