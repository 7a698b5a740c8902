//! From a model to components and their connections.

use std::ops::Range;

use coreswap_adapters::{CachedAdapter, DeviceAdapter};
use coreswap_emu::isa::Arch;
use coreswap_emu::memory::Space;
use coreswap_emu::ports::Cores;
use coreswap_sim::{Builder, Component, Handle, Options, Outlet, Simulator};

use super::boarded::Boarded;
use super::devices::{self, Devices, Holder};
use super::fused::Fused;
use super::pins::{Pinned, Sockets};
use super::registry::Parts;
use super::wired::{self, CorePorts, L1Ports};
use crate::check::{Checks, Judge};
use crate::device::{Body, Setting};
use crate::interconnect::{Connected, Fabric, HomeParts};
use crate::l1_subsystem::{
    Caches, Call, Exposed, FROM_HOME, Guard, L1Subsystem, OwnCaches, Perfect, PrivateCaches,
    RequestQueue, StaleLine, TO_BUS, TO_SYSTEM, Trace, UncachedPort,
};
use crate::model::{CacheChoices, DeviceSpec, Family, MadeOf, Model};

/// Finds a part of a component between cycles, and wakes that component.
pub type Reach<T> = Box<dyn for<'a> Fn(&'a mut Simulator) -> &'a mut T>;

/// How to build a model. Nothing here changes a result.
#[derive(Clone, Copy)]
pub struct BuildOptions {
    /// Fuse cores with their L1 subsystem, and run like components in one call.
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
    parts: &'a Parts,
    arch: Arch,
    /// Each core's memory.
    spaces: &'a [Space],
    build: BuildOptions,
    checks: Option<Checks>,
    own_caches: Option<OwnCaches>,
    /// `None` for perfect caches.
    interconnect: Option<Connected>,
    holders: Vec<Holder>,
    /// PERF's memory, once cores have been wired to it.
    perfect: Option<Handle<L1Ports<Perfect>>>,
    calls: Outlet<Call>,
    subsystems: Vec<Reach<dyn Exposed>>,
    seats: Vec<(usize, usize)>,
    sockets: Sockets,
    /// The boards of the model's devices in Verilog, in order.
    pub device_boards: Vec<DeviceAdapter>,
}

/// A model that is ready to run.
pub struct Assembled {
    pub simulator: Simulator,
    pub calls: Outlet<Call>,
    pub subsystems: Vec<Reach<dyn Exposed>>,
    /// For each core, its L1 subsystem and its index there.
    pub seats: Vec<(usize, usize)>,
    pub sockets: Sockets,
    pub devices: Devices,
    judge: Option<Judge>,
    /// `None` unless a core has one that something else could write behind.
    pub own_caches: Option<OwnCaches>,
}

impl<'a> Assembly<'a> {
    pub fn new(
        (model, parts): (&'a Model, &'a Parts),
        arch: Arch,
        spaces: &'a [Space],
        build: BuildOptions,
    ) -> Self {
        let mut builder = Builder::new();
        let has_parts = model.l2_parts != CacheChoices::default();
        let homes = HomeParts {
            l2: &|| has_parts.then(|| parts.for_cache(model, "l2", model.l2)),
            memory: &|| parts.main_memory(model),
        };
        let fabric = Fabric { builder: &mut builder, model, plain: !build.vectorize, parts: homes };
        let interconnect = parts.interconnect_of(model).map(|chosen| chosen.connect(fabric));
        let (calls, checks) = (builder.outlet(), build.check.then(|| Checks::new(model)));
        let seats = vec![(0, 0); model.cores];
        Self {
            builder,
            model,
            parts,
            arch,
            spaces,
            build,
            checks,
            own_caches: None,
            interconnect,
            holders: Vec::new(),
            perfect: None,
            calls,
            subsystems: Vec::new(),
            seats,
            sockets: Sockets::new(model.cores),
            device_boards: Vec::new(),
        }
    }

    /// Holds every core to the rule for these. It must come before any is attached.
    pub fn guard(&mut self, own_caches: OwnCaches) {
        self.own_caches = Some(own_caches);
    }

    /// Whether so many cores can be one component with PERF's memory, which takes them all.
    pub fn fuses_all(&self, cores: usize) -> bool {
        self.build.vectorize && self.model.family == Family::Perf && cores == self.model.cores
    }

