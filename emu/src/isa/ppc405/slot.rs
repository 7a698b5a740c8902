//! Where the firmware keeps the special registers in a [`Context`](crate::mailbox::Context).

pub(crate) const CR: usize = 33;
pub(crate) const LR: usize = 34;
pub(crate) const CTR: usize = 35;
pub(crate) const XER: usize = 36;
pub(crate) const MSR: usize = 37;
pub(crate) const USPRG0: usize = 38;
/// The offset of the vector that was taken. This and the rest are saved but not reloaded.
pub(super) const VECTOR: usize = 39;
pub(super) const ESR: usize = 40;
pub(super) const DEAR: usize = 41;
