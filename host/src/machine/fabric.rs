//! What lies beyond the L1s: a bus with its L2 and memory, or a mesh of tiles.

use coreswap_sim::{Builder, Cycle, Handle};

use crate::coherence::{Bus, Dram, Home, Slice};
use crate::mesh::{Mesh, Replies, Requests};
use crate::model::{Family, Model};
use crate::near::{FROM_HOME, TO_BUS};

/// From the L2 deciding that it misses to memory hearing of it.
const L2_TO_MEMORY: Cycle = 1;
/// From a packet leaving the mesh to its slice of the L2 hearing of it.
const MESH_TO_L2: Cycle = 1;

/// How long the watchdogs of slices and routers wait. Every cache could be served several times in it.
fn patience(model: &Model) -> Cycle {
    let service = model.memory_latency
        + model.memory_interval
        + model.l2_latency
        + model.link_latency
        + 64 * Cycle::from(model.line_size);
    1_000_000 + 64 * model.cores as Cycle * service
}

pub enum Fabric {
    Bus(Handle<Bus>, Handle<Home>),
    Grid(Mesh<Requests>, Mesh<Replies>),
}

impl Fabric {
    /// `None` for PERF. With `vectorize`, each mesh is one component.
    pub fn add(builder: &mut Builder, model: &Model, vectorize: bool) -> Option<Self> {
        match model.family {
            Family::Perf => None,
            Family::Bus => Some(Self::bus(builder, model)),
            Family::Grid => Some(Self::grid(builder, model, vectorize)),
        }
    }

    fn bus(builder: &mut Builder, model: &Model) -> Self {
        let bus = builder.add("bus", Bus::new(model));
        let home = builder.add("l2", Home::new(model));
        let dram = builder.add("memory", Dram::new(None, model));
        builder.link(bus, Bus::TO_HOME, home, Home::FROM_BUS, model.bus_latency);
        builder.link(home, Home::TO_DRAM, dram, Dram::REQUESTS, L2_TO_MEMORY);
        builder.link(dram, Dram::LINES, home, Home::FROM_DRAM, model.memory_latency);
        Self::Bus(bus, home)
    }

    fn grid(builder: &mut Builder, model: &Model, whole: bool) -> Self {
        let patience = patience(model);
        let requests = Mesh::add(builder, model, whole, patience);
        let replies = Mesh::add(builder, model, whole, patience);
        for tile in 0..model.cores {
            let slice = builder.add(format!("tile{tile}.l2"), Slice::new(tile, model, patience));
            let dram = builder.add(format!("tile{tile}.memory"), Dram::new(Some(tile), model));
            builder.guide(slice, tile);
            builder.guide(dram, tile);
            requests.leave(builder, tile, (slice, Slice::REQUESTS), MESH_TO_L2);
            replies.enter(builder, slice, Slice::REPLIES, model.l2_latency);
            builder.link(slice, Slice::TO_DRAM, dram, Dram::REQUESTS, L2_TO_MEMORY);
            builder.link(dram, Dram::LINES, slice, Slice::FROM_DRAM, model.memory_latency);
        }
        Self::Grid(requests, replies)
    }

    /// Links a component that holds the L1s of some cores.
    pub fn link<A>(
        &self,
        builder: &mut Builder,
        model: &Model,
        holder: Handle<A>,
        cores: &[usize],
    ) {
        match self {
            &Self::Bus(bus, home) => {
                builder.link(holder, TO_BUS, bus, Bus::FROM_CORES, model.link_latency);
                // As part of the link, the L2's own latency lengthens every core's window.
                let back = model.l2_latency + model.link_latency;
                for &core in cores {
                    builder.link(home, Home::TO_CORE.at(core), holder, FROM_HOME, back);
                }
            }
            Self::Grid(requests, replies) => {
                requests.enter(builder, holder, TO_BUS, model.link_latency);
                for &core in cores {
                    replies.leave(builder, core, (holder, FROM_HOME), model.link_latency);
                }
            }
        }
    }
}