    /// Adds all the cores of a model that [`Assembly::fuses_all`].
    pub fn attach_all<C: Cores>(&mut self, name: &str, cores: C) -> Reach<C> {
        let all: Vec<usize> = (0..self.model.cores).collect();
        self.fuse(name, cores, self.perfect(&all), &all, None)
    }

    /// Adds the cores of boards, under the model's numbers for them, which must rise.
    pub fn attach<C: Cores>(&mut self, name: &str, cores: C, numbers: &[usize]) -> Reach<C> {
        self.attach_with::<C, Vec<PrivateCaches>>(name, cores, numbers, None)
    }

    /// As [`Assembly::attach`] for one core that can run on any thread. Its caches are then a step closer.
    pub fn attach_one<C: Cores>(&mut self, core: C, number: usize) -> Reach<C> {
        self.attach_with::<C, [PrivateCaches; 1]>(
            &format!("core{number}"),
            core,
            &[number],
            Some(number),
        )
    }

    /// Adds cores that have their caches with them.
    pub fn attach_cached(&mut self, adapter: CachedAdapter) -> Reach<CachedAdapter> {
        let numbers = adapter.numbers();
        let uncached = numbers.iter().map(|&core| UncachedPort::new(core, self.arch)).collect();
        let boarded = Boarded::new(adapter, uncached, self.queue(&numbers));
        let boarded = self.builder.add("boards", boarded);
        self.place(boarded, &numbers, None);
        self.link(
            boarded,
            &numbers,
            Box::new(move |simulator| simulator.get_mut::<Boarded>(boarded)),
        );
        Box::new(move |simulator| &mut simulator.get_mut(boarded).adapter)
    }

