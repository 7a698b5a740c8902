//! The first program of a run, as a debugger sees it. On bare metal, each core is a thread.

use super::{Outcome, System};
use crate::isa::Arch;
use crate::mailbox::Context;

/// A thread of the first program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GuestThread {
    /// Linux's id for it, or on bare metal one more than the program's number for the core.
    pub id: u32,
    /// The core that it is on.
    pub core: Option<usize>,
    /// Its name, and what it is doing.
    pub description: String,
    /// The registers that the system last had from it, or starts it with.
    pub context: Context,
}

impl System {
    /// The programs' instruction set.
    pub fn arch(&self) -> Arch {
        self.guests[0].program.arch()
    }

    /// Whether they run without Linux.
    pub fn is_bare(&self) -> bool {
        self.guests[0].bare
    }

    /// The cores of the first program.
    pub fn first_cores(&self) -> &[usize] {
        &self.guests[0].numbers
    }

    /// Its auxiliary vector, if a debugger needs that to find where its parts were loaded.
    pub fn auxv(&self) -> Option<&[u8]> {
        let guest = &self.guests[0];
        let has_moved = guest.program.bias != 0 || guest.program.interpreter.is_some();
        Some(guest.process().filter(|_| has_moved)?.auxv())
    }

    /// Its threads, or those that it had at its end.
    pub fn threads(&self) -> Vec<GuestThread> {
        self.guests[0].threads()
    }

    /// The id of its thread on one of its cores.
    pub fn thread_on(&self, core: usize) -> Option<u32> {
        self.guests[0].thread_on(self.seats[core].1)
    }

    /// How it ended, if it has, and the core whose request ended it.
    pub fn first_end(&self) -> Option<(&Outcome, Option<usize>)> {
        self.guests[0].end().map(|(_, outcome)| (outcome, self.guests[0].last_caller))
    }
}
