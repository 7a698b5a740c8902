//! The CLINT: a software interrupt and a timer for each hart.
//!
//! Nothing counts. The time follows from the cycle, and each timer is an alarm for the cycle in which it is due.

use crate::ports::Pins;
use crate::system::bare::call::{Call, Part};
use crate::system::{Effect, MTIME};

pub const BASE: u32 = 0x0200_0000;
pub const SIZE: u32 = 0x1_0000;
pub const MTIMECMP: u32 = BASE + 0x4000;

const TICKS_PER_SECOND: u128 = 10_000_000;
/// A later alarm counts as none, as under Linux.
const LAST_ALARM: u128 = 1 << 62;

#[derive(Clone, Copy)]
struct Hart {
    compare: u64,
    pins: Pins,
    /// When its timer's pin rises.
    alarm: Option<u64>,
}

pub struct Clint {
    clock_hz: u128,
    /// What `mtime` is ahead of the ticks since reset.
    offset: u64,
    harts: Vec<Hart>,
    next_alarm: Option<u64>,
}

impl Clint {
    /// As in QEMU, `mtimecmp` starts at 0, so every timer's interrupt is pending.
    pub fn new(harts: usize, clock_hz: u64) -> Self {
        let hart = |id| {
            let straps = Pins::WIRED.with(Pins::CLINT, true).with_hart_id(id as u16);
            Hart { compare: 0, pins: straps.with(Pins::TIMER, true), alarm: None }
        };
        let harts = (0..harts).map(hart).collect();
        Self { clock_hz: clock_hz.into(), offset: 0, harts, next_alarm: None }
    }

    pub fn pins(&self, hart: usize) -> Pins {
        self.harts[hart].pins
    }

    pub fn next_timer(&self) -> Option<u64> {
        self.next_alarm
    }

    pub fn tick(&mut self, now: u64, effects: &mut Vec<Effect>) {
        if self.next_alarm.is_some_and(|alarm| alarm <= now) {
            self.compare(0..self.harts.len(), now, effects);
        }
    }

    /// The doubleword at `addr`. The registers of harts that do not exist read as 0.
    pub fn load(&self, now: u64, addr: u32) -> u64 {
        let pending =
            |hart| self.harts.get(hart).is_some_and(|it: &Hart| it.pins.has(Pins::SOFTWARE));
        match addr {
            MTIME => self.ticks(now).wrapping_add(self.offset),
            MTIMECMP.. => self.harts.get((addr - MTIMECMP) as usize / 8).map_or(0, |it| it.compare),
            _ => {
                let first = (addr - BASE) as usize / 4;
                u64::from(pending(first + 1)) << 32 | u64::from(pending(first))
            }
        }
    }

    pub fn store(&mut self, call: &mut Call, part: &Part) {
        let (addr, now) = (part.doubleword(), call.now);
        let value = part.merged(self.load(now, addr));
        match addr {
            MTIME => {
                self.offset = value.wrapping_sub(self.ticks(now));
                self.compare(0..self.harts.len(), now, call.effects);
            }
            MTIMECMP.. => {
                let hart = (addr - MTIMECMP) as usize / 8;
                if let Some(Hart { compare, .. }) = self.harts.get_mut(hart) {
                    *compare = value;
                    self.compare(hart..hart + 1, now, call.effects);
                }
            }
            _ => {
                let harts = (addr - BASE) as usize / 4..self.harts.len();
                for (hart, word) in harts.zip([value, value >> 32]) {
                    self.drive(hart, Pins::SOFTWARE, word & 1 != 0, call.effects);
                }
            }
        }
    }

    fn ticks(&self, now: u64) -> u64 {
        (u128::from(now) * TICKS_PER_SECOND / self.clock_hz) as u64
    }

    /// Brings the timers' pins and alarms up to date.
    fn compare(&mut self, harts: std::ops::Range<usize>, now: u64, effects: &mut Vec<Effect>) {
        let (ticks, time) = (self.ticks(now), self.load(now, MTIME));
        for hart in harts {
            let left = self.harts[hart].compare.saturating_sub(time);
            let due = (u128::from(ticks) + u128::from(left))
                .saturating_mul(self.clock_hz)
                .div_ceil(TICKS_PER_SECOND);
            self.harts[hart].alarm = (left > 0 && due <= LAST_ALARM).then_some(due as u64);
            self.drive(hart, Pins::TIMER, left == 0, effects);
        }
        self.next_alarm = self.harts.iter().filter_map(|hart| hart.alarm).min();
    }

    fn drive(&mut self, core: usize, pin: Pins, level: bool, effects: &mut Vec<Effect>) {
        let pins = self.harts[core].pins.with(pin, level);
        if std::mem::replace(&mut self.harts[core].pins, pins) != pins {
            effects.push(Effect::Pins { core, pins });
        }
    }
}
