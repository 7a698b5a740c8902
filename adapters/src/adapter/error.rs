//! What can go wrong with a board.

use crate::{BuildError, DriverError, OpenError, RecordingError};

pub const INSTRUCTION_SET: &str = "instruction set";

/// A board that cannot be used, or that failed during a run.
#[derive(Debug, thiserror::Error)]
#[error("board `{board}`{}: {problem}", self.when())]
#[non_exhaustive]
pub struct BoardError {
    /// The board's name.
    pub board: String,
    /// The cycle that it was in, or `None` before the run.
    pub cycle: Option<u64>,
    /// What went wrong.
    pub problem: Problem,
}

impl BoardError {
    fn when(&self) -> String {
        match (self.cycle, &self.problem) {
            (Some(cycle), _) => format!(", cycle {cycle}"),
            (None, Problem::Driver(DriverError::Replay(_))) => ", cycle 0".into(),
            (None, _) => String::new(),
        }
    }
}

/// The cause of a [`BoardError`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Problem {
    #[error(transparent)]
    Driver(#[from] DriverError),
    #[error(transparent)]
    Open(#[from] OpenError),
    #[error(transparent)]
    Build(#[from] Box<BuildError>),
    #[error(transparent)]
    Recording(#[from] RecordingError),
    #[error(transparent)]
    DataCache(crate::CacheFault),
    #[error("its first register reads {0:#010x}, so it holds no coreswap shell; load one first")]
    NoShell(u32),
    #[error(
        "its {what} is {found}, but this run needs {needed}; use a board that matches{}",
        if *what == INSTRUCTION_SET { ", or a program built for this one (--isa picks a bundled program's build)" } else { "" }
    )]
    Mismatch { what: &'static str, found: String, needed: String },
    #[error("it says that it holds {0} cores, which no shell can; rebuild it")]
    BadCores(u32),
    #[error("it cannot run ahead; use `--clocking cycle`")]
    NoRunAhead,
    #[error("it gives its caches or their log a size that no shell can have; rebuild it")]
    BadCaches,
    #[error("it has no L1 caches")]
    NoCaches,
    #[error(
        "core {core} has reserved line {line:#010x}, which its cache has lost, so an atomic update \
         could be lost too. The caches of older shells have this fault: rebuild the board with this \
         release, or use `--l1 host`"
    )]
    StaleReservation { core: usize, line: u32 },
    #[error("its log {0}; its shell or its link is at fault")]
    BadLog(&'static str),
    #[error(
        "it holds the RV32IMA core of an older release, which cannot carry doublewords, and the \
         program is built for compressed instructions or hard float; serve the board with this \
         release, or build the program for rv32ima"
    )]
    NoDoublewords,
    #[error(
        "a core asks for a doubleword, though `ABILITIES` has none; its shell or its link is at fault"
    )]
    StrayDoubleword,
    #[error("it holds a device, and no cores; name it as the `backend` of a model's [[device]]")]
    HoldsDevice,
    #[error("it holds {0}, and no device; build it from a description with a [target_bus]")]
    NoDevice(String),
    #[error(
        "it broke the protocol of its way to memory: {0}; mend its Verilog, or the pins in its \
         description"
    )]
    MemoryProtocol(&'static str),
    #[error(
        "it asks to move {len} bytes at once, and its memory port has {most}; split the transfer, or \
         widen the port"
    )]
    LongTransfer { len: usize, most: usize },
    #[error("its cores have no counters")]
    NoCounters,
    #[error("it ran {ran} cycles when given {given}; its shell or its link is at fault")]
    BadClock { ran: u32, given: u32 },
    #[error(
        "core {core} broke the bus protocol on its {port} port: {what}; mend its Verilog, or the \
         pins in its description"
    )]
    Protocol { core: usize, port: &'static str, what: &'static str },
}
