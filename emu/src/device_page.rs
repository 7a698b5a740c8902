//! Where memory ends. From here up nothing is cached, and only the system or the firmware answers.

use crate::memory::PAGE;

/// The page of uncached devices. Bare-metal programs alone may use it.
pub const DEVICE_PAGE: u32 = 0xf000_0000;

/// A RISC-V core makes a semihosting call by storing a doubleword here: the low words of `a0` and `a1`.
/// The answer goes to `a0`.
pub const SEMIHOSTING: u32 = DEVICE_PAGE + 0x18;

/// The counter of the CLINT in QEMU's `virt` machine.
pub const MTIME: u32 = 0x0200_bff8;

/// Whether the `virt` machine has its test finisher, CLINT or UART near this address.
pub fn is_of_platform(addr: u32) -> bool {
    matches!(addr >> 16, 0x0010 | 0x0200 | 0x1000)
}

pub fn is_on_device_page(addr: u32) -> bool {
    addr & !(PAGE - 1) == DEVICE_PAGE
}
