//! Ending a run that cannot go on, and saying where the cores are.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use coreswap_emu::isa::Design;
use coreswap_emu::ports::Cores;
use coreswap_emu::sampling::{Loop, PERIOD, Place, Sampled, Spin, Watcher};
use coreswap_emu::system::{LoadError, Outcome, Request, System};
use coreswap_sim::{Cycle, NEVER, Simulator};

use super::lookout::{Finding, LONG_STILL, Lookout};
use super::{Event, Machine, MachineError};
use crate::l1_subsystem::Call;
use crate::model::Model;
use crate::standstill::{self, Standing};

/// From the cycle of a finding to the end of the run. A board may take two windows of 2^16 cycles to
/// tell what it saw, and nothing may have passed the end by then.
const GRACE: Cycle = 3 << 16;

/// Reads the places of some cores, with their numbers.
pub type Locator = Box<dyn Fn(&mut Simulator) -> Vec<(usize, Place)>>;

/// The machine's side of the [`Lookout`].
pub struct Progress {
    lookout: Arc<Lookout>,
    /// Whether stuck cores end the run.
    ends_stuck: bool,
    /// A device can write memory at any time, so no wait is hopeless.
    has_devices: bool,
    /// When the run is to end, the first core that it is about, and why.
    verdict: Option<(Cycle, usize, Outcome)>,
}

/// The cycles in which any working core gets through the firmware: it may take 65,535 to start, and then
/// each of its misses may wait for one of every other core.
fn patience(model: &Model) -> Cycle {
    let memory = model.l2_latency
        + model.memory_latency
        + model.memory_interval
        + model.banks.activate
        + model.banks.precharge;
    let way = model.link_latency + model.bus_latency + 64 * model.mesh_latency;
    let miss = memory + way + u64::from(model.line_size);
    (3 << 15) + model.os_latency + 64 * model.cores as u64 * miss
}

impl Progress {
    pub fn new(model: &Model) -> Self {
        let lookout = Arc::new(Lookout::new(model.cores, patience(model)));
        Self { lookout, ends_stuck: false, has_devices: !model.devices.is_empty(), verdict: None }
    }

    pub fn watcher(&self) -> Arc<dyn Watcher> {
        self.lookout.clone()
    }

    pub fn introduce(&self, system: &mut System, core: usize, design: Design) {
        system.introduce(core, design);
        if design != Design::InOrder {
            self.lookout.log().doubt(core);
        }
    }

    /// The cycle in which the run is to end.
    pub fn deadline(&self) -> Cycle {
        self.verdict.as_ref().map_or(NEVER, |&(cycle, ..)| cycle)
    }

    /// Takes the calls that are about to be served. Returns whether any can bear on a core that has work,
    /// which those from a program that has ended cannot.
    pub fn hear(&self, system: &mut System, now: Cycle, calls: &[Call]) -> bool {
        let mut log = self.lookout.log();
        for &Call { core, ref request } in calls {
            let stage = log.called(core, now, matches!(request, Request::Doorbell(_)));
            stage.into_iter().for_each(|stage| system.set_stage(core, stage));
        }
        calls.iter().any(|call| !system.has_ended(call.core))
    }

    pub fn resumed(&self, core: usize, now: Cycle, pc: u32) {
        self.lookout.log().resumed(core, now, pc);
    }

    /// For after the system has acted.
    pub fn disturb(&self, system: &System, now: Cycle) {
        let due = self.has_devices || system.next_timer().is_some();
        self.lookout.log().disturb(now, due, |core| system.is_idle(core));
    }

    /// The earliest verdict stands, and of those the lowest core's, in whatever order they come.
    fn decide(&mut self, at: Cycle, core: usize, outcome: Outcome) {
        let end = at.saturating_add(GRACE);
        if self.verdict.as_ref().is_none_or(|&(other, first, _)| (end, core) < (other, first)) {
            self.verdict = Some((end, core, outcome));
        }
    }
}

/// Finds soft cores.
pub fn locator<C: Cores>(
    reach: impl Fn(&mut Simulator) -> &mut Sampled<C> + 'static,
    numbers: Vec<usize>,
) -> Locator {
    Box::new(move |simulator| {
        let cores = reach(simulator);
        let place = |index| cores.pc(index).map_or(Place::Unknown, Place::Pc);
        numbers.iter().copied().zip((0..).map(place)).collect()
    })
}

impl Machine {
    /// Refuses a program that is built for more than a core in Verilog has.
    pub fn check_builds(&self) -> Result<(), LoadError> {
        self.system.check_builds()
    }

    /// Refuses a program that is certain to run an instruction that its core lacks and cannot trap on.
    pub fn check_extensions(&self, limit: Cycle) -> Result<(), LoadError> {
        self.system.check_extensions(limit)
    }