    /// A core that runs alone belongs to a tile. Boards have none, and keep their drivers on the main thread.
    fn place<C: Component + Pinned>(
        &mut self,
        cores: Handle<C>,
        numbers: &[usize],
        tile: Option<usize>,
    ) {
        self.sockets.add(numbers, Box::new(move |simulator| simulator.get_mut::<C>(cores)));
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
        P: TryFrom<Vec<PrivateCaches>>,
        Caches<P>: L1Subsystem,
    {
        if self.fuses_all(numbers.len()) {
            return self.attach_all(name, cores);
        }
        if !self.build.vectorize || self.model.family == Family::Perf {
            return self.wire(name, cores, numbers, tile);
        }
        let private: Vec<PrivateCaches> = numbers.iter().map(|&core| self.caches(core)).collect();
        let Ok(private) = P::try_from(private) else {
            unreachable!("`P` suits the number of cores")
        };
        self.fuse(name, cores, Caches::new(private, self.queue(numbers)), numbers, tile)
    }

    fn queue(&self, numbers: &[usize]) -> RequestQueue {
        let witness = self.checks.as_ref().map(|checks| checks.witness(numbers, self.spaces));
        let guard = self.own_caches.as_ref().map(|it| Guard::new(it, numbers, self.spaces));
        RequestQueue::new(
            witness,
            guard,
            self.model.devices.iter().map(DeviceSpec::addrs).collect(),
        )
    }

    fn perfect(&self, all: &[usize]) -> Perfect {
        Perfect::new(self.arch, self.model, self.spaces, self.queue(all))
    }

    fn caches(&self, core: usize) -> PrivateCaches {
        let model = self.model;
        let has_parts = model.l1d_parts != CacheChoices::default() || model.mshrs > 1;
        let parts = has_parts.then(|| self.parts.for_cache(model, "l1d", model.l1d));
        PrivateCaches::new(core, self.arch, model, &self.spaces[core], parts)
    }

    fn fuse<C: Cores, N: L1Subsystem>(
        &mut self,
        name: &str,
        cores: C,
        l1s: N,
        numbers: &[usize],
        tile: Option<usize>,
    ) -> Reach<C> {
        let fused = self.builder.add(name, Fused::new(cores, l1s));
        self.place(fused, numbers, tile);
        self.link(fused, numbers, Box::new(move |simulator| &mut simulator.get_mut(fused).l1s));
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
        self.place(ports, numbers, tile);
        for (index, &core) in numbers.iter().enumerate() {
            if self.interconnect.is_none() {
                let memory = self.perfect.unwrap_or_else(|| {
                    let all: Vec<usize> = (0..self.model.cores).collect();
                    self.add_l1s("memory", self.perfect(&all), &all)
                });
                self.perfect = Some(memory);
                wired::join(&mut self.builder, (ports, index), (memory, core));
            } else {
                let caches = Caches::new([self.caches(core)], self.queue(&[core]));
                let caches = self.add_l1s(&format!("core{core}.l1"), caches, &[core]);
                self.builder.guide(caches, core);
                wired::join(&mut self.builder, (ports, index), (caches, 0));
            }
        }
        Box::new(move |simulator| &mut simulator.get_mut(ports).cores)
    }

    fn add_l1s<N: L1Subsystem>(
        &mut self,
        name: &str,
        l1s: N,
        numbers: &[usize],
    ) -> Handle<L1Ports<N>> {
        let ports = self.builder.add(name, L1Ports::new(l1s, numbers.len()));
        self.link(ports, numbers, Box::new(move |simulator| simulator.get_mut(ports).l1s()));
        ports
    }

    /// Links a component that holds the L1 subsystem of some cores to the rest of the machine.
    fn link(&mut self, holder: Handle<impl Component>, numbers: &[usize], l1s: Reach<dyn Exposed>) {
        let model = self.model;
        self.builder.link_out(holder, TO_SYSTEM, &self.calls, model.os_latency);
        if let Some(interconnect) = &self.interconnect {
            interconnect.attach(&mut self.builder, (holder, TO_BUS, FROM_HOME), numbers);
        }
        self.holders.push((holder.untyped(), numbers.to_vec()));
        for (index, &core) in numbers.iter().enumerate() {
            self.seats[core] = (self.subsystems.len(), index);
        }
        self.subsystems.push(l1s);
    }

    pub fn finish(self) -> Result<Assembled, coreswap_sim::Error> {
        let options = self.build.kernel.vectorize(self.build.vectorize).check(self.build.check);
        let Self {
            mut builder,
            model,
            parts,
            arch,
            spaces,
            calls,
            subsystems,
            seats,
            sockets,
            checks,
            own_caches,
            ..
        } = self;
        let judge = checks.map(|checks| checks.judge);
        let mut boards = self.device_boards.into_iter();
        let make = |index, spec: &DeviceSpec| {
            let (line_size, spaces, judge) = (model.line_size, spaces.to_vec(), judge.clone());
            let body = match spec.made_of {
                MadeOf::Rust(kind) => Body::Rust(parts.new_device(model, kind)),
                MadeOf::Verilog { max_wait, .. } => {
                    Body::verilog(boards.next().expect("each has been opened"), arch, max_wait)
                }
            };
            (
                body,
                Setting { index, arch, line_size, spaces, judge, own_caches: own_caches.clone() },
            )
        };
        let devices =
            devices::attach(&mut builder, (model, self.interconnect.as_ref()), &self.holders, make);
        Ok(Assembled {
            simulator: builder.build(options)?,
            calls,
            subsystems,
            seats,
            sockets,
            devices,
            judge,
            own_caches,
        })
    }
}

impl Assembled {
    pub fn uncached(&mut self, core: usize) -> &mut UncachedPort {
        let (l1s, index) = self.seats[core];
        self.subsystems[l1s](&mut self.simulator).uncached(index)
    }

    /// Passes on that the system has written `addrs` of a space, or given them other rights.
    pub fn tell_caches(&mut self, space: u16, addrs: &Range<u32>, remapped: bool) {
        if let Some(judge) = &self.judge {
            judge.changed_by_system(self.simulator.now(), space, addrs);
        }
        for reach in &self.subsystems {
            let l1s = reach(&mut self.simulator);
            l1s.unreserve(space, addrs);
            if remapped {
                l1s.remap(space, addrs);
            }
        }
    }

    /// Fails if a core's own data cache may hold any of `addrs`, which `writer` has just changed.
    pub fn check_own_caches(
        &self,
        writer: &str,
        written: (u16, &Range<u32>),
    ) -> Result<(), StaleLine> {
        self.own_caches.iter().try_for_each(|it| it.written(self.simulator.now(), writer, written))
    }

    pub fn trace_hash(&mut self) -> u64 {
        Trace::fold((0..self.seats.len()).map(|core| self.uncached(core).trace))
    }
}
