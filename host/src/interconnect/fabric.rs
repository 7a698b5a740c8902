//! What an interconnect is given to build with, and what it leaves for the agents.

use coreswap_sim::{Builder, Cycle, Handle, Inbox, Outbox};

use crate::coherence::{CacheParts, Directory, HomeRequest, HomeResponse, Slice};
use crate::memory::{Controller, MainMemory, MemoryRequest};
use crate::model::Model;

/// From the L2 deciding that it misses to memory hearing of it.
const L2_TO_MEMORY: Cycle = 1;
/// From a packet leaving a network to its slice of the L2 hearing of it.
pub(super) const NETWORK_TO_L2: Cycle = 1;

/// Makes the parts of each home.
pub(crate) struct HomeParts<'a> {
    pub l2: &'a dyn Fn() -> Option<CacheParts>,
    pub memory: &'a dyn Fn() -> Box<dyn MainMemory>,
}

/// A machine that has yet to get its interconnect.
pub struct Fabric<'a> {
    pub(crate) builder: &'a mut Builder,
    pub(crate) model: &'a Model,
    /// Whether to build the plain way, where there is a faster one too.
    pub(crate) plain: bool,
    pub(crate) parts: HomeParts<'a>,
}

/// Where the agents' links end, once an interconnect is in place.
pub struct Connected {
    /// The port that takes all requests, and the cycles to there.
    pub(super) requests: (Handle<()>, Inbox<HomeRequest>, Cycle),
    /// By agent: the port that its responses leave from, and the cycles from there.
    pub(super) responses: Vec<(Handle<()>, Outbox<HomeResponse>, Cycle)>,
}

impl Connected {
    /// Links the component that holds these agents.
    pub(crate) fn attach<A>(
        &self,
        builder: &mut Builder,
        (holder, outbox, inbox): (Handle<A>, Outbox<HomeRequest>, Inbox<HomeResponse>),
        agents: &[usize],
    ) {
        let (to, port, latency) = self.requests;
        builder.link(holder, outbox, to, port, latency);
        for &agent in agents {
            let (from, port, latency) = self.responses[agent];
            builder.link(from, port, holder, inbox, latency);
        }
    }
}

impl<'a> Fabric<'a> {
    /// The model that is being built. It has a tile for each core.
    pub fn model(&self) -> &'a Model {
        self.model
    }

    /// The kernel's builder, to add components to.
    pub fn builder(&mut self) -> &mut Builder {
        self.builder
    }

    pub(super) fn directory(&self) -> Directory {
        Directory::new(self.model, (self.parts.l2)())
    }

    pub(super) fn add_memory(&mut self, tile: Option<usize>) -> Handle<Controller> {
        let name = tile.map_or("memory".to_owned(), |tile| format!("tile{tile}.memory"));
        self.builder.add(name, Controller::new(tile, (self.parts.memory)()))
    }

    pub(super) fn link_memory<H>(
        &mut self,
        (home, requests, lines): (Handle<H>, Outbox<MemoryRequest>, Inbox<crate::coherence::Line>),
        memory: Handle<Controller>,
    ) {
        self.builder.link(home, requests, memory, Controller::REQUESTS, L2_TO_MEMORY);
        self.builder.link(memory, Controller::LINES, home, lines, self.model.memory_latency);
    }

    /// Gives each tile a slice of the L2 and a memory controller. `link` joins a slice to the network.
    pub(super) fn add_slices(&mut self, mut link: impl FnMut(&mut Builder, usize, Handle<Slice>)) {
        for tile in 0..self.model.cores {
            let slice = Slice::new(tile, self.model, self.directory(), self.patience());
            let slice = self.builder.add(format!("tile{tile}.l2"), slice);
            let memory = self.add_memory(Some(tile));
            self.builder.guide(slice, tile);
            self.builder.guide(memory, tile);
            link(self.builder, tile, slice);
            self.link_memory((slice, Slice::TO_MEMORY, Slice::FROM_MEMORY), memory);
        }
    }

    /// How long the watchdogs of slices and routers wait. Every miss could be served several times in it.
    pub(super) fn patience(&self) -> Cycle {
        let model = self.model;
        let service = model.memory_latency
            + model.memory_interval
            + model.banks.activate
            + model.banks.precharge
            + model.l2_latency
            + model.link_latency
            + 64 * Cycle::from(model.line_size);
        1_000_000 + 64 * (model.agents() * model.mshrs) as Cycle * service
    }
}
