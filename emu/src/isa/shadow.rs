//! What an instruction set adds so that it can shadow a core on a board.

use super::{Design, Effects, Isa, Registers};
use crate::ports::Access;

/// What a shadow cannot know about its core.
#[derive(Default)]
pub struct Doubts {
    /// The registers that hold a counter, a CSR of the core's own design, or a result of either.
    pub registers: Registers,
    /// Whether the last instruction stores such a value.
    pub data: bool,
    /// Whether a core without exceptions may have stopped since its last access.
    pub may_halt: bool,
    /// Whether the last instruction took an exception.
    pub has_trapped: bool,
}

/// The way on depends on a value that the shadow cannot know.
pub struct Lost;

pub trait Shadowed: Isa {
    /// Whether the instruction's result depends on the cycle.
    fn reads_clock(op: &Self::Op) -> bool;

    /// Runs an instruction as a core of this design does. `seen` is that core's next access, which
    /// settles what the manual leaves open.
    fn follow(
        &mut self,
        word: u32,
        _design: Design,
        _seen: Option<&Access>,
        _doubts: &mut Doubts,
        effects: &mut impl Effects,
    ) -> Result<(), Lost> {
        let (op, _) = Self::decode(word);
        if Self::reads_clock(&op) {
            return Err(Lost);
        }
        self.execute(&op, effects);
        Ok(())
    }
}
