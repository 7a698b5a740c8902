//! Gathers what is [seen](coreswap_emu::sampling) of the cores, and finds when a run cannot go on.
//!
//! Sightings come late, by up to a window and in any order. So a finding rests only on the cycles that they
//! bear, and makes no component stop before it is certain.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use coreswap_emu::mailbox::FIRMWARE;
use coreswap_emu::sampling::{PERIOD, Place, SPAN, Sighting, Watcher};
use coreswap_emu::system::{Stage, Tripwires};
use coreswap_sim::{Cycle, NEVER};

/// No two cores are ever so many spans apart.
const SPANS_KEPT: usize = 40;
/// After so many periods without a sign of work, a core in Verilog is suspect wherever it is.
pub const LONG_STILL: u32 = 64;
/// A core's first request outside the firmware shares this block with where it was sent.
const LANDING: u32 = 1 << 10;

/// Why a run should end, or the user hear of it.
#[derive(Clone)]
pub enum Finding {
    /// Every core with work spun through the span that ends here.
    Stuck(Cycle, Vec<Place>),
    /// A core in Verilog was still at that stage in this cycle, after so many.
    NeverStarted { at: Cycle, core: usize, stage: Stage, cycles: Cycle, place: Place },
    /// Those cores that are in Verilog have been still for at least so many periods, and the rest spin.
    Suspect(u32, Vec<Place>),
}

/// The cycles in which a core in Verilog took its first steps, or [`NEVER`].
#[derive(Clone, Copy)]
struct Boot {
    called: Cycle,
    has_rung: bool,
    /// Whether it has come back with a request since it was resumed.
    has_run: bool,
    resumed: Cycle,
    left: Cycle,
    /// Where it was sent, and where it went.
    target: u32,
    landed: u32,
}

/// What has been seen of one span.
struct Span {
    places: Vec<Place>,
    seen: usize,
    /// Of the cores in Verilog, if there are any.
    still_for: Option<u32>,
}

pub struct Log {
    boots: Vec<Option<Boot>>,
    /// The cycles in which even the slowest core gets through the firmware.
    patience: Cycle,
    idle: Vec<bool>,
    working: usize,
    /// Since when the system has done nothing, or [`NEVER`] if it is due to.
    calm_since: Cycle,
    spans: BTreeMap<Cycle, Span>,
    /// Each core's place in the latest span that showed them to be stuck.
    pub stuck: Option<Vec<Place>>,
    /// Each is reported once.
    pub was_stuck: bool,
    was_suspect: bool,
    pub findings: Vec<Finding>,
}

pub struct Lookout {
    log: Mutex<Log>,
    /// Raised with each finding, so that the kernel returns. Without it there are none.
    pub attention: OnceLock<Arc<AtomicBool>>,
    /// By core.
    pub tripwires: OnceLock<Vec<Option<Tripwires>>>,
}

impl Lookout {
    pub fn new(cores: usize, patience: Cycle) -> Self {
        let log = Log {
            boots: vec![None; cores],
            patience,
            idle: vec![false; cores],
            working: cores,
            calm_since: NEVER,
            spans: BTreeMap::new(),
            stuck: None,
            was_stuck: false,
            was_suspect: false,
            findings: Vec::new(),
        };
        Self { log: Mutex::new(log), attention: OnceLock::new(), tripwires: OnceLock::new() }
    }

    pub fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Watcher for Lookout {
    fn saw(&self, core: usize, cycle: Cycle, sighting: Sighting) {
        let Some(attention) = self.attention.get() else { return };
        let mut log = self.log();
        match sighting {
            Sighting::Spins(spin) => log.note(core, cycle, Place::Spins(spin), None),
            Sighting::LeftFirmware(addr) => {
                log.boots[core]
                    .iter_mut()
                    .for_each(|boot| (boot.left, boot.landed) = (cycle, addr));
            }
            Sighting::Passed { still_for, place } => {
                log.check_boot(core, cycle, place);
                if still_for > 0 {
                    log.note(core, cycle, place, Some(still_for));
                }
            }
            _ => {}
        }
        if !log.findings.is_empty() {
            attention.store(true, SeqCst);
        }
    }

    fn instruction(&self, core: usize, addr: u32, lanes: u32) -> u32 {
        let tripwires = self.tripwires.get().and_then(|all| all[core]);
        tripwires.map_or(lanes, |tripwires| tripwires.replace(addr, lanes))
    }
}

impl Log {
    /// Takes note that a core is in Verilog, and so might not get through the firmware.
    pub fn doubt(&mut self, core: usize) {
        self.boots[core] = Some(Boot {
            called: NEVER,
            has_rung: false,
            has_run: false,
            resumed: NEVER,
            left: NEVER,
            target: 0,
            landed: 0,
        });
    }

