//! From a model to components and their connections.

use std::ops::Range;

use coreswap_adapters::CachedAdapter;
use coreswap_emu::isa::Arch;
use coreswap_emu::memory::Space;
use coreswap_emu::ports::Cores;
use coreswap_sim::{Builder, Component, Handle, Options, Outlet, Simulator};

use super::boarded::Boarded;
use super::fabric::Fabric;
use super::fused::Fused;
use super::wired::{self, CorePorts, NearPorts};
use crate::check::{Checks, Judge};
use crate::model::{Family, Model};
use crate::near::{Caches, Call, Exposed, Gate, Near, Pair, Perfect, Post, TO_SYSTEM, Trace};

/// Finds a part of a component between cycles, and wakes that component.
pub type Reach<T> = Box<dyn for<'a> Fn(&'a mut Simulator) -> &'a mut T>;

/// How to build a model. Nothing here changes a result.
#[derive(Clone, Copy)]
pub struct Way {
    /// Fuse cores with their near memory, and run like components in one call.
    pub vectorize: bool,
    pub check: bool,
    /// Use cores that a debugger can look into. All must be soft and in-order.
    pub debug: bool,
    /// The threads. The kernel's other options follow from the fields above.
    pub kernel: Options,
}

pub struct Assembly<'a> {
    builder: Builder,
    model: &'a Model,
    arch: Arch,
    /// Each core's memory.
    spaces: &'a [Space],
    way: Way,
    checks: Option<Checks>,
    fabric: Option<Fabric>,
    /// PERF's memory, once cores have been wired to it.
    perfect: Option<Handle<NearPorts<Perfect>>>,
    calls: Outlet<Call>,
    nears: Vec<Reach<dyn Exposed>>,
    seats: Vec<(usize, usize)>,
}

/// A model that is ready to run.
pub struct Assembled {
    pub simulator: Simulator,
    pub calls: Outlet<Call>,
    pub nears: Vec<Reach<dyn Exposed>>,
    /// For each core, its near memory and its index there.
    pub seats: Vec<(usize, usize)>,
    judge: Option<Judge>,
}

impl<'a> Assembly<'a> {
    pub fn new(model: &'a Model, arch: Arch, spaces: &'a [Space], way: Way) -> Self {
        let mut builder = Builder::new();
        let fabric = Fabric::add(&mut builder, model, way.vectorize);
        let (calls, checks) = (builder.outlet(), way.check.then(|| Checks::new(model)));
        let seats = vec![(0, 0); model.cores];
        Self {
            builder,
            model,
            arch,
            spaces,
            way,
            checks,
            fabric,
            perfect: None,
            calls,
            nears: Vec::new(),
            seats,
        }
    }

    /// Whether so many cores can be one component with PERF's memory, which takes them all.
    pub fn fuses_all(&self, cores: usize) -> bool {
        self.way.vectorize && self.model.family == Family::Perf && cores == self.model.cores
    }

    /// Adds all the cores of a model that [`Assembly::fuses_all`].
    pub fn attach_all<C: Cores>(&mut self, name: &str, cores: C) -> Reach<C> {
        let all: Vec<usize> = (0..self.model.cores).collect();
        self.fuse(name, cores, self.perfect(&all), &all, None)
    }

    /// Adds the cores of boards, under the model's numbers for them, which must rise.
    pub fn attach<C: Cores>(&mut self, name: &str, cores: C, numbers: &[usize]) -> Reach<C> {
        self.attach_with::<C, Vec<Pair>>(name, cores, numbers, None)
    }

    /// As [`Assembly::attach`] for one soft core, whose caches are then a step closer.
    pub fn attach_one<C: Cores>(&mut self, core: C, number: usize) -> Reach<C> {
        self.attach_with::<C, [Pair; 1]>(&format!("core{number}"), core, &[number], Some(number))
    }

    /// Adds cores that have their caches with them.
    pub fn attach_cached(&mut self, adapter: CachedAdapter) -> Reach<CachedAdapter> {
        let numbers = adapter.numbers();
        let gates = numbers.iter().map(|&core| Gate::new(core, self.arch)).collect();
        let boarded = Boarded::new(adapter, gates, self.post(&numbers));
        let boarded = self.builder.add("boards", boarded);
        self.place(boarded, None);
        self.link(
            boarded,
            &numbers,
            Box::new(move |simulator| simulator.get_mut::<Boarded>(boarded)),
        );
        Box::new(move |simulator| &mut simulator.get_mut(boarded).adapter)
    }

    /// Soft cores belong to a tile. Boards have none, and keep their drivers on the main thread.
    fn place<C>(&mut self, cores: Handle<C>, tile: Option<usize>) {
        match tile {
            Some(tile) => self.builder.guide(cores, tile),
            None => self.builder.pin(cores),
        }
    }

