//! The model as a graph, and the checks that need nothing more.

use std::collections::{BTreeMap, BTreeSet};

use crate::port::{Direction, Element, Strand};
use crate::tasks::Traits;
use crate::{Cycle, Dependencies, Error, Handle, Port, Signal};

pub struct Instance {
    pub name: String,
    pub group: usize,
    pub ports: &'static [Port],
    pub widths: Vec<usize>,
    pub sleeps: bool,
    pub dependencies: Dependencies,
    pub traits: Traits,
}

/// An instance, one of its ports, and an element of that.
pub type Place = (usize, usize, usize);

/// One end of a connection, as the user named it.
#[derive(Clone, Copy)]
pub struct End {
    pub instance: usize,
    pub element: Element,
    pub port: Port,
}

impl End {
    pub fn new<C>(handle: Handle<C>, element: Element, port: Port) -> Self {
        Self { instance: handle.instance, element, port }
    }

    pub fn place(&self) -> Place {
        (self.instance, self.element.index, self.element.at)
    }
}

pub enum Receiver {
    Inbox(End),
    Outlet(usize),
}

pub struct Link {
    pub from: End,
    pub to: Receiver,
    pub latency: Cycle,
}

#[derive(Default)]
pub struct Netlist {
    pub instances: Vec<Instance>,
    /// Sender, then receiver.
    pub wires: Vec<[End; 2]>,
    pub links: Vec<Link>,
    /// Inboxes that need no link.
    pub unlinked: Vec<End>,
    /// Instances that may not run at the same time.
    pub conflicts: Vec<(usize, usize)>,
}

/// For each signal that `phase` drives, the signals that decide it. `None` for the others.
pub type Paths = Vec<Option<Vec<usize>>>;

impl Netlist {
    pub fn port_name(&self, (instance, port, at): Place) -> String {
        let Instance { name, ports, widths, .. } = &self.instances[instance];
        match widths[port] {
            1 => format!("{name}.{}", ports[port].name),
            _ => format!("{name}.{}[{at}]", ports[port].name),
        }
    }

    /// The end that drives a signal, then the end that reads it.
    pub fn ends(&self, signal: usize) -> [&End; 2] {
        let [from, to] = &self.wires[signal / 3];
        if Strand::ALL[signal % 3] == Strand::Ack { [to, from] } else { [from, to] }
    }

    pub fn signal_name(&self, signal: usize) -> String {
        let port = self.port_name(self.ends(signal)[0].place());
        format!("{port}.{}", Strand::ALL[signal % 3].name())
    }

    /// The links between instances: sender, receiver and latency.
    pub fn inner_links(&self) -> impl Iterator<Item = (usize, usize, Cycle)> {
        self.links.iter().filter_map(|link| match &link.to {
            Receiver::Inbox(to) => Some((link.from.instance, to.instance, link.latency)),
            Receiver::Outlet(_) => None,
        })
    }

    /// Every element of every port of an instance.
    pub fn places(&self, instance: usize) -> impl Iterator<Item = Place> {
        let widths = self.instances[instance].widths.iter().enumerate();
        widths.flat_map(move |(port, &width)| (0..width).map(move |at| (instance, port, at)))
    }

    /// Checks that every port is connected, and returns the wire or link at each.
    pub fn connections(&self) -> Result<BTreeMap<Place, usize>, Error> {
        for instance in &self.instances {
            let misplaced =
                |(at, port): &(usize, &Port)| port.index != *at || instance.widths[*at] == 0;
            if let Some((_, port)) = instance.ports.iter().enumerate().find(misplaced) {
                return Err(no_such_port(instance, port.name, 0));
            }
        }
        let mut connections = BTreeMap::new();
        let mut connect = |end: &End, index: usize| {
            self.check_end(end)?;
            let shared = end.port.direction == Direction::Inbox;
            match connections.insert(end.place(), index) {
                Some(_) if !shared => {
                    Err(Error::ConnectedTwice { port: self.port_name(end.place()) })
                }
                _ => Ok(()),
            }
        };
        for (index, ends) in self.wires.iter().enumerate() {
            ends.iter().try_for_each(|end| connect(end, index))?;
        }
        for (index, link) in self.links.iter().enumerate() {
            connect(&link.from, index)?;
            if let Receiver::Inbox(end) = &link.to {
                connect(end, index)?;
            }
            if link.latency == 0 {
                return Err(Error::NoDelay { port: self.port_name(link.from.place()) });
            }
        }
        self.unlinked.iter().try_for_each(|end| self.check_end(end))?;
        let unlinked: BTreeSet<Place> = self.unlinked.iter().map(End::place).collect();
        let ports: Vec<String> = (0..self.instances.len())
            .flat_map(|instance| self.places(instance))
            .filter(|place| !connections.contains_key(place) && !unlinked.contains(place))
            .map(|place| self.port_name(place))
            .collect();
        if ports.is_empty() { Ok(connections) } else { Err(Error::Unconnected { ports }) }
    }

    fn check_end(&self, end: &End) -> Result<(), Error> {
        let instance = &self.instances[end.instance];
        let Element { index, name, at } = end.element;
        let matches = |port: &Port| {
            (port.name, port.direction, port.carries)
                == (name, end.port.direction, end.port.carries)
        };
        match instance.ports.get(index).is_some_and(matches) && at < instance.widths[index] {
            true => Ok(()),
            false => Err(no_such_port(instance, name, at)),
        }
    }

    /// Turns every instance's dependencies into edges between signals.
    pub fn paths(&self, connections: &BTreeMap<Place, usize>) -> Result<Paths, Error> {
        let mut paths: Paths = vec![None; 3 * self.wires.len()];
        for (index, instance) in self.instances.iter().enumerate() {
            // Gives the signal's number, and whether this instance drives it.
            let resolve = |Signal { element, strand }: Signal| {
                let missing = || no_such_port(instance, element.name, element.at);
                let port = instance.ports.get(element.index).ok_or_else(missing)?;
                let wire = connections.get(&(index, element.index, element.at));
                let wired = matches!(port.direction, Direction::In | Direction::Out);
                let wire =
                    wire.filter(|_| wired && port.name == element.name).ok_or_else(missing)?;
                Ok::<_, Error>((strand.of(*wire), port.direction == strand.driver()))
            };
            let name = |Signal { element, strand }: Signal| {
                format!("{}.{}", self.port_name((index, element.index, element.at)), strand.name())
            };
            for (output, inputs) in &instance.dependencies.0 {
                let bad = |input| Error::BadDependency { output: name(*output), input };
                let (driven, true) = resolve(*output)? else {
                    return Err(bad("anything".to_owned()));
                };
                let causes = paths[driven].get_or_insert_default();
                for &input in inputs {
                    let (cause, false) = resolve(input)? else { return Err(bad(name(input))) };
                    causes.push(cause);
                }
            }
        }
        Ok(paths)
    }
}

fn no_such_port(instance: &Instance, name: &str, at: usize) -> Error {
    let port = if at == 0 { name.to_owned() } else { format!("{name}[{at}]") };
    Error::NoSuchPort { component: instance.name.clone(), port }
}
