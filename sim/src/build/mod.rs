//! From components and connections to a simulator.

mod layout;
mod lookahead;
mod netlist;
mod schedule;
mod spread;
mod tasks;

use std::any::{Any, TypeId};
use std::marker::PhantomData;

use netlist::{End, Instance, Link, Netlist, Receiver};

use crate::run::{Columns, Group, Lanes};
use crate::storage::Block;
use crate::{
    Component, Cycle, Dependencies, Error, Handle, In, Inbox, Options, Out, Outbox, Outlet,
    Simulator, Value,
};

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
            traits: Default::default(),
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

    /// Says that an inbox is meant to have no link, so that nothing ever arrives there.
    pub fn leave_unlinked<A, T: Send + 'static>(&mut self, owner: Handle<A>, inbox: Inbox<T>) {
        self.netlist.unlinked.push(End::new(owner, inbox.0, inbox.port()));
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

    /// Keeps calls of two components from running at the same time, as when they share a library that is
    /// not thread-safe. The order of their calls must not matter.
    pub fn conflict<A, B>(&mut self, a: Handle<A>, b: Handle<B>) {
        self.netlist.conflicts.push((a.instance, b.instance));
    }

    /// Keeps a component on the thread that runs the simulator.
    pub fn pin<C>(&mut self, component: Handle<C>) {
        self.netlist.instances[component.instance].traits.pinned = true;
    }

    /// Puts a component in a tile, which [`Scheduler::Guided`](crate::Scheduler::Guided) keeps on one
    /// thread with the tiles that are numbered next to it.
    pub fn guide<C>(&mut self, component: Handle<C>, tile: usize) {
        self.netlist.instances[component.instance].traits.tile = Some(tile);
    }

    /// Checks the model and works out its schedule.
    pub fn build(self, options: Options) -> Result<Simulator, Error> {
        let options = match options.naive {
            true => Options::default().vectorize(false).naive(true),
            false => options,
        };
        let groups = self.groups.into_iter().map(|(_, group)| group).collect();
        layout::lay_out(self.netlist, groups, self.outlets, options)
    }
}
