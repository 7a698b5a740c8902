//! Where the firmware keeps the special registers in a [`Context`](crate::mailbox::Context).

pub(crate) const HI: usize = 33;
pub(crate) const LO: usize = 34;
/// UserLocal, the thread pointer that `rdhwr` reads.
pub(crate) const TLS: usize = 35;
pub(crate) const STATUS: usize = 36;
/// This and the next two are saved but not reloaded.
pub(super) const CAUSE: usize = 37;
pub(super) const BAD_VADDR: usize = 38;
pub(super) const BAD_INSTR: usize = 39;
/// The FPU's 16 doubles, each as it would be in memory. These and FCSR are saved and reloaded only
/// while Status.CU1 is set.
pub(crate) const FLOATS: usize = 40;
pub(crate) const FCSR: usize = 72;
