//! A model with a program on it: built, run, and served by the system between cycles.

mod assembly;
mod board_predictor;
mod boarded;
mod boards;
mod debug;
mod devices;
mod finish;
mod fused;
mod handover;
mod lockstep;
mod lookout;
mod ooo;
mod pins;
mod placement;
mod probe;
mod progress;
mod registry;
mod soft;
#[cfg(test)]
mod tests;
mod wired;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub use assembly::BuildOptions;
use assembly::{Assembled, Assembly};
use board_predictor::BoardPredictor;
use boards::{Boards, Connected};
use coreswap_adapters::{BoardError, Setup};
use coreswap_emu::isa::{Arch, Design};
use coreswap_emu::system::{Effect, LoadError, Outcome, Request, System};
use coreswap_emu::units::{Family, UnitError, Units};
use coreswap_sim::{Cycle, NEVER, Simulator, Stop};
use debug::DebuggedCores;
use finish::{Tally, tally};
use ooo::OutOfOrderCores;
use pins::{CoreError, WHO_LACKS_PINS, Wiring};
use placement::needs_guard;
pub use placement::{L1Place, Obstacle, Placement, PlacementError, Wishes, board_caches};
use progress::{Locator, Progress};
pub use registry::{MissingPart, Parts};
use soft::{InOrderCores, SoftAssembly};
pub use wired::{DataAnswer, DataRequest, FetchRequest, Instructions};

use crate::l1_subsystem::{Call, OwnCaches, StaleLine};
use crate::model::{Family as ModelFamily, IdleUnitKey, Model};
use crate::totals::Skipped;

