//! Telling from a core's latest instructions that it will repeat them for as long as memory stays the same.

use crate::isa::Arch;
use crate::isa::inert::{Inert, Role};
use crate::ports::Fetched;

/// The most instructions in a loop that is recognised.
const LONGEST_LOOP: usize = 16;

/// An instruction that a core ran, with its address.
pub type Step = (u32, Fetched);

/// A loop that a core cannot leave unless another writes to memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Spin {
    /// The lowest address in it.
    pub pc: u32,
    /// What it does.
    pub kind: Loop,
}

/// What a [`Spin`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loop {
    /// Nothing.
    Idle,
    /// It waits for an interrupt.
    Wait,
    /// It loads from this address, and from none lower.
    Poll(u32),
    /// An exception's handler raises one itself.
    Trap,
}

impl Spin {
    /// The loop at `pc`.
    pub fn new(pc: u32, kind: Loop) -> Self {
        Self { pc, kind }
    }

    /// `steps` are consecutive, and `loaded` is the lowest address that was loaded meanwhile.
    pub(crate) fn of(arch: Arch, steps: &[Step], loaded: Option<u32>) -> Option<Self> {
        // Three rounds hold a whole one from any start, and show where its last branch went.
        let repeats =
            |&len: &usize| 3 * len < steps.len() && steps[len..] == steps[..steps.len() - len];
        let round = &steps[..(1..=LONGEST_LOOP).find(repeats)?];
        let inert = |&(_, fetched): &Step| match fetched {
            Fetched::Word(lanes) => arch.inert(arch.swap_lanes(lanes)),
            Fetched::Refused => Some(Inert { role: Role::Trap, reads: 0, writes: 0 }),
        };
        let body: Vec<Inert> = round.iter().map(inert).collect::<Option<_>>()?;
        let has = |role| body.iter().any(|inert| inert.role == role);
        // A load that reaches no memory has trapped, and left its register as it was.
        let kind = match if has(Role::Load) { Some(loaded?) } else { None } {
            _ if has(Role::Trap) => Loop::Trap,
            _ if has(Role::Wait) => Loop::Wait,
            Some(addr) => Loop::Poll(addr),
            None => Loop::Idle,
        };
        let pc = round.iter().map(|&(pc, _)| pc).min()?;
        (0..body.len()).any(|first| keeps_its_path(&body, first)).then_some(Self { pc, kind })
    }
}

/// Whether no jump or address of a round from `first` depends on what the round before left in registers.
fn keeps_its_path(body: &[Inert], first: usize) -> bool {
    let mut carried = body.iter().fold(0, |written, inert| written | inert.writes);
    body[first..].iter().chain(&body[..first]).all(|&Inert { role, reads, writes }| {
        let varies = reads & carried != 0;
        carried = if varies { carried | writes } else { carried & !writes };
        !varies || role == Role::Compute
    })
}
