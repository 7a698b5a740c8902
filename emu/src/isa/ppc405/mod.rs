//! The PowerPC 405.

mod control;
pub(super) mod firmware;
pub(crate) mod slot;
