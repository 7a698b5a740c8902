//! What a board says of the block that it holds.

use super::Block;
use crate::{ability, isa, kind, register};

/// A shell with none of version 3's abilities says 2, so that the hosts of that time can use it.
const WITHOUT_ABILITIES: u32 = 2;

impl Block {
    /// What the block adds to `ABILITIES`.
    pub(crate) fn abilities(&self) -> u32 {
        self.core.as_ref().map_or(0, |core| core.abilities())
    }

    /// Whether it is a 64-bit core.
    pub fn is_rv64(&self) -> bool {
        self.core.as_ref().is_some_and(|core| core.isa.width == isa::RV64)
    }

    /// The registers that never change and are not 0, on a board that holds so many copies.
    #[doc(hidden)]
    pub fn identity(&self, copies: usize, has_caches: bool) -> Vec<(u16, u32)> {
        let [kind, isa, parameters] = match &self.core {
            Some(core) => [kind::RTL, core.isa.width, core.isa.extensions],
            None => (self.device.as_ref())
                .map_or([kind::BLOCK, 0, 0], |device| [kind::DEVICE, 0, device.parameters()]),
        };
        let caches = if has_caches { ability::CACHES | ability::SOUND_RESERVATIONS } else { 0 };
        let version = if self.abilities() == 0 { WITHOUT_ABILITIES } else { crate::VERSION };
        let mut registers = vec![
            (register::MAGIC, crate::MAGIC),
            (register::VERSION, version),
            (register::KIND, kind),
            (register::ISA, isa),
            (register::CORES, copies as u32),
            (register::ABILITIES, ability::RUN_AHEAD | caches | self.abilities()),
            (register::PARAMETERS, parameters),
        ];
        registers.extend(self.core.iter().flat_map(|core| core.registers()));
        registers.retain(|&(_, value)| value != 0);
        registers
    }
}
