//! What the firmware and the host keep in a [`Context`](crate::mailbox::Context), beside registers.

/// `mcause` and `mtval`, saved but not reloaded.
pub const CAUSE: usize = 33;
pub const VALUE: usize = 34;
/// How the firmware goes on once the doorbell is answered: one of the four below.
pub const ACTION: usize = 35;
/// The reservation of an emulated `lr.w`: its address plus 1, or 0, and the value that it loaded.
pub const RESERVED: usize = 36;
pub const LOADED: usize = 37;
/// What `mstatus` is set to before `mret`, which picks the mode on a core that has two.
pub const STATUS: usize = 38;

/// Return to the program with `mret`.
pub const RETURN: u32 = 0;
/// The same, after setting `mtvec` and emptying the core's instruction cache.
pub const REFRESH: u32 = 1;
/// Jump to the program, with no CSR instruction.
pub const JUMP: u32 = u32::MAX;
/// The same, after setting `mtvec`.
pub const VECTOR_AND_JUMP: u32 = JUMP - 1;
