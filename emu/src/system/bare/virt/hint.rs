//! Telling that a program was written for `virt`, and runs without it.
//!
//! The devices' addresses are then RAM that nothing watches, so the signs are what the program has left there.

use super::{DEVICES, FAIL, FINISHER, PASS, clint, lies_over, name_in, uart};
use crate::elf::Program;
use crate::memory::Space;

/// Data would fill more than a device's few registers, so this many bytes before and after must be zero.
const MARGIN: u32 = 256;
const MOST_HARTS: u32 = 256;

/// The device that `addr` would belong to, unless the program itself is there.
pub fn device_at(program: &Program, addr: u32) -> Option<&'static str> {
    name_in(&DEVICES, addr).filter(|_| !lies_over(program, &(addr..addr + 1)))
}

/// A device that the program seems to have written to.
pub fn device_written(program: &Program, space: &Space) -> Option<&'static str> {
    let word = |addr: u32| space.at(addr).load(addr);
    let is_clear = |start: u32| (start..start + MARGIN).step_by(4).all(|addr| word(addr) == 0);
    let signs = [
        (uart::BASE, uart::SIZE, word(uart::BASE) as u8 != 0),
        (FINISHER, 4, matches!(word(FINISHER) as u16, PASS | FAIL)),
        (clint::MTIMECMP, 8 * MOST_HARTS, word(clint::MTIMECMP) != 0),
    ];
    let mut alone = signs.into_iter().filter(|&(addr, size, is_written)| {
        is_written && is_clear(addr - MARGIN) && is_clear(addr + size)
    });
    alone.find_map(|(addr, ..)| device_at(program, addr))
}

pub fn advice(device: &str) -> String {
    format!(
        "the program seems to use the {device} of QEMU's `virt` machine, which is plain memory \
         here; add --platform virt"
    )
}
