//! The world outside the cores: Linux processes, or bare metal with its devices.
//!
//! Cores reach it only by [`Request`]s, and it acts only between cycles, through [`Effect`]s.

mod bare;
mod boot;
mod builds;
mod debug;
mod extensions;
pub(crate) mod fault;
mod guest;
pub(crate) mod instruction;
mod launch;
mod linux;
mod pinless;
mod rehearsal;
mod request;
mod streams;
mod tailoring;
mod whereabouts;

pub use boot::Stage;
pub use debug::GuestThread;
pub use extensions::Tripwires;
use guest::Guest;
use launch::MAX_CORES;
pub use launch::{Captured, Launch, LoadError, Platform};
pub use request::{Effect, Outcome, Request};

pub use crate::device_page::{DEVICE_PAGE, MTIME, SEMIHOSTING};
use crate::elf::Program;
use crate::isa::Design;
use crate::mailbox::Context;
use crate::memory::Space;
use crate::ports::Pins;

/// Loaded programs, with the operating system or the devices that serve each.
pub struct System {
    guests: Vec<Guest>,
    /// For each core, its guest and its index there.
    seats: Vec<(usize, usize)>,
}

impl System {
    /// Loads `program` and the firmware into a new address space.
    pub fn new(program: &Program, launch: Launch) -> Result<Self, LoadError> {
        Self::side_by_side(program, launch, Vec::new())
    }

    /// Loads several programs, each into an address space of its own, with its place as the id.
    ///
    /// The first starts on core 0, and each of the `others`, given with its arguments, has the next
    /// core to itself. The first gets the cores that remain, and the standard input. The run ends
    /// once all have, as the first of them did that did not succeed.
    pub fn side_by_side(
        program: &Program,
        launch: Launch,
        others: Vec<(Program, Vec<Vec<u8>>)>,
    ) -> Result<Self, LoadError> {
        let (cores, programs) = (launch.cores, 1 + others.len());
        if !(1..=MAX_CORES).contains(&cores) {
            return Err(LoadError::Cores(cores));
        }
        if programs > cores {
            return Err(LoadError::TooManyPrograms { programs, cores });
        }
        let numbers: Vec<usize> = [0].into_iter().chain(programs..cores).collect();
        let first = Launch { cores: numbers.len(), ..launch.clone() };
        let mut guests = vec![Guest::new(0, program, first, numbers)?];
        for (id, (other, args)) in (1..).zip(others) {
            if other.arch() != program.arch() {
                let (first, other) = (program.arch(), other.arch());
                return Err(LoadError::MixedInstructionSets { first, other });
            }
            let launch = Launch { args, cores: 1, has_input: false, ..launch.clone() };
            guests.push(Guest::new(id, &other, launch, vec![id.into()])?);
        }
        let seat = |core| if core < programs { (core, 0) } else { (0, core + 1 - programs) };
        Ok(Self { guests, seats: (0..cores).map(seat).collect() })
    }

    /// The first program's memory.
    pub fn space(&self) -> &Space {
        self.space_of(0)
    }

    /// The memory that a core sees.
    pub fn space_of(&self, core: usize) -> &Space {
        let (guest, index) = self.seats[core];
        &self.guests[guest].spaces[index]
    }

    /// Says that a core is not our own in-order one. Call it before the core's first request.
    pub fn introduce(&mut self, core: usize, design: Design) {
        let (guest, index) = self.seats[core];
        self.guests[guest].introduce(index, design);
    }

    /// What the system drives a core's pins with. A machine sets them before the core's first cycle, and
    /// then follows [`Effect::Pins`].
    pub fn pins(&self, core: usize) -> Pins {
        let (guest, index) = self.seats[core];
        self.guests[guest].pins(index)
    }

    /// Says that a core has no pins, so that its thread keeps it. Call it before the first request.
    pub fn never_preempt(&mut self, core: usize) {
        let (guest, index) = self.seats[core];
        self.guests[guest].never_preempt(index);
    }

    /// Whether a core's program has the privileged registers to itself.
    pub(crate) fn runs_bare(&self, core: usize) -> bool {
        self.guests[self.seats[core].0].bare
    }

    /// Readies the first context for a core, just out of reset, that has taken an untimed one's place.
    pub fn welcome(&self, core: usize, context: &mut Context) {
        let (guest, index) = self.seats[core];
        self.guests[guest].welcome(index, context);
    }

    pub(crate) fn program_of(&self, core: usize) -> &Program {
        &self.guests[self.seats[core].0].program
    }

    /// For each program, the cycle in which it ended, if it has.
    pub fn ends(&self) -> Vec<Option<u64>> {
        self.guests.iter().map(|guest| guest.end().map(|(cycle, _)| cycle)).collect()
    }

    /// Serves a core's request in cycle `now`, and appends what must follow to `effects`.
    ///
    /// The answer may come from a later call, or never: a core without a thread just waits.
    pub fn serve(&mut self, now: u64, core: usize, request: Request, effects: &mut Vec<Effect>) {
        let (guest, index) = self.seats[core];
        if self.guests[guest].serve(now, index, request, effects) {
            self.conclude(guest, effects);
        }
    }

    /// The next cycle in which [`System::tick`] has a thread to wake or preempt, or an interrupt to raise.
    pub fn next_timer(&self) -> Option<u64> {
        self.guests.iter().filter_map(Guest::next_timer).min()
    }

    /// Fires the timers that are due, and notices a deadlock.
    ///
    /// Call it after serving a cycle's requests, and at [`System::next_timer`].
    pub fn tick(&mut self, now: u64, effects: &mut Vec<Effect>) {
        for guest in 0..self.guests.len() {
            if self.guests[guest].tick(now, effects) {
                self.conclude(guest, effects);
            }
        }
    }

    /// Takes note that a guest has just ended.
    fn conclude(&self, ended: usize, effects: &mut Vec<Effect>) {
        let outcome = |guest: usize| self.guests[guest].end().map(|(_, outcome)| outcome);
        if self.guests.len() == 1 {
            return effects.extend(outcome(0).cloned().map(Effect::End));
        }
        let name = |guest: usize| format!("program {guest} ({})", self.guests[guest].name);
        let news = match outcome(ended) {
            Some(Outcome::Exited(0)) | None => None,
            Some(Outcome::Exited(status)) => Some(format!("exited with status {status}")),
            Some(
                Outcome::Killed { message, .. }
                | Outcome::Deadlock(message)
                | Outcome::Failed(message),
            ) => Some(message.clone()),
        };
        effects.extend(news.map(|news| Effect::Notice(format!("{}: {news}", name(ended)))));
        let Some(outcomes) = (0..self.guests.len()).map(outcome).collect::<Option<Vec<_>>>() else {
            return;
        };
        let decisive = outcomes.iter().position(|&end| *end != Outcome::Exited(0)).unwrap_or(0);
        let mut outcome = outcomes[decisive].clone();
        if let Outcome::Killed { message, .. }
        | Outcome::Deadlock(message)
        | Outcome::Failed(message) = &mut outcome
        {
            *message = format!("the exit status is that of {}", name(decisive));
        }
        effects.push(Effect::End(outcome));
    }
}
