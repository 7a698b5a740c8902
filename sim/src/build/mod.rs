//! From components and connections to a simulator.

mod layout;
mod lookahead;
mod netlist;
mod schedule;

use std::any::{Any, TypeId};
use std::marker::PhantomData;

use netlist::{End, Instance, Link, Netlist, Receiver};

use crate::run::{Block, Columns, Group, Lanes};
use crate::{Component, Cycle, Dependencies, Error, In, Inbox, Out, Outbox, Simulator, Value};

/// How to run a model. No option changes a result.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub(crate) vectorize: bool,
    pub(crate) check: bool,
    pub(crate) naive: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { vectorize: true, check: false, naive: false }
    }
}

impl Options {
    /// Runs like components with one call (the default), or each with a call of its own.
    pub fn vectorize(self, vectorize: bool) -> Self {
        Self { vectorize, ..self }
    }

    /// Verifies every [`Rule`](crate::Rule) while running.
    pub fn check(self, check: bool) -> Self {
        Self { check, ..self }
    }

    /// Ignores the schedule, sleep and the horizon: in every cycle, repeats every `phase` until no
    /// signal changes. This is slow and plainly right, and so an oracle for tests. It turns the
    /// other options off.
    pub fn naive(self, naive: bool) -> Self {
        Self { naive, ..self }
    }
}

/// A component in the model whose [`Builder`] gave this out.
pub struct Handle<C> {
    pub(crate) instance: usize,
    component: PhantomData<fn() -> C>,
}

impl<C> Clone for Handle<C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Handle<C> {}

/// An inbox outside the model. A run stops, between cycles, whenever a message arrives there.
pub struct Outlet<T> {
    pub(crate) index: usize,
    message: PhantomData<fn() -> T>,
}

/// Collects components and connections. Mistakes are reported by [`Builder::build`].
#[derive(Default)]
pub struct Builder {
    netlist: Netlist,
    groups: Vec<(TypeId, Box<dyn Group>)>,
    outlets: Vec<Block>,
}

impl Builder {
    /// An empty model.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a component. `name` stands for it in errors.
    pub fn add<C: Component>(&mut self, name: impl Into<String>, component: C) -> Handle<C> {
        let known = self.groups.iter().position(|(kind, _)| *kind == TypeId::of::<C>());
        let group = known.unwrap_or_else(|| {
            self.groups.push((TypeId::of::<C>(), Box::new(Lanes::<C>(Columns::new()))));
            self.groups.len() - 1
        });
        let mut dependencies = Dependencies::default();
        component.depends(&mut dependencies);
        self.netlist.instances.push(Instance {
            name: name.into(),
            group,
            ports: C::PORTS,
            widths: C::PORTS.iter().map(|port| component.width(port)).collect(),
            sleeps: C::SLEEPS,
            dependencies,
        });
        let lanes: &mut dyn Any = self.groups[group].1.as_mut();
        lanes
            .downcast_mut::<Lanes<C>>()
            .expect("groups are found by type")
            .0
            .rows_mut()
            .push(component);
        Handle { instance: self.netlist.instances.len() - 1, component: PhantomData }
    }

    /// Joins two ports with data, enable and ack.
    pub fn wire<A, B, T: Value>(
        &mut self,
        from: Handle<A>,
        out: Out<T>,
        to: Handle<B>,
        to_in: In<T>,
    ) {
        let ends = [End::new(from, out.0, out.port()), End::new(to, to_in.0, to_in.port())];
        self.netlist.wires.push(ends);
    }

    /// Joins two ports with a link that always accepts, and delivers `latency` cycles later.
    pub fn link<A, B, T: Send + 'static>(
        &mut self,
        from: Handle<A>,
        outbox: Outbox<T>,
        to: Handle<B>,
        inbox: Inbox<T>,
        latency: Cycle,
    ) {
        let from = End::new(from, outbox.0, outbox.port());
        let to = Receiver::Inbox(End::new(to, inbox.0, inbox.port()));
        self.netlist.links.push(Link { from, to, latency });
    }

    /// Makes an inbox outside the model.
    pub fn outlet<T: Send + 'static>(&mut self) -> Outlet<T> {
        self.outlets.push(Block::queues::<T>(1));
        Outlet { index: self.outlets.len() - 1, message: PhantomData }
    }

    /// Links a port to an outlet.
    pub fn link_out<A, T: Send + 'static>(
        &mut self,
        from: Handle<A>,
        outbox: Outbox<T>,
        to: &Outlet<T>,
        latency: Cycle,
    ) {
        let from = End::new(from, outbox.0, outbox.port());
        self.netlist.links.push(Link { from, to: Receiver::Outlet(to.index), latency });
    }

    /// Checks the model and works out its schedule.
    pub fn build(self, options: Options) -> Result<Simulator, Error> {
        let options = match options.naive {
            true => Options { vectorize: false, check: false, naive: true },
            false => options,
        };
        let groups = self.groups.into_iter().map(|(_, group)| group).collect();
        layout::lay_out(self.netlist, groups, self.outlets, options)
    }
}
