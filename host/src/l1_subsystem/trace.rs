//! The trace hash.

use coreswap_emu::cache::protocol::Side;
use coreswap_emu::ports::Access;
use coreswap_sim::Cycle;

use crate::coherence::HomeRequest;

/// A running hash of one core's transactions. Any change to it changes users' stored hashes.
#[derive(Clone, Copy, Default)]
pub struct Trace(u64);

impl Trace {
    #[inline(always)]
    fn mix(&mut self, word: u64) {
        self.0 = (self.0.rotate_left(26) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    /// Kinds 0 to 3 are accesses; the rest are the protocol's.
    #[inline(always)]
    pub fn note(&mut self, cycle: Cycle, kind: u8, addr: u32) {
        self.mix(cycle);
        self.mix(u64::from(kind) << 32 | u64::from(addr));
    }

    #[inline(always)]
    pub fn note_access(&mut self, cycle: Cycle, access: &Access) {
        self.note(cycle, access.kind as u8, access.addr);
    }

    #[inline(always)]
    pub fn note_message(&mut self, cycle: Cycle, message: &HomeRequest) {
        let side = u8::from(message.sender().side == Side::Instruction) << 4;
        self.note(cycle, side | message.code(), message.line().addr);
    }

    /// The hash of a whole machine, from those of its cores in order.
    pub fn fold(cores: impl IntoIterator<Item = Self>) -> u64 {
        let mut total = Self::default();
        for (index, core) in cores.into_iter().enumerate() {
            total.mix(index as u64);
            total.mix(core.0);
        }
        total.0 ^ total.0 >> 32
    }
}