    /// Takes a core's request. If it is in Verilog, returns how far it had come before.
    pub fn called(&mut self, core: usize, now: Cycle, rings: bool) -> Option<Stage> {
        let boot = self.boots[core].as_mut()?;
        // After a fast-forward, the way to the program leads through more firmware.
        let on_target = boot.target >= FIRMWARE || boot.target ^ boot.landed < LANDING;
        let stage = match boot.has_rung {
            false => Stage::Reset,
            true if boot.left != NEVER && (on_target || boot.has_run) => Stage::Running,
            true => Stage::Rung,
        };
        (boot.called, boot.has_rung) = (boot.called.min(now), boot.has_rung || rings);
        boot.has_run = boot.resumed != NEVER;
        Some(stage)
    }

    pub fn resumed(&mut self, core: usize, now: Cycle, pc: u32) {
        if let Some(boot @ Boot { resumed: NEVER, .. }) = &mut self.boots[core] {
            (boot.resumed, boot.target) = (now, pc);
        }
    }

    /// Takes note that the system has acted, so that what was seen before proves nothing.
    pub fn disturb(&mut self, now: Cycle, has_timer: bool, is_idle: impl Fn(usize) -> bool) {
        self.calm_since = if has_timer { NEVER } else { now };
        self.idle.iter_mut().enumerate().for_each(|(core, idle)| *idle = is_idle(core));
        self.working = self.idle.iter().filter(|&&idle| !idle).count();
        self.stuck = None;
        self.spans.clear();
    }

    /// Takes the place of each core that is asleep in cycle `now`, a multiple of [`PERIOD`], and whose
    /// pins have not just changed. Returns whether every core with work is.
    pub fn asleep(&mut self, now: Cycle, sleepers: &[Option<Place>], devices_rest: bool) -> bool {
        let all = sleepers.iter().zip(&self.idle).all(|(place, &idle)| idle || place.is_some());
        if !all {
            // Unless the system acts, they sleep through the next span too.
            for (core, place) in sleepers.iter().enumerate() {
                place.iter().for_each(|&place| self.note(core, now + PERIOD, place, None));
            }
        } else if devices_rest {
            let places = sleepers.iter().map(|place| place.unwrap_or(Place::Unknown));
            self.conclude(now, places.collect(), None);
        }
        all
    }

    fn check_boot(&mut self, core: usize, at: Cycle, place: Place) {
        let Some(boot) = self.boots[core] else { return };
        let (stage, cycles) = match boot.called > at {
            true => (Stage::Reset, at),
            false if boot.left >= at => (Stage::Rung, at.saturating_sub(boot.resumed)),
            false => return,
        };
        if cycles > self.patience {
            self.findings.push(Finding::NeverStarted { at, core, stage, cycles, place });
        }
    }

    fn note(&mut self, core: usize, end: Cycle, place: Place, still_for: Option<u32>) {
        if self.idle[core] || end - SPAN < self.calm_since {
            return;
        }
        let empty =
            || Span { places: vec![Place::Unknown; self.idle.len()], seen: 0, still_for: None };
        let span = self.spans.entry(end).or_insert_with(empty);
        span.places[core] = place;
        span.seen += 1;
        span.still_for = span.still_for.into_iter().chain(still_for).min();
        if span.seen == self.working {
            let (places, still_for) = (span.places.clone(), span.still_for);
            self.conclude(end, places, still_for);
        }
        if self.spans.len() > SPANS_KEPT {
            self.spans.pop_first();
        }
    }

    fn conclude(&mut self, end: Cycle, places: Vec<Place>, still_for: Option<u32>) {
        match still_for {
            // A board with caches may skip the early spans, so only the others can end a run.
            None if end.is_multiple_of(PERIOD) && !self.was_stuck => {
                (self.stuck, self.was_stuck) = (Some(places.clone()), true);
                self.findings.push(Finding::Stuck(end, places));
            }
            None => self.stuck = Some(places),
            Some(periods @ (1 | LONG_STILL)) if !self.was_suspect => {
                self.findings.push(Finding::Suspect(periods, places));
            }
            Some(_) => {}
        }
    }

    /// Takes note that the user has been warned.
    pub fn suspect_no_more(&mut self) {
        self.was_suspect = true;
    }
}
