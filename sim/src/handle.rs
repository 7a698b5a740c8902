//! Names for the parts of a model, by which its simulator finds them.

use std::marker::PhantomData;

use crate::storage::Home;

/// A component in the model whose [`Builder`](crate::Builder) gave this out.
pub struct Handle<C> {
    pub(crate) instance: usize,
    pub(crate) component: PhantomData<fn() -> C>,
}

impl<C> Clone for Handle<C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Handle<C> {}

impl<C> Handle<C> {
    /// The same component without its type, which is all that connecting it needs.
    pub fn untyped(self) -> Handle<()> {
        Handle { instance: self.instance, component: PhantomData }
    }
}

/// An inbox outside the model. A run stops, between cycles, whenever a message arrives there.
pub struct Outlet<T> {
    pub(crate) index: usize,
    pub(crate) message: PhantomData<fn() -> T>,
}

/// A wire or a delayed link between two components.
#[derive(Clone, Debug)]
pub struct Connection {
    /// The sending port, as in `core0.fetch` or `l2.to_core[3]`.
    pub name: String,
    pub(crate) home: Home,
    pub(crate) kind: Kind,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    /// With its number.
    Wire(usize),
    /// With its rank.
    Link(u32),
}
