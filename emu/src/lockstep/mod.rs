//! Checks cores on boards against the emulator while they run.
//!
//! Each core has a shadow, which reads its instructions from guest memory and is fed the values
//! that the core loaded. The two must then make the same data accesses, in the same order. The
//! shadow of a core with RVFI also compares each instruction's result. A
//! shadow has no timing and touches nothing, so no cycle of the run changes.

mod difference;
mod emulator;
mod halves;
mod posted;
mod retirement;
mod shadow;

pub use difference::Difference;
use retirement::Tracer;
use shadow::{Checked, Shadow};

use crate::isa::Design;
use crate::ports::{
    Access, CoreCounters, Cores, Fetched, Memory, Pins, Progress, Requests, Retired,
};
use crate::system::System;

/// Why cores in lockstep cannot go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LockstepError<E> {
    /// The cores themselves failed.
    #[error(transparent)]
    Cores(E),
    /// A core did not do what its shadow did.
    #[error(transparent)]
    Differs(Box<Difference>),
}

/// How many of the cores' data accesses were checked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    /// Those that were compared and matched.
    pub matched: u64,
    /// Those made while a shadow could not follow, as after a branch on a cycle counter.
    pub unchecked: u64,
    /// The instructions that were compared one by one, on cores that tell which they retire.
    pub instructions: u64,
}

/// What follows one core.
enum Checker {
    Accesses(Box<Shadow>),
    Instructions(Box<Tracer>),
}

impl Checker {
    fn coverage(&self) -> Coverage {
        match self {
            Self::Accesses(shadow) => shadow.coverage,
            Self::Instructions(tracer) => tracer.coverage,
        }
    }

    fn see_fetch(&mut self, now: u64, addr: u32, answered: bool) {
        match self {
            Self::Accesses(shadow) => shadow.see_fetch(now, addr, answered),
            Self::Instructions(tracer) => tracer.see_fetch(now, addr, answered),
        }
    }

    fn see_access(&mut self, now: u64, access: &Access, upper: u32) -> Checked {
        match self {
            Self::Accesses(shadow) => shadow.see_access(now, access, upper),
            Self::Instructions(tracer) => {
                tracer.see_access(now);
                Ok(())
            }
        }
    }

    fn see_answer(&mut self, now: u64, access: &Access, lanes: u64) -> Checked {
        match self {
            Self::Accesses(shadow) => {
                shadow.see_answer(now, lanes);
                Ok(())
            }
            Self::Instructions(tracer) => tracer.see_answer(now, access, lanes),
        }
    }

    fn check_alive(&mut self, now: u64) -> Checked {
        match self {
            Self::Accesses(shadow) => shadow.check_alive(now),
            Self::Instructions(tracer) => tracer.check_alive(now),
        }
    }
}

/// Cores with a shadow each.
pub struct Lockstep<C> {
    cores: C,
    shadows: Vec<Checker>,
}

impl<C: Cores> Lockstep<C> {
    /// Shadows `cores`, which must be just out of reset. `designs` has an entry for each, with the
    /// number by which errors name it. One that the system knows to [have RVFI](crate::isa::Features)
    /// must tell its memory of each instruction that it retires.
    ///
    /// # Panics
    ///
    /// If there are more or fewer entries than cores, or a number is not one of the system's cores.
    pub fn new(cores: C, designs: &[(usize, Design)], system: &System) -> Self {
        assert_eq!(designs.len(), cores.count(), "one design for each core");
        let shadow = |&(number, design)| match system.features(number).has_rvfi {
            true => Checker::Instructions(Tracer::new(number, design, system).into()),
            false => Checker::Accesses(Shadow::new(number, design, system).into()),
        };
        Self { cores, shadows: designs.iter().map(shadow).collect() }
    }

    /// The cores. Running them directly would leave the shadows behind.
    pub fn cores(&mut self) -> &mut C {
        &mut self.cores
    }

