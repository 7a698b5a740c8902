//! A thread's registers in a [`Context`], whatever their width.

use super::Arch;
use super::riscv::slot;
use crate::mailbox::Context;

impl Arch {
    /// General register `number`. One of 32 bits has zeros above them.
    pub(crate) fn register(self, context: &Context, number: usize) -> u64 {
        match self {
            Self::Rv64 if number == 0 => 0,
            Self::Rv64 => slot::double(context, slot::wide::general(number)),
            _ => context.0[number].into(),
        }
    }

    /// Sets it to as much of `value` as it holds.
    pub(crate) fn set_register(self, context: &mut Context, number: usize, value: u64) {
        match self {
            Self::Rv64 if number == 0 => {}
            Self::Rv64 => slot::set_double(context, slot::wide::general(number), value),
            _ => context.0[number] = value as u32,
        }
    }
}
