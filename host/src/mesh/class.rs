//! The classes of messages, and how each becomes packets.

use super::shape::{Offset, Shape, row_first};
use crate::coherence::{Down, Line, Reply, Request, Up, UpKind};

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
    type In = Up;
    type Out = Request;

    #[inline]
    fn pack(shape: &Shape, message: Up, mut send: impl FnMut(Packet<Request>)) {
        let (mut kind, from) = (message.kind, message.from.core);
        let dropped = match &mut kind {
            UpKind::Get { dropped, .. } => dropped.take(),
            _ => None,
        };
        let (to, line) = shape.interleaving.split(message.line);
        let flits = shape.flits(kind.carries_data());
        send(Packet { from, to, flits, message: Request::Message(Up { line, kind, ..message }) });
        if let Some(addr) = dropped {
            let (to, line) = shape.interleaving.split(Line { addr, ..message.line });
            send(Packet { from, to, flits: 1, message: Request::Dropped(message.from, line) });
        }
    }
}

/// From homes to L1s: fills and snoops.
pub struct Replies;

impl Class for Replies {
    const NAME: &str = "replies";
    type In = Reply;
    type Out = Down;

    #[inline]
    fn pack(shape: &Shape, reply: Reply, mut send: impl FnMut(Packet<Down>)) {
        let Reply { tile: from, with_data, message } = reply;
        send(Packet { from, to: message.to.core, flits: shape.flits(with_data), message });
    }
}
