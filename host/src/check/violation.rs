//! What the checks can find.

use coreswap_emu::cache::protocol::{Agent, State};
use coreswap_sim::Cycle;

#[derive(Debug, thiserror::Error)]
#[error("cycle {cycle}: {breach}; this is a bug in coreswap, please report it")]
pub struct Violation {
    pub cycle: Cycle,
    pub breach: Breach,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Breach {
    #[error(
        "coherence is broken: {gainer} gained line {addr:#010x} as {state:?} while {holder} could \
         still use it"
    )]
    TwoOwners { gainer: Agent, addr: u32, state: State, holder: Agent },
    #[error("{agent} let its core {verb} {addr:#010x} while it was granted that line as {grant:?}")]
    NotGranted { agent: Agent, verb: &'static str, addr: u32, grant: State },
    #[error("core {core} could {verb} {addr:#010x}, which its page forbids")]
    Forbidden { core: usize, verb: &'static str, addr: u32 },
    #[error("{agent} answered a snoop of line {addr:#010x} that it was not sent")]
    StrayAck { agent: Agent, addr: u32 },
    #[error("{agent} gave up line {addr:#010x} without the data that its core had stored there")]
    LostWrite { agent: Agent, addr: u32 },
    #[error(
        "core {core}'s access to {addr:#010x} took effect after core {other} had used that line in \
         cycle {then}"
    )]
    OutOfOrder { core: usize, addr: u32, other: usize, then: Cycle },
    #[error("core {core} loaded {found:#010x} from {addr:#010x}, which holds {expected:#010x}")]
    WrongValue { core: usize, addr: u32, found: u64, expected: u64 },
    #[error("core {core} asked for a doubleword at {addr:#010x}, which is no multiple of 8")]
    Misaligned { core: usize, addr: u32 },
    #[error("core {core}'s conditional store to {addr:#010x} succeeded, though {loss}")]
    NotAtomic { core: usize, addr: u32, loss: Loss },
}

/// Why a conditional store has to fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Loss {
    #[error("it had not reserved that line")]
    NotReserved,
    #[error("core {core} wrote that line in cycle {cycle}, after the reserving load")]
    WrittenByCore { core: usize, cycle: Cycle },
    #[error("the system or a device changed that line in cycle {cycle}, after the reserving load")]
    WrittenBySystem { cycle: Cycle },
    #[error("it made an uncached access in cycle {cycle}, and may have run another thread since")]
    LeftMemory { cycle: Cycle },
}