    fn attach_with<C: Cores, P>(
        &mut self,
        name: &str,
        cores: C,
        numbers: &[usize],
        tile: Option<usize>,
    ) -> Reach<C>
    where
        P: TryFrom<Vec<Pair>>,
        Caches<P>: Near,
    {
        if self.fuses_all(numbers.len()) {
            return self.attach_all(name, cores);
        }
        if !self.way.vectorize || self.model.family == Family::Perf {
            return self.wire(name, cores, numbers, tile);
        }
        let pairs: Vec<Pair> = numbers.iter().map(|&core| self.pair(core)).collect();
        let Ok(pairs) = P::try_from(pairs) else { unreachable!("`P` suits the number of cores") };
        self.fuse(name, cores, Caches::new(pairs, self.post(numbers)), numbers, tile)
    }

    fn post(&self, numbers: &[usize]) -> Post {
        Post::new(self.checks.as_ref().map(|checks| checks.witness(numbers, self.spaces)))
    }

    fn perfect(&self, all: &[usize]) -> Perfect {
        Perfect::new(self.arch, self.model, self.spaces, self.post(all))
    }

    fn pair(&self, core: usize) -> Pair {
        Pair::new(core, self.arch, self.model, &self.spaces[core])
    }

    fn fuse<C: Cores, N: Near>(
        &mut self,
        name: &str,
        cores: C,
        near: N,
        numbers: &[usize],
        tile: Option<usize>,
    ) -> Reach<C> {
        let fused = self.builder.add(name, Fused::new(cores, near));
        self.place(fused, tile);
        self.link(fused, numbers, Box::new(move |simulator| &mut simulator.get_mut(fused).near));
        Box::new(move |simulator| &mut simulator.get_mut(fused).cores)
    }

    fn wire<C: Cores>(
        &mut self,
        name: &str,
        cores: C,
        numbers: &[usize],
        tile: Option<usize>,
    ) -> Reach<C> {
        let ports = self.builder.add(name, CorePorts::new(cores));
        self.place(ports, tile);
        for (index, &core) in numbers.iter().enumerate() {
            if self.fabric.is_none() {
                let memory = self.perfect.unwrap_or_else(|| {
                    let all: Vec<usize> = (0..self.model.cores).collect();
                    self.add_near("memory", self.perfect(&all), &all)
                });
                self.perfect = Some(memory);
                wired::join(&mut self.builder, (ports, index), (memory, core));
            } else {
                let caches = Caches::new([self.pair(core)], self.post(&[core]));
                let caches = self.add_near(&format!("core{core}.l1"), caches, &[core]);
                self.builder.guide(caches, core);
                wired::join(&mut self.builder, (ports, index), (caches, 0));
            }
        }
        Box::new(move |simulator| &mut simulator.get_mut(ports).cores)
    }

    fn add_near<N: Near>(
        &mut self,
        name: &str,
        near: N,
        numbers: &[usize],
    ) -> Handle<NearPorts<N>> {
        let ports = self.builder.add(name, NearPorts::new(near, numbers.len()));
        self.link(ports, numbers, Box::new(move |simulator| simulator.get_mut(ports).near()));
        ports
    }

    /// Links a component that holds the near memory of some cores to the rest of the machine.
    fn link(
        &mut self,
        holder: Handle<impl Component>,
        numbers: &[usize],
        near: Reach<dyn Exposed>,
    ) {
        let model = self.model;
        self.builder.link_out(holder, TO_SYSTEM, &self.calls, model.os_latency);
        if let Some(fabric) = &self.fabric {
            fabric.link(&mut self.builder, model, holder, numbers);
        }
        for (index, &core) in numbers.iter().enumerate() {
            self.seats[core] = (self.nears.len(), index);
        }
        self.nears.push(near);
    }

    pub fn finish(self) -> Result<Assembled, coreswap_sim::Error> {
        let options = self.way.kernel.vectorize(self.way.vectorize).check(self.way.check);
        let Self { builder, calls, nears, seats, checks, .. } = self;
        let judge = checks.map(|checks| checks.judge);
        Ok(Assembled { simulator: builder.build(options)?, calls, nears, seats, judge })
    }
}

impl Assembled {
    pub fn gate(&mut self, core: usize) -> &mut Gate {
        let (near, index) = self.seats[core];
        self.nears[near](&mut self.simulator).gate(index)
    }

    /// Passes on that the system has written `addrs` of a space, or given them other rights.
    pub fn tell_caches(&mut self, space: u16, addrs: &Range<u32>, remapped: bool) {
        if let Some(judge) = &self.judge {
            judge.changed_by_system(self.simulator.now(), space, addrs);
        }
        for reach in &self.nears {
            let near = reach(&mut self.simulator);
            near.unreserve(space, addrs);
            if remapped {
                near.remap(space, addrs);
            }
        }
    }

    pub fn trace_hash(&mut self) -> u64 {
        Trace::fold((0..self.seats.len()).map(|core| self.gate(core).trace))
    }
}
