//! A page of RAM whose stores all come to the system, because it has no right to be written.
//!
//! Loads and fetches stay with the caches, on boards too. So the system never sees a reserving load, and
//! only knows that it came after the core's last conditional store. The next such store succeeds if no
//! other core has changed its doubleword since that last one. It may fail for nothing, as RISC-V allows,
//! but then a retry succeeds unless another core has made progress.

use std::ops::Range;

use super::call::{Call, Part, Stop};
use crate::memory::{PAGE, Rights, Space};
use crate::ports::AccessKind;

const DOUBLEWORDS: usize = PAGE as usize / 8;

pub struct WatchedPage {
    start: u32,
    /// For each core, the doublewords that others have changed since its last conditional store.
    changed: Vec<[bool; DOUBLEWORDS]>,
}

impl WatchedPage {
    /// Watches the page around `addr`.
    pub fn new(space: &Space, addr: u32, cores: usize) -> Self {
        let start = addr & !(PAGE - 1);
        space.set_rights(start, PAGE, watched());
        Self { start, changed: vec![[false; DOUBLEWORDS]; cores] }
    }

    pub fn holds(&self, addr: u32) -> bool {
        addr ^ self.start < PAGE
    }

    /// Performs a store, and returns whether it took place.
    pub fn store(&mut self, call: &mut Call, part: &Part) -> Result<bool, Stop> {
        let addr = part.doubleword();
        if part.access.kind == AccessKind::StoreConditional {
            let changed = std::mem::replace(&mut self.changed[call.core], [false; DOUBLEWORDS]);
            if changed[(addr - self.start) as usize / 8] {
                return Ok(false);
            }
        }
        let old = call.read_number(addr.into(), 8)?;
        // Those that spin on a lock with swaps must not keep its holder from releasing it.
        if part.merged(old) != old {
            call.write(addr.into(), &part.merged(old).to_le_bytes())?;
        }
        Ok(true)
    }

    /// Takes note of anything that the system has written for a core, on this page or not.
    pub fn written(&mut self, core: usize, addrs: &Range<u32>) {
        let offset = |addr: u32| addr.saturating_sub(self.start).min(PAGE) as usize;
        let doublewords = offset(addrs.start) / 8..offset(addrs.end).div_ceil(8);
        for (_, changed) in self.changed.iter_mut().enumerate().filter(|(other, _)| *other != core)
        {
            changed[doublewords.clone()].fill(true);
        }
    }

    /// Lets `act` see the page as plain RAM. No core may run meanwhile.
    pub fn unwatched<T>(&self, space: &Space, act: impl FnOnce() -> T) -> T {
        space.set_rights(self.start, PAGE, watched() | Rights::WRITE);
        let result = act();
        space.set_rights(self.start, PAGE, watched());
        result
    }
}

fn watched() -> Rights {
    Rights::READ | Rights::EXECUTE | Rights::SERVED
}
