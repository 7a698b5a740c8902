//! A core's own memory, below `memory.private_below`. It answers at once, and no cache holds it.

use coreswap_emu::cache::Contents;
use coreswap_emu::memory::Space;
use coreswap_emu::ports::{Access, AccessKind};
use coreswap_sim::Counters;

pub struct Local {
    below: u32,
    space: Space,
    /// Nobody else can write here, so only a conditional store ends a reservation.
    reserved: Option<u32>,
    accesses: u64,
}

impl Local {
    /// The local part of what a core sees, which may be empty.
    pub fn of(space: &Space) -> Self {
        let (below, space) = space.local().map_or((0, space), |local| (local.below, &local.space));
        Self { below, space: space.clone(), reserved: None, accesses: 0 }
    }

    #[inline(always)]
    pub fn owns(&self, addr: u32) -> bool {
        addr < self.below
    }

    #[inline(always)]
    pub fn fetch(&self, addr: u32) -> u32 {
        self.space.load(addr)
    }

    #[inline]
    pub fn access(&mut self, access: &Access) -> u32 {
        self.accesses += 1;
        let stores = match access.kind {
            AccessKind::Load => return self.space.load(access.addr),
            AccessKind::LoadReserved => {
                self.reserved = Some(access.addr);
                return self.space.load(access.addr);
            }
            AccessKind::Store => true,
            AccessKind::StoreConditional => self.reserved.take() == Some(access.addr),
        };
        if stores {
            self.space.store(access.addr, access.data, access.mask());
        }
        (stores && access.kind == AccessKind::StoreConditional).into()
    }

    #[inline]
    pub fn access_double(&mut self, access: &Access, upper: u32) -> u64 {
        let lower = self.access(access);
        self.space.finish_double(access, upper, lower)
    }

    pub fn report(&self, core: &str, counters: &mut Counters) {
        if self.below != 0 {
            counters.add_for(core, "local.accesses", self.accesses);
        }
    }
}
