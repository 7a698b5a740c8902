//! The device page, which every bare-metal program has.

use std::ops::RangeInclusive;

use super::call::{Call, Stop};
use crate::isa::Arch;
use crate::ports::{Access, AccessKind};
use crate::system::fault::{self, Fault};
use crate::system::streams::Sink;
use crate::system::{DEVICE_PAGE, Effect};

pub const CONSOLE: u32 = 0x00;
const EXIT: u32 = 0x04;
pub const CORE: u32 = 0x08;
pub const CORES: u32 = 0x0c;
const CYCLE_LOW: u32 = 0x10;
const CYCLE_HIGH: u32 = 0x14;
const LOCKS: RangeInclusive<u32> = 0x100..=0x1fc;

pub struct DevicePage {
    arch: Arch,
    cores: u32,
    locks: [bool; 64],
}

impl DevicePage {
    pub fn new(arch: Arch, cores: usize) -> Self {
        Self { arch, cores: cores as u32, locks: [false; 64] }
    }

    pub fn access(&mut self, call: &Call, access: &Access) -> Result<Effect, Stop> {
        let (core, offset) = (call.core, access.addr.wrapping_sub(DEVICE_PAGE) & !3);
        match (access.is_double(), offset) {
            (false, _) => Ok(Effect::Answer { core, lanes: self.word(call, offset, access)? }),
            (true, CYCLE_LOW) if !access.kind.writes() => {
                Ok(Effect::AnswerDouble { core, lanes: call.now })
            }
            (true, _) => Err(no_such_device(access)),
        }
    }

    fn word(&mut self, call: &Call, offset: u32, access: &Access) -> Result<u32, Stop> {
        let lock = LOCKS.contains(&offset).then(|| (offset - LOCKS.start()) as usize / 4);
        if access.kind.writes() {
            let low_byte = self.arch.stored_value(access) as u8;
            match (offset, lock) {
                (CONSOLE, _) => call.print(Sink::Output, &[low_byte])?,
                (EXIT, _) => return Err(Stop::exit(low_byte.into())),
                (_, Some(lock)) => self.locks[lock] = false,
                _ => return Err(no_such_device(access)),
            }
            return Ok((access.kind == AccessKind::StoreConditional).into());
        }
        let value = match (offset, lock) {
            (CORE, _) => call.core as u32,
            (CORES, _) => self.cores,
            (CYCLE_LOW, _) => call.now as u32,
            (CYCLE_HIGH, _) => (call.now >> 32) as u32,
            (_, Some(lock)) => std::mem::replace(&mut self.locks[lock], true).into(),
            _ => return Err(no_such_device(access)),
        };
        Ok(self.arch.swap_lanes(value))
    }
}

fn no_such_device(access: &Access) -> Stop {
    let verb = if access.kind.writes() { "store" } else { "load" };
    let (width, advice) = match access.is_double() {
        true => (
            "64-bit ",
            "the device page has 32-bit words, and only the cycle at 0x10 can be loaded as one doubleword",
        ),
        false => (
            "",
            "the device page takes stores at offsets 0x0 and 0x4, loads from 0x8 to 0x14, and both \
             from 0x100 to 0x1fc",
        ),
    };
    let cause =
        format!("bad address {:#010x} (no device takes a {width}{verb} there)", access.addr);
    Fault::new(fault::SIGSEGV, cause, advice).into()
}
