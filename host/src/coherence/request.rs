//! What travels towards a home.

use super::{Agent, L1Request, Line};

#[derive(Clone, Copy)]
pub enum HomeRequest {
    /// With the address of the instruction that caused it, for the L2's prefetcher.
    Message(L1Request, u32),
    /// A clean eviction that rides on no miss.
    Dropped(Agent, Line),
}

impl HomeRequest {
    #[inline]
    pub fn sender(&self) -> Agent {
        match *self {
            Self::Message(L1Request { from, .. }, _) | Self::Dropped(from, _) => from,
        }
    }

    #[inline]
    pub fn line(&self) -> Line {
        match *self {
            Self::Message(L1Request { line, .. }, _) | Self::Dropped(_, line) => line,
        }
    }

    #[inline]
    pub fn carries_data(&self) -> bool {
        matches!(self, Self::Message(message, _) if message.kind.carries_data())
    }

    /// Its kind's number in the trace hash and in waves.
    #[inline]
    pub fn code(&self) -> u8 {
        match self {
            Self::Message(message, _) => message.kind.code(),
            Self::Dropped(..) => 9,
        }
    }
}