    /// The sum over all cores so far.
    pub fn coverage(&self) -> Coverage {
        let sum =
            |count: fn(Coverage) -> u64| self.shadows.iter().map(|it| count(it.coverage())).sum();
        Coverage {
            matched: sum(|it| it.matched),
            unchecked: sum(|it| it.unchecked),
            instructions: sum(|it| it.instructions),
        }
    }
}

impl<C: Cores> Cores for Lockstep<C> {
    type Error = LockstepError<C::Error>;

    fn count(&self) -> usize {
        self.cores.count()
    }

    fn requests(&self, core: usize, now: u64) -> Requests {
        self.cores.requests(core, now)
    }

    fn upper_data(&self, core: usize) -> u32 {
        self.cores.upper_data(core)
    }

    fn set_pins(&mut self, core: usize, pins: Pins) -> Result<bool, Self::Error> {
        let has_pins = self.cores.set_pins(core, pins).map_err(LockstepError::Cores)?;
        if let (true, Checker::Accesses(shadow)) = (has_pins, &mut self.shadows[core]) {
            shadow.see_pins(pins);
        }
        Ok(has_pins)
    }

    fn is_asleep(&self, core: usize) -> bool {
        self.cores.is_asleep(core)
    }

    fn run(&mut self, memory: &mut impl Memory, from: u64) -> Result<Progress, Self::Error> {
        let mut tap = Tap { memory, shadows: &mut self.shadows, difference: None };
        let progress = self.cores.run(&mut tap, from);
        if let Some(difference) = tap.difference {
            return Err(LockstepError::Differs(difference));
        }
        let progress = progress.map_err(LockstepError::Cores)?;
        for shadow in &mut self.shadows {
            shadow.check_alive(progress.reached).map_err(LockstepError::Differs)?;
        }
        Ok(progress)
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, Self::Error> {
        self.cores.counters().map_err(LockstepError::Cores)
    }
}

/// Shows the shadows what passes between the cores and their memory.
struct Tap<'a> {
    /// Not generic, so that the cores' loops are compiled only once more.
    memory: &'a mut dyn Memory,
    shadows: &'a mut [Checker],
    difference: Option<Box<Difference>>,
}

impl Tap<'_> {
    /// `None` if this or any access before it differed.
    fn check(&mut self, core: usize, show: impl FnOnce(&mut Checker) -> Checked) -> Option<()> {
        if self.difference.is_none() {
            self.difference = show(&mut self.shadows[core]).err();
        }
        self.difference.is_none().then_some(())
    }
}

impl Memory for Tap<'_> {
    fn fetch(&mut self, core: usize, now: u64, addr: u32) -> Option<Fetched> {
        let fetched = self.memory.fetch(core, now, addr);
        self.shadows[core].see_fetch(now, addr, fetched.is_some());
        fetched
    }

    fn access(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> Option<u32> {
        self.check(core, |it| it.see_access(now, access, 0))?;
        let answer = self.memory.access(core, now, access, pc);
        answer.inspect(|&lanes| _ = self.check(core, |it| it.see_answer(now, access, lanes.into())))
    }

    fn access_double(
        &mut self,
        core: usize,
        now: u64,
        access: &Access,
        upper: u32,
        pc: u32,
    ) -> Option<u64> {
        self.check(core, |it| it.see_access(now, access, upper))?;
        let answer = self.memory.access_double(core, now, access, upper, pc);
        answer.inspect(|&lanes| _ = self.check(core, |it| it.see_answer(now, access, lanes)))
    }

    fn retired(&mut self, core: usize, now: u64, retired: &Retired) {
        self.check(core, |checker| match checker {
            Checker::Instructions(tracer) => tracer.see_retired(now, retired),
            Checker::Accesses(_) => Ok(()),
        });
    }

    fn limit(&self) -> u64 {
        if self.difference.is_some() { 0 } else { self.memory.limit() }
    }

    fn lookahead(&self) -> u64 {
        self.memory.lookahead()
    }

    fn promise(&self) -> u64 {
        self.memory.promise()
    }
}
