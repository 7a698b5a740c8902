//! The messages between L1 caches and their home.
//!
//! The home works on one request for a line at a time: it snoops the holders that are in the way,
//! waits for their acks, and then fills. Messages between one core and the home keep their order.

/// A line of some address space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Line {
    pub space: u16,
    /// The address of its first byte.
    pub addr: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Instruction,
    Data,
}

/// One L1 cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Agent {
    pub core: u16,
    pub side: Side,
}

impl std::fmt::Display for Agent {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let cache = if self.side == Side::Data { "l1d" } else { "l1i" };
        write!(f, "core{}.{cache}", self.core)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    Invalid,
    Shared,
    Exclusive,
    Modified,
}

/// From an L1 to the home.
#[derive(Clone, Copy, Debug)]
pub struct Up {
    pub from: Agent,
    pub line: Line,
    pub kind: UpKind,
}

#[derive(Clone, Copy, Debug)]
pub enum UpKind {
    /// Asks for the line. `dropped` is a clean line that made room for it.
    Get { exclusive: bool, dropped: Option<u32> },
    /// Gives up a modified line.
    WriteBack,
    /// Answers a snoop, with the line if it was modified.
    Ack { dirty: bool },
}

impl UpKind {
    pub fn carries_data(self) -> bool {
        matches!(self, Self::WriteBack | Self::Ack { dirty: true })
    }

    /// The kind's number in the trace hash.
    pub fn code(self) -> u8 {
        match self {
            Self::Get { exclusive, .. } => 4 + u8::from(exclusive),
            Self::WriteBack => 6,
            Self::Ack { dirty } => 7 + u8::from(dirty),
        }
    }
}

/// From the home to an L1.
#[derive(Clone, Copy, Debug)]
pub struct Down {
    pub to: Agent,
    pub line: Line,
    pub kind: DownKind,
}

#[derive(Clone, Copy, Debug)]
pub enum DownKind {
    /// Grants the line in this state.
    Fill(State),
    /// Lowers the line to this state at most.
    Snoop(State),
}
