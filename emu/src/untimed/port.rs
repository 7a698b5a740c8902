//! An untimed core's data accesses.

use crate::isa::Arch;
use crate::mailbox::Context;
use crate::memory::{Rights, Space};
use crate::ports::{Access, AccessKind};
use crate::system::{DEVICE_PAGE, Request};

pub struct Port {
    pub mailbox: Box<Context>,
    /// The address of the last reserving load, and what it loaded.
    pub reservation: Option<(u32, u64)>,
    pub racing: bool,
}

/// The doubleword that an access stores.
#[inline(always)]
fn joined(access: &Access, upper: u32) -> u64 {
    u64::from(upper) << 32 | u64::from(access.data)
}

/// Performs a plain load or store, if memory allows it. `upper` is `None` unless it may be a doubleword.
#[inline(always)]
pub fn plain(space: &Space, access: &Access, upper: Option<u32>, racing: bool) -> Option<u64> {
    let allowed = |rights| access.addr < DEVICE_PAGE && space.rights(access.addr).allow(rights);
    let upper = upper.filter(|_| access.is_double());
    match access.kind {
        AccessKind::Load if allowed(Rights::READ) => Some(match upper {
            Some(_) => space.load_double(access.addr),
            None => space.load_acquire(access.addr).into(),
        }),
        AccessKind::Store if allowed(Rights::WRITE) => {
            match access.bytes {
                _ if let Some(upper) = upper => {
                    space.store_double(access.addr, joined(access, upper))
                }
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
        (access, upper): (Access, u32),
        pc: u32,
    ) -> Result<u64, Request> {
        let (Access { kind, addr, data, .. }, space) = (access, space.at(access.addr));
        let right = if kind.writes() { Rights::WRITE } else { Rights::READ };
        if addr >= DEVICE_PAGE || !space.rights(addr).allow(right) {
            // Another thread may come back from the system, and must not find this reservation.
            self.reservation = None;
            return match access.is_double() {
                true => {
                    Request::unless_mailbox_double(arch, &mut self.mailbox, (access, upper), pc)
                }
                false => {
                    Request::unless_mailbox(arch, &mut self.mailbox, access, pc).map(u64::from)
                }
            };
        }
        Ok(match kind {
            AccessKind::LoadReserved => {
                let loaded = if access.is_double() {
                    space.load_double(addr)
                } else {
                    space.load_ordered(addr).into()
                };
                self.reservation.insert((addr, loaded)).1
            }
            AccessKind::StoreConditional => {
                let reserved = self.reservation.take().filter(|&(reserved, _)| reserved == addr);
                let swap = |(_, loaded)| match access.is_double() {
                    true => space.swap_double_if(addr, loaded, joined(&access, upper)),
                    false => space.swap_if(addr, loaded as u32, data),
                };
                reserved.is_some_and(swap).into()
            }
            // Another thread may have just taken the rights away.
            _ => plain(space, &access, Some(upper), self.racing)
                .ok_or(Request::BadAddress { access, pc })?,
        })
    }
}
