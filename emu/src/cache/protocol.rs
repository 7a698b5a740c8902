//! The messages between L1 caches and their home.
//!
//! The home works on one request for a line at a time: it snoops the holders that are in the way,
//! waits for their acks, and then fills. Messages between one core and the home keep their order.

/// A line of some address space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Line {
    /// The space's number.
    pub space: u16,
    /// The address of its first byte.
    pub addr: u32,
}

/// Which of a core's ports a cache serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Fetches.
    Instruction,
    /// Loads and stores.
    Data,
}

/// One L1 cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Agent {
    /// The number of its core.
    pub core: u16,
    /// Which of that core's two it is.
    pub side: Side,
}

impl std::fmt::Display for Agent {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let cache = if self.side == Side::Data { "l1d" } else { "l1i" };
        write!(f, "core{}.{cache}", self.core)
    }
}

/// What a cache may do with a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    /// Nothing.
    Invalid,
    /// Read it, as others may.
    Shared,
    /// Read or write it.
    Exclusive,
    /// The same, and it has been written.
    Modified,
}

/// From an L1 to the home.
#[derive(Clone, Copy, Debug)]
pub struct L1Request {
    /// The sender.
    pub from: Agent,
    /// The line that it is about.
    pub line: Line,
    /// What it says.
    pub kind: L1RequestKind,
}

/// What an [`L1Request`] says.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the variants describe their fields")]
pub enum L1RequestKind {
    /// Asks for the line. `dropped` is a clean line that made room for it.
    Get { exclusive: bool, dropped: Option<u32> },
    /// Gives up a modified line.
    WriteBack,
    /// Answers a snoop, with the line if it was modified.
    Ack { dirty: bool },
}

impl L1RequestKind {
    /// Whether a line travels with it.
    #[inline]
    pub fn carries_data(self) -> bool {
        matches!(self, Self::WriteBack | Self::Ack { dirty: true })
    }

    /// The kind's number in the trace hash.
    #[inline]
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
pub struct HomeResponse {
    /// The receiver.
    pub to: Agent,
    /// The line that it is about.
    pub line: Line,
    /// What it says.
    pub kind: HomeResponseKind,
}

/// What a [`HomeResponse`] says.
#[derive(Clone, Copy, Debug)]
pub enum HomeResponseKind {
    /// Grants the line in this state.
    Fill(State),
    /// Lowers the line to this state at most.
    Snoop(State),
}

// The names that these types were first released under.
pub use {
    HomeResponse as Down, HomeResponseKind as DownKind, L1Request as Up, L1RequestKind as UpKind,
};
