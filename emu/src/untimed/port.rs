//! An untimed core's data accesses.

use crate::isa::Arch;
use crate::mailbox::Context;
use crate::memory::{Rights, Space};
use crate::ports::{Access, AccessKind};
use crate::system::{DEVICE_PAGE, Request};

pub struct Port {
    pub mailbox: Box<Context>,
    /// The address of the last reserving load, and what it loaded.
    pub reservation: Option<(u32, u32)>,
    pub racing: bool,
}

/// Performs a plain load or store, if memory allows it.
#[inline(always)]
pub fn plain(space: &Space, access: &Access, racing: bool) -> Option<u32> {
    let allowed = |rights| access.addr < DEVICE_PAGE && space.rights(access.addr).allow(rights);
    match access.kind {
        AccessKind::Load if allowed(Rights::READ) => Some(space.load_acquire(access.addr)),
        AccessKind::Store if allowed(Rights::WRITE) => {
            match access.bytes {
                0xf => space.store_release(access.addr, access.data),
                _ if racing => space.merge(access.addr, access.data, access.mask()),
                _ => space.store(access.addr, access.data, access.mask()),
            }
            Some(0)
        }
        _ => None,
    }
}

impl Port {
    /// Performs any access, or makes it a request to the system.
    pub fn access(
        &mut self,
        arch: Arch,
        space: &Space,
        access: Access,
        pc: u32,
    ) -> Result<u32, Request> {
        let (Access { kind, addr, data, .. }, space) = (access, space.at(access.addr));
        let right = if kind.writes() { Rights::WRITE } else { Rights::READ };
        if addr >= DEVICE_PAGE || !space.rights(addr).allow(right) {
            // Another thread may come back from the system, and must not find this reservation.
            self.reservation = None;
            return Request::unless_mailbox(arch, &mut self.mailbox, access, pc);
        }
        Ok(match kind {
            AccessKind::LoadReserved => self.reservation.insert((addr, space.load_ordered(addr))).1,
            AccessKind::StoreConditional => {
                let reserved = self.reservation.take().filter(|&(reserved, _)| reserved == addr);
                reserved.is_some_and(|(_, loaded)| space.swap_if(addr, loaded, data)).into()
            }
            // Another thread may have just taken the rights away.
            _ => plain(space, &access, self.racing).ok_or(Request::BadAddress { access, pc })?,
        })
    }
}