#[derive(Debug, thiserror::Error)]
pub enum MachineError {
    #[error(transparent)]
    Board(#[from] BoardError),
    #[error(transparent)]
    Units(#[from] UnitError),
    #[error(transparent)]
    OutOfOrder(#[from] coreswap_emu::ooo::SetupError),
    #[error(transparent)]
    IdleUnit(#[from] IdleUnitKey),
    #[error(
        "core {core} is on a board that holds the in-order core, and the model's is `{kind}`, which \
         is soft only; leave out that backend, or use `--core inorder`"
    )]
    OtherCore { core: usize, kind: &'static str },
    #[error(
        "cycle {cycle}: a {kind} interrupt is for core {core}, which has no pins for it; {WHO_LACKS_PINS}. Use \
         another core or backend, or a program that raises no interrupt"
    )]
    NoPins { cycle: Cycle, core: usize, kind: &'static str },
    #[error(
        "the `{0}` core does not pass on doublewords and compressed instructions, and the program is \
         built for more than RV32IMA; make it use `Hart::ask` and `Hart::fetch_address`, as the \
         example in docs/own-core.md does, or build the program for rv32ima"
    )]
    NarrowCore(&'static str),
    #[error(transparent)]
    Load(#[from] LoadError),
    #[error(transparent)]
    Stale(#[from] StaleLine),
    #[error("{}; use `--l1 host`", Obstacle::OwnCache)]
    Unguarded,
    #[error(transparent)]
    Core(CoreError),
    #[error(transparent)]
    Kernel(#[from] coreswap_sim::Error),
    #[error(
        "after cycle {0}, every component waits for another; this is a bug in coreswap, please \
         report it"
    )]
    Stuck(Cycle),
}

/// Why [`Machine::run`] returned.
pub enum Event {
    Ended(Outcome),
    ReachedLimit,
    /// The system has something to tell the user. The run may go on.
    Notice(String),
    /// The caller's flag was raised. The run may go on.
    Attention,
}

pub struct Machine {
    model: Assembled,
    system: System,
    boards: Boards,
    /// By core, whether it is in Verilog.
    is_rtl: Vec<bool>,
    tallies: Vec<Tally>,
    locators: Vec<Locator>,
    progress: Progress,
    wiring: Wiring,
    out_of_order: OutOfOrderCores,
    debugged: DebuggedCores,
    board_predictors: Vec<(usize, BoardPredictor)>,
    calls: Vec<Call>,
    /// What the system has asked for and the machine has not yet done, last first.
    effects: Vec<Effect>,
    failed: bool,
    /// What a fast-forward has run, and by core, those that have yet to take over from it.
    skipped: Option<Skipped>,
    newcomers: Vec<Option<handover::Newcomer>>,
}

impl Machine {
    pub fn new(
        (model, parts): (&Model, &Parts),
        mut system: System,
        placement: Placement,
        setup: &Setup,
        build: BuildOptions,
    ) -> Result<Self, MachineError> {
        let units = Units::new(&setup.units, setup.params)?;
        let spaces: Vec<_> = (0..model.cores).map(|core| system.space_of(core).clone()).collect();
        let progress = Progress::new(model);
        let divides = build.vectorize && model.family != ModelFamily::Perf && !placement.lockstep;
        let connected =
            Connected::new((placement.boards, placement.cached), divides, setup, &spaces)?;
        let mut effects: Vec<_> = connected.notices().into_iter().map(Effect::Notice).collect();
        let mut designs = Vec::new();
        for (core, design, features) in connected.cores() {
            progress.introduce(&mut system, core, design);
            system.describe(core, features)?;
            designs.push((core, design));
        }
        let mut misgivings =
            designs.iter().map(|&(core, _)| Vec::from_iter(system.misgivings(core)));
        effects
            .extend(misgivings.find(|it| !it.is_empty()).into_iter().flatten().map(Effect::Notice));
        let mut assembly = Assembly::new((model, parts), setup.arch, &spaces, build);
        assembly.device_boards = placement.devices;
        let mut caches =
            designs.iter().filter_map(|&(core, _)| system.features(core).data_cache.as_ref());
        if caches.any(|cache| needs_guard(model, system.tohost(0), cache)) {
            if connected.has_caches() {
                return Err(MachineError::Unguarded);
            }
            assembly.guard(OwnCaches::new(&system, model.cores));
        }
        let mut soft = SoftAssembly {
            assembly: &mut assembly,
            arch: setup.arch,
            watcher: progress.watcher(),
            locators: Vec::new(),
        };
        let out_of_order = OutOfOrderCores::attach(&mut soft, (model, parts), &units, build.check)?;
        let mut in_order = &placement.soft[model.out_of_order_cores()..];
        let (mut debugged, predictor) =
            (DebuggedCores::default(), || parts.own_predictor(model, "core.predictor"));
        if build.debug {
            debugged = DebuggedCores::attach(&mut soft, model.cores, setup, &units, &predictor);
            in_order = &[];
        }
        let tallies = match parts.own_core(model) {
            Some(own) => {
                let needs_gc = setup.arch == Arch::Rv64 || setup.beyond_rv32ima;
                if needs_gc && !in_order.is_empty() && !(own.runs_gc)(setup.arch, model) {
                    return Err(MachineError::NarrowCore(model.own_core().unwrap_or_default()));
                }
                in_order.iter().map(|&core| (own.attach)(&mut soft, model, core)).collect()
            }
            None => {
                let (params, units, predictor) = (setup.params, &units, &predictor);
                setup.arch.visit(InOrderCores {
                    soft: &mut soft,
                    numbers: in_order,
                    params,
                    units,
                    predictor,
                })
            }
        };
        let SoftAssembly { watcher, locators, .. } = soft;
        let boards =
            connected.attach(&mut assembly, &watcher, placement.lockstep.then_some(&system));
        if placement.soft.is_empty() && designs.iter().all(|core| core.1 != Design::InOrder) {
            model.check_unchanged(Family::MulDiv, "cores in Verilog have their own units")?;
        }
        if let Some(kind) = model.own_core()
            && let Some(&(core, _)) = designs.iter().find(|(_, design)| *design == Design::InOrder)
        {
            return Err(MachineError::OtherCore { core, kind });
        }
        let (wiring, model) = (Wiring::new(model), assembly.finish()?);
        let mut machine = Self {
            model,
            system,
            boards,
            is_rtl: (0..spaces.len())
                .map(|core| designs.iter().any(|it| it.0 == core && it.1 != Design::InOrder))
                .collect(),
            tallies,
            locators,
            progress,
            wiring,
            out_of_order,
            debugged,
            board_predictors: placement.predictors,
            calls: Vec::new(),
            effects,
            failed: false,
            skipped: None,
            newcomers: Vec::new(),
        };
        machine.strap()?;
        machine.warn_of_missing_pins();
        Ok(machine)
    }

    pub fn now(&self) -> Cycle {
        self.model.simulator.now()
    }

    pub fn simulator(&self) -> &Simulator {
        &self.model.simulator
    }

    /// The next cycle in which anything happens, once a run has reached its limit.
    pub fn next_busy(&self) -> Cycle {
        self.simulator().next_busy().min(self.next_timer())
    }

    /// The next cycle in which a sleeping thread wakes.
    pub fn next_timer(&self) -> Cycle {
        self.system.next_timer().map_or(NEVER, |timer| timer.saturating_sub(self.epoch()))
    }

    /// The threads of the schedule.
    pub fn threads(&self) -> usize {
        self.model.simulator.threading().threads
    }

    /// Simulates until something happens that the caller should know of.
    pub fn run(&mut self, limit: Cycle, attention: &AtomicBool) -> Result<Event, MachineError> {
        loop {
            if let Some(event) = self.apply_effects()?.or_else(|| self.check_progress()) {
                return Ok(event);
            }
            let before = self.now();
            if before >= limit {
                return Ok(Event::ReachedLimit);
            }
            // An interrupted system call has no answer, so time would jump past the interruption.
            if attention.load(Relaxed) {
                return Ok(Event::Attention);
            }
            let roll_call = self.next_roll_call();
            let until = self.next_timer().min(limit).min(self.progress.deadline()).min(roll_call);
            let stop = self.model.simulator.run_unless(until, attention);
            match stop.inspect_err(|_| self.failed = true)? {
                Stop::Interrupted => return Ok(Event::Attention),
                _ if self.now() == NEVER => return Err(MachineError::Stuck(before)),
                _ => self.serve_calls()?,
            }
            if self.now() == roll_call {
                self.call_roll(limit)?;
            }
        }
    }

    /// Every component and board has stopped at this cycle, so the system may touch anything.
    fn serve_calls(&mut self) -> Result<(), MachineError> {
        let now = self.epoch().saturating_add(self.now());
        for (space, addrs) in self.model.devices.transfer(&mut self.model.simulator) {
            self.model.check_own_caches("a device", (space, &addrs))?;
            self.model.tell_caches(space, &addrs, false);
        }
        self.drive_from_devices()?;
        let Assembled { simulator, calls, .. } = &mut self.model;
        self.calls.extend(std::iter::from_fn(|| simulator.take(calls)));
        self.calls.sort_by_key(|call| call.core);
        self.take_rings();
        // Devices leave memory alone, which spares boards a round trip for each character printed.
        let on_memory = |call: &Call| !matches!(call.request, Request::Device { .. });
        let timer = self.system.next_timer().is_some_and(|timer| timer <= now);
        let needs_memory = timer || self.calls.iter().any(on_memory);
        let mut calls = std::mem::take(&mut self.calls);
        let disturbs =
            self.progress.hear(&mut self.system, self.model.simulator.now(), &calls) || timer;
        calls.retain(|call| {
            !(matches!(call.request, Request::Doorbell(_)) && self.greet(call.core))
        });
        let serve = |system: &mut System, effects: &mut Vec<Effect>| {
            for Call { core, request } in calls.drain(..) {
                system.serve(now, core, request, effects);
            }
            system.tick(now, effects);
        };
        if needs_memory {
            self.with_memory(serve)?
        } else {
            self.with_system(serve)
        }
        if disturbs {
            self.progress.disturb(&self.system, self.now());
        }
        self.calls = calls;
        Ok(())
    }

    /// Takes the rings that only send a core to its own firmware. Any ring empties its own data cache.
    fn take_rings(&mut self) {
        let Self { calls, model, system, .. } = self;
        calls.retain(|&Call { core, ref request }| {
            let Request::Doorbell(_) = request else { return true };
            model.own_caches.iter().for_each(|caches| caches.empty(core));
            system.redirect(core).map(|context| model.uncached(core).resume(context)).is_none()
        });
    }

    /// Lets `act` read and write guest memory in no simulated time, wherever its newest lines are.
    /// It lists what it has changed, and the caches follow before the next cycle.
    ///
    /// Every component must have stopped at this cycle, which [`Event::Attention`] does not ensure.
    pub fn with_memory<T>(
        &mut self,
        act: impl FnOnce(&mut System, &mut Vec<Effect>) -> T,
    ) -> Result<T, MachineError> {
        if let Some(reach) = &self.boards.cached {
            reach(&mut self.model.simulator).collect().inspect_err(|_| self.failed = true)?;
        }
        Ok(self.with_system(act))
    }

    fn with_system<T>(&mut self, act: impl FnOnce(&mut System, &mut Vec<Effect>) -> T) -> T {
        self.effects.reverse();
        let outcome = act(&mut self.system, &mut self.effects);
        self.effects.reverse();
        outcome
    }

    fn apply_effects(&mut self) -> Result<Option<Event>, MachineError> {
        while let Some(effect) = self.effects.pop() {
            if let Effect::Written(space, addrs) | Effect::Remapped(space, addrs) = &effect {
                self.model.check_own_caches("the system", (*space, addrs))?;
            }
            match effect {
                Effect::Resume { core, context } => self.resume(core, context),
                Effect::Answer { core, lanes } => self.model.uncached(core).answer(lanes.into()),
                Effect::AnswerDouble { core, lanes } => self.model.uncached(core).answer(lanes),
                Effect::Pins { core, pins } => self.drive_from_system(core, pins)?,
                Effect::Written(space, addrs) => self.model.tell_caches(space, &addrs, false),
                Effect::Remapped(space, addrs) => self.model.tell_caches(space, &addrs, true),
                Effect::Notice(text) => return Ok(Some(Event::Notice(text))),
                Effect::End(outcome) => return Ok(Some(Event::Ended(outcome))),
                other => unreachable!("coreswap-emu is pinned to this version, yet asks {other:?}"),
            }
        }
        Ok(None)
    }
}
