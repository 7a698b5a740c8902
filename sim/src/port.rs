//! Typed names for a component's ports and their signals.

use std::any::TypeId;
use std::marker::PhantomData;

use crate::storage::Block;

/// What a wire can carry.
pub trait Value: Copy + Default + PartialEq + Send + 'static {}

impl<T: Copy + Default + PartialEq + Send + 'static> Value for T {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    In,
    Out,
    Inbox,
    Outbox,
}

/// An entry of [`Component::PORTS`](crate::Component::PORTS).
#[derive(Clone, Copy)]
pub struct Port {
    pub(crate) index: usize,
    pub(crate) name: &'static str,
    pub(crate) direction: Direction,
    pub(crate) carries: TypeId,
    /// Makes the storage behind this many such ports.
    pub(crate) allocate: fn(usize) -> Block,
}

/// One port, or one element of a port that is an array.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Element {
    pub index: usize,
    pub name: &'static str,
    pub at: usize,
}

/// The three signals of a wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strand {
    Data,
    Enable,
    Ack,
}

impl Strand {
    pub const ALL: [Self; 3] = [Self::Data, Self::Enable, Self::Ack];

    /// This strand's place among the signals of all wires.
    pub fn of(self, wire: usize) -> usize {
        3 * wire + self as usize
    }

    /// The end of a wire that drives this strand.
    pub fn driver(self) -> Direction {
        if self == Self::Ack { Direction::In } else { Direction::Out }
    }

    pub fn name(self) -> &'static str {
        ["data", "enable", "ack"][self as usize]
    }
}

/// One signal of a port, for [`Dependencies::add`](crate::Dependencies::add).
#[derive(Clone, Copy, Debug)]
pub struct Signal {
    pub(crate) element: Element,
    pub(crate) strand: Strand,
}

macro_rules! port_type {
    ($(#[$doc:meta])* $name:ident, [$($bound:tt)+], $allocate:ident) => {
        $(#[$doc])*
        pub struct $name<T>(pub(crate) Element, PhantomData<fn(T) -> T>);

        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}

        impl<T: $($bound)+> $name<T> {
            /// The port at `index` of its component's `PORTS`.
            pub const fn new(index: usize, name: &'static str) -> Self {
                Self(Element { index, name, at: 0 }, PhantomData)
            }

            /// One element of a port whose [`width`](crate::Component::width) is more than 1.
            #[inline(always)]
            pub const fn at(self, at: usize) -> Self {
                Self(Element { at, ..self.0 }, PhantomData)
            }

            /// This port's entry in `PORTS`.
            pub const fn port(self) -> Port {
                Port {
                    index: self.0.index,
                    name: self.0.name,
                    direction: Direction::$name,
                    carries: TypeId::of::<T>(),
                    allocate: Block::$allocate::<T>,
                }
            }
        }
    };
}

port_type!(
    /// The receiving end of a wire.
    In, [Value], values
);
port_type!(
    /// The sending end of a wire.
    Out, [Value], values
);
port_type!(
    /// The receiving end of any number of delayed links.
    Inbox, [Send + 'static], queues
);
port_type!(
    /// The sending end of a delayed link.
    Outbox, [Send + 'static], queues
);

macro_rules! signals {
    ($($name:ident),+) => {$(
        impl<T> $name<T> {
            /// The data signal, with its valid bit.
            pub const fn data(self) -> Signal {
                Signal { element: self.0, strand: Strand::Data }
            }

            /// The enable signal.
            pub const fn enable(self) -> Signal {
                Signal { element: self.0, strand: Strand::Enable }
            }

            /// The ack signal.
            pub const fn ack(self) -> Signal {
                Signal { element: self.0, strand: Strand::Ack }
            }
        }
    )+};
}

signals!(In, Out);

impl Port {
    /// The port's place in `PORTS`.
    pub const fn index(&self) -> usize {
        self.index
    }
}
