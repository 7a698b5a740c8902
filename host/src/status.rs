//! Exit statuses that are not the guest's own.

pub const BAD_INPUT: u8 = 2;
pub const MAX_CYCLES: u8 = 124;
pub const FAILED: u8 = 125;
pub const SIGNAL: u8 = 128;
