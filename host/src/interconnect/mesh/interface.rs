//! What joins routers on wires to their tiles.

use std::marker::PhantomData;

use coreswap_sim::{Commit, Component, Inbox, Outbox, Port, Wake};

use super::class::{Class, Packet};
use super::shape::Shape;

/// Packs every tile's messages and hands them to that tile's router. One for all, because a board
/// sends the messages of all its cores down one link.
pub struct NetworkInterface<C> {
    shape: Shape,
    class: PhantomData<C>,
}

impl<C: Class> NetworkInterface<C> {
    pub const FROM_TILES: Inbox<C::In> = Inbox::new(0, "from_tiles");
    pub const TO_ROUTER: Outbox<Packet<C::Out>> = Outbox::new(1, "to_router");

    pub fn new(shape: Shape) -> Self {
        Self { shape, class: PhantomData }
    }
}

impl<C: Class> Component for NetworkInterface<C> {
    const PORTS: &[Port] = &[Self::FROM_TILES.port(), Self::TO_ROUTER.port()];

    fn width(&self, port: &Port) -> usize {
        [1, self.shape.routers()][port.index()]
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        while let Some(message) = io.receive(Self::FROM_TILES) {
            C::pack(&self.shape, message, |packet| {
                io.send(Self::TO_ROUTER.at(packet.from.into()), packet);
            });
        }
        Wake::OnInput
    }
}

/// Stands beside a router that only fills out the last row.
pub struct NoTile<C>(pub PhantomData<C>);

impl<C: Class> NoTile<C> {
    pub const FROM_ROUTER: Inbox<C::Out> = Inbox::new(0, "from_router");
}

impl<C: Class> Component for NoTile<C> {
    const PORTS: &[Port] = &[Self::FROM_ROUTER.port()];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        assert!(io.receive(Self::FROM_ROUTER).is_none(), "no packet is addressed here");
        Wake::OnInput
    }
}
