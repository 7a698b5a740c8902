//! Commands and events as register words, for both ends of the link.

use coreswap_emu::cache::protocol::{Side, State};
use coreswap_emu::ports::AccessKind;
use coreswap_hdl::{event, message_bit};

/// In the order of their numbers within `MAILBOX` and `CALL` events.
pub const ACCESS_KINDS: [AccessKind; 4] =
    [AccessKind::Load, AccessKind::Store, AccessKind::LoadReserved, AccessKind::StoreConditional];

/// The value in the field `mask` of a word.
#[inline(always)]
pub fn field(word: u32, mask: u32) -> u32 {
    (word & mask) >> mask.trailing_zeros()
}

/// The word with `value` in the field `mask`.
#[inline(always)]
pub fn in_field(value: u32, mask: u32) -> u32 {
    value << mask.trailing_zeros() & mask
}

/// A command, or the first word of an event.
#[derive(Clone, Copy)]
pub struct Message(pub u32);

impl Message {
    /// `core` counts within the board.
    pub fn new(code: u32, core: usize) -> Self {
        Self(0).with(message_bit::CODE, code).with(message_bit::CORE, core as u32)
    }

    pub fn with(self, mask: u32, value: u32) -> Self {
        Self(self.0 | in_field(value, mask))
    }

    pub fn on(self, side: Side) -> Self {
        self.with(message_bit::DATA_SIDE, (side == Side::Data).into())
    }

    pub fn in_state(self, state: State) -> Self {
        self.with(message_bit::STATE, state as u32)
    }

    pub fn flagged(self, flag: bool) -> Self {
        self.with(message_bit::FLAG, flag.into())
    }

    pub fn get(self, mask: u32) -> u32 {
        field(self.0, mask)
    }

    pub fn code(self) -> u32 {
        self.get(message_bit::CODE)
    }

    pub fn core(self) -> usize {
        self.get(message_bit::CORE) as usize
    }

    pub fn side(self) -> Side {
        if self.0 & message_bit::DATA_SIDE != 0 { Side::Data } else { Side::Instruction }
    }

    pub fn state(self) -> State {
        [State::Invalid, State::Shared, State::Exclusive, State::Modified]
            [self.get(message_bit::STATE) as usize]
    }

    pub fn flag(self) -> bool {
        self.0 & message_bit::FLAG != 0
    }
}

/// The words of each event in a log. The last may be cut short.
pub fn logged_events(mut log: &[u32], line_words: usize) -> impl Iterator<Item = &[u32]> {
    std::iter::from_fn(move || {
        let first = Message(*log.first()?);
        let rest = match (first.code(), first.flag()) {
            (event::EVICTED | event::ACK, true) | (event::CHANGED, _) => line_words,
            (event::CALL.., _) => 2,
            (code @ event::MAILBOX.., _) => ACCESS_KINDS[code as usize % 4].writes().into(),
            _ => 0,
        };
        log.split_off(..log.len().min(2 + rest))
    })
}
