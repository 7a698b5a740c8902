//! Caches without `SOUND_RESERVATIONS` can reserve a line in the act of giving it up. They then
//! hear of no write to it, and a conditional store succeeds that should fail.
//!
//! That store has to miss first, and only a later batch can fill the line. So a look at the
//! reservations after each window finds the fault before it does any harm.

use coreswap_emu::cache::protocol::Side;
use coreswap_emu::isa::Design;
use coreswap_hdl::{ability, tallies};

use super::ledger::Core;
use crate::Problem;
use crate::adapter::handshake::Identity;

/// How far a board's reservations can be trusted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reservations {
    Sound,
    Watched,
    /// They should be watched, but recordings must have the traffic that they always had.
    Doubtful,
}

impl Reservations {
    pub fn of(identity: Identity, design: Design, recorded: bool) -> Self {
        const ATOMIC: u32 = 1;
        let reserves = !matches!(design, Design::Rtl { extensions } if extensions & ATOMIC == 0);
        match identity.can(ability::SOUND_RESERVATIONS) {
            false if !recorded => Self::Watched,
            false if reserves => Self::Doubtful,
            _ => Self::Sound,
        }
    }

    /// Fails if a core that waits for a line has reserved one that it does not hold.
    pub fn verify(cores: &[Core], words: &[u32]) -> Result<(), Problem> {
        for (core, words) in cores.iter().zip(words.as_chunks::<{ tallies::WORDS }>().0) {
            let ledger = &core.l1s[Side::Data as usize];
            if let Some(line) = words[tallies::RESERVATION].checked_sub(1)
                && ledger.missed_at.is_some()
                && !ledger.held.contains_key(&line)
            {
                return Err(Problem::StaleReservation { core: core.number, line });
            }
        }
        Ok(())
    }
}
