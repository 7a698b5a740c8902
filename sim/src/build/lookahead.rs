//! How soon one group of components can affect another.

use petgraph::graph::DiGraph;
use petgraph::visit::DfsPostOrder;

use super::netlist::{Netlist, Receiver};
use crate::{Cycle, NEVER};

/// Entry `[to][from]` is the fewest cycles from `from` acting to `to` noticing.
pub fn distances(netlist: &Netlist, groups: usize) -> Vec<Vec<Cycle>> {
    let group = |instance: usize| netlist.instances[instance].group;
    let mut distance = vec![vec![NEVER; groups]; groups];
    let mut edge = |from: usize, to: usize, cycles: Cycle| {
        distance[to][from] = distance[to][from].min(cycles);
    };
    for [from, to] in &netlist.wires {
        edge(group(from.instance), group(to.instance), 0);
        edge(group(to.instance), group(from.instance), 0);
    }
    for link in &netlist.links {
        let from = group(link.from.instance);
        match &link.to {
            Receiver::Inbox(to) => edge(from, group(to.instance), link.latency),
            // Whoever empties an outlet may touch any component.
            Receiver::Outlet(_) => (0..groups).for_each(|to| edge(from, to, link.latency)),
        }
    }
    for via in 0..groups {
        for to in 0..groups {
            for from in 0..groups {
                let detour = distance[via][from].saturating_add(distance[to][via]);
                distance[to][from] = distance[to][from].min(detour);
            }
        }
    }
    distance
}

/// The groups in an order that follows the links, as far as their loops allow.
pub fn link_order(netlist: &Netlist, groups: usize) -> Vec<usize> {
    let group = |instance: usize| netlist.instances[instance].group as u32;
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<_> = (0..groups).map(|_| graph.add_node(())).collect();
    for (from, to, _) in netlist.inner_links() {
        graph.update_edge(group(from).into(), group(to).into(), ());
    }
    let (mut search, mut order) = (DfsPostOrder::empty(&graph), Vec::new());
    for root in nodes {
        search.move_to(root);
        order.extend(std::iter::from_fn(|| search.next(&graph)).map(|node| node.index()));
    }
    order.reverse();
    order
}
