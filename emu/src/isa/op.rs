//! The shape that the 405's and MIPS's decoded instructions have.

/// A decoded instruction: which function runs it, three registers and a word. It fits a host register.
#[derive(Clone, Copy, Debug)]
pub struct Op<K> {
    pub(super) kind: K,
    pub(super) d: u8,
    pub(super) a: u8,
    pub(super) b: u8,
    pub(super) imm: u32,
}
