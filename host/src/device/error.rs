//! Why a device ends a run.

use coreswap_adapters::BoardError;
use coreswap_sim::Cycle;

use super::Context;

#[derive(Debug, thiserror::Error)]
pub enum DeviceError {
    #[error(
        "cycle {cycle}: device `{name}` was to {verb} {addr:#010x}, which is not memory that the \
         program may {verb}, or is private to a core; check the address and the length that it is given"
    )]
    BadAddress { cycle: Cycle, name: String, verb: &'static str, addr: u32 },
    #[error(
        "cycle {cycle}: device `{name}` asked to move {len} bytes at once, and the limit is {}; \
         split the transfer",
        Context::LONGEST_TRANSFER
    )]
    TooLong { cycle: Cycle, name: String, len: usize },
    #[error("device `{name}`: {cause}")]
    Verilog { name: String, cause: Box<VerilogError> },
}

#[derive(Debug, thiserror::Error)]
pub enum VerilogError {
    #[error(transparent)]
    Board(#[from] BoardError),
    #[error(
        "by cycle {cycle}, it has left {access} unanswered for {waited} cycles; check `clock`, `reset` \
         and the pins of [target_bus] in its description, or raise its `max_wait` in the model"
    )]
    Silent { cycle: Cycle, access: String, waited: Cycle },
    #[error(
        "in cycle {cycle}, it answered {access} with a bus error; check the offset that the program uses"
    )]
    Refused { cycle: Cycle, access: String },
    #[error(
        "in cycle {0}, it changed or withdrew its request to memory before the answer; make its Verilog \
         hold each request"
    )]
    Withdrawn(Cycle),
}
