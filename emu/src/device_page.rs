//! Where memory ends. From here up nothing is cached, and only the system or the firmware answers.

use crate::memory::PAGE;

/// The page of uncached devices. Bare-metal programs alone may use it.
pub const DEVICE_PAGE: u32 = 0xf000_0000;

pub fn is_on_device_page(addr: u32) -> bool {
    addr & !(PAGE - 1) == DEVICE_PAGE
}
