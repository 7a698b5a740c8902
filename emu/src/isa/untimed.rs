//! Running an instruction outside any core.

use super::{Effects, Registers, Slow};
use crate::ports::Access;

/// Keeps an instruction's access, and drops its timing.
pub struct Untimed<'a>(pub &'a mut Option<Access>);

impl Effects for Untimed<'_> {
    fn now(&self) -> u64 {
        0
    }

    fn access(&mut self, access: Access) {
        *self.0 = Some(access);
    }

    fn late(&mut self, _: Registers, _: u8) {}

    fn slow(&mut self, _: Slow) {}

    fn branch(&mut self, _: bool, _: bool) {}
}