    /// Makes such cores stop at such instructions, if `tripwires` may change what their boards are sent.
    /// Returns a warning if that leaves any that might run one wrongly.
    pub fn guard_extensions(&self, tripwires: bool) -> Option<String> {
        let cores = 0..self.model.seats.len();
        let lay = |core| self.system.tripwires(core).filter(|_| tripwires);
        let laid = self.progress.lookout.tripwires.get_or_init(|| cores.clone().map(lay).collect());
        cores.filter(|&core| laid[core].is_none()).find_map(|core| self.system.unguarded(core))
    }

    /// From now on, notices cores that cannot go on. Stuck ones end the run if `ends_stuck`, and else earn a
    /// notice. `attention` is the flag that [`Machine::run`] will be given.
    pub fn watch(&mut self, attention: Arc<AtomicBool>, ends_stuck: bool) {
        self.progress.lookout.attention.get_or_init(|| attention);
        self.progress.ends_stuck = ends_stuck;
        self.progress.disturb(&self.system, self.now());
    }

    /// The next cycle in which to ask which cores sleep. Those are not run, so no sampler sees them.
    pub(super) fn next_roll_call(&self) -> Cycle {
        let lookout = &self.progress.lookout;
        if !self.wiring.may_sleep
            || self.system.next_timer().is_some()
            || lookout.attention.get().is_none()
            || lookout.log().was_stuck
        {
            return NEVER;
        }
        (self.now() / PERIOD + 1).saturating_mul(PERIOD)
    }

    /// Tells the lookout of the cores that sleep. The calls of this cycle must have been served.
    pub(super) fn call_roll(&mut self, limit: Cycle) -> Result<(), MachineError> {
        let now = self.now();
        let has_news = !self.effects.is_empty() || self.system.next_timer().is_some();
        if has_news || self.wiring.changed_at == now {
            return Ok(());
        }
        let is_still = self.next_busy() == NEVER;
        let devices_rest = self.model.devices.are_at_rest(&self.model.simulator, now);
        let sleepers = self.sleepers()?;
        let all_sleep = self.progress.lookout.log().asleep(now, &sleepers, devices_rest);
        if is_still && !all_sleep && limit == NEVER {
            return Err(MachineError::Stuck(now));
        }
        Ok(())
    }

    /// For each core, its place if it waits for an interrupt.
    fn sleepers(&mut self) -> Result<Vec<Option<Place>>, MachineError> {
        let pcs = self.model.sockets.sleepers(&mut self.model.simulator);
        let mut pcs = pcs.inspect_err(|_| self.failed = true).map_err(MachineError::Core)?;
        for (reach, numbers) in &self.boards.adapters {
            let own = reach(&mut self.model.simulator).sleepers();
            let own = own.inspect_err(|_| self.failed = true)?;
            numbers.iter().zip(own).for_each(|(&core, pc)| pcs[core] = pc);
        }
        Ok(pcs.into_iter().map(|pc| Some(Place::Spins(Spin::new(pc?, Loop::Wait)))).collect())
    }

    /// Acts on what the lookout has found.
    pub(super) fn check_progress(&mut self) -> Option<Event> {
        let (now, Self { progress, system, .. }) = (self.now(), self);
        loop {
            let Some(finding) = progress.lookout.log().findings.pop() else { break };
            match finding {
                Finding::Stuck(at, places) if progress.ends_stuck => {
                    progress.decide(
                        at,
                        0,
                        Outcome::Deadlock(standstill::describe(system, &places)),
                    );
                }
                Finding::Stuck(..) => return Some(Event::Notice(standstill::RUNS_ON.to_owned())),
                Finding::NeverStarted { at, core, stage, cycles, place } => {
                    progress.decide(at, core, system.never_started(core, stage, cycles, place));
                }
                Finding::Suspect(periods, places) => {
                    if periods == LONG_STILL || standstill::seem_parked(system, &places) {
                        progress.lookout.log().suspect_no_more();
                        return Some(Event::Notice(standstill::suspect(system, &places)));
                    }
                }
            }
        }
        progress.verdict.take_if(|(end, ..)| *end <= now).map(|(.., outcome)| Event::Ended(outcome))
    }

    /// Where the cores are. It wakes them, so it is only for the end of a run.
    pub fn standing(&mut self) -> Standing {
        if let Some(places) = &self.progress.lookout.log().stuck {
            return Standing::stuck(&self.system, places);
        }
        let (simulator, mut places) =
            (&mut self.model.simulator, vec![Place::Unknown; self.model.seats.len()]);
        for (reach, numbers) in &self.boards.adapters {
            let adapter = reach(simulator);
            numbers
                .iter()
                .enumerate()
                .for_each(|(index, &core)| places[core] = adapter.place(index));
        }
        if let Some(reach) = &self.boards.cached {
            let adapter = reach(simulator);
            adapter.numbers().into_iter().for_each(|core| places[core] = adapter.place(core));
        }
        for (core, place) in self.locators.iter().flat_map(|locator| locator(simulator)) {
            places[core] = place;
        }
        if self.wiring.may_sleep && !self.failed {
            let sleepers = self.sleepers().unwrap_or_default();
            places.iter_mut().zip(sleepers).for_each(|(place, own)| *place = own.unwrap_or(*place));
        }
        Standing::going(&self.system, &places)
    }
}
