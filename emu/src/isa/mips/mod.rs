//! MIPS32 release 2.

mod control;
pub(super) mod firmware;
pub(crate) mod slot;
