//! A core with no timing: one instruction a cycle, straight on guest memory.
//!
//! Such cores may run on several host threads at once. Loads acquire, stores release, a barrier is the
//! host's, and a store-conditional is a compare-and-swap against the value that was loaded.

mod foresight;
mod interpreter;
mod port;

use interpreter::Interpreter;

use crate::isa::{Arch, Mips, Ppc405, Rv32, Rv64};
use crate::mailbox::Context;
use crate::ports::Pins;
use crate::sampling::Place;
use crate::system::{Request, System};

/// How far [`Core::run`] got.
#[non_exhaustive]
pub struct Ran {
    /// Instructions, firmware included, and so cycles.
    pub instructions: u64,
    /// What the core now waits for. It must not run again before it has the answer.
    pub request: Option<Request>,
}

/// One core, of any instruction set. [`core()`] makes one.
pub trait Core: Send {
    /// Runs at most so many instructions, the first in cycle `now`.
    fn run(&mut self, now: u64, instructions: u64) -> Ran;
    /// Carries out [`Effect::Answer`](crate::system::Effect::Answer).
    fn answer(&mut self, lanes: u32);
    /// Carries out [`Effect::AnswerDouble`](crate::system::Effect::AnswerDouble).
    fn answer_double(&mut self, lanes: u64) {
        self.answer(lanes as u32);
    }

    /// Carries out [`Effect::Pins`](crate::system::Effect::Pins). It starts with the system's.
    fn set_pins(&mut self, _pins: Pins) {}

    /// Whether it waits for an interrupt. Until its pins change, [`Core::run`] then runs nothing.
    fn is_asleep(&self) -> bool {
        false
    }

    /// Ends its sleep with no interrupt, so that it can run on to where it [can leave](Core::can_leave).
    fn rouse(&mut self) {}

    /// Carries out [`Effect::Resume`](crate::system::Effect::Resume).
    fn resume(&mut self, context: Box<Context>);
    /// Whether [`Core::leave`] would lose nothing: not in the firmware, a delay slot or a reservation, for
    /// example. Once the core has run `overtime` instructions to get there, it asks for less.
    fn can_leave(&self, overtime: u64) -> bool;
    /// Gives up its thread, as a context that another core takes in answer to its first doorbell.
    fn leave(&mut self) -> Box<Context>;
    /// Where it is. It spins if it can never leave its loop unless memory changes.
    fn place(&self) -> Place {
        Place::Unknown
    }
}

/// A core just out of reset, to stand as core `number` of a system. `racing` is whether other host threads
/// will use its memory at the same time.
pub fn core(system: &System, number: usize, racing: bool) -> Box<dyn Core> {
    let (space, bare) = (system.space_of(number).clone(), system.runs_bare(number));
    let mut core: Box<dyn Core> = match system.program_of(number).arch() {
        Arch::Ppc405 => Box::new(Interpreter::<Ppc405>::new(space, bare, racing)),
        Arch::Mips => Box::new(Interpreter::<Mips<true>>::new(space, bare, racing)),
        Arch::Mipsel => Box::new(Interpreter::<Mips<false>>::new(space, bare, racing)),
        Arch::Rv32 => Box::new(Interpreter::<Rv32>::new(space, bare, racing)),
        Arch::Rv64 => Box::new(Interpreter::<Rv64>::new(space, bare, racing)),
    };
    core.set_pins(system.pins(number));
    core
}
