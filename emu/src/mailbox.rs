//! The top of the address space, through which a core's firmware talks to the host.
//!
//! A hardware core cannot call the host, so no core does. On reset and on every exception the
//! firmware stores the registers in its mailbox, loads from the [`DOORBELL`], and, once the host
//! has answered that load, reloads every register and returns. To start, block or switch a thread,
//! the host delays its answer or changes the mailbox.

/// Where the firmware image starts. It may reach to the end of the address space, around the
/// mailbox.
pub const FIRMWARE: u32 = 0xffff_0000;
/// The first word of the running core's own mailbox, in reach of the zero register even with
/// RISC-V's 12-bit offsets.
pub const MAILBOX: u32 = 0xffff_f800;
/// The number of words in a mailbox.
pub const WORDS: usize = 128;
/// The word after the mailbox. A load from it waits for the host.
pub const DOORBELL: u32 = MAILBOX + 4 * WORDS as u32;

/// The address of a mailbox's word.
pub(crate) const fn slot_addr(slot: usize) -> u32 {
    MAILBOX + 4 * slot as u32
}

/// A mailbox's words, as values: all that a thread is while it is off its core.
///
/// Words 0 to 31 are the general registers. The rest belong to the instruction set, apart from
/// [`Context::PC`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Context(pub [u32; WORDS]);

impl Context {
    /// The word that holds the address at which the firmware resumes.
    pub const PC: usize = 32;
}

impl Default for Context {
    fn default() -> Self {
        Self([0; WORDS])
    }
}
