//! The numbers of the link protocols, which carry batches to the registers.
//!
//! `docs/protocol.md` explains them.

/// The version of both protocols.
pub const VERSION: u8 = 1;
/// Begins and ends a frame.
pub const FLAG: u8 = 0x7e;
/// Precedes a byte that would otherwise be a flag or an escape.
pub const ESCAPE: u8 = 0x7d;
/// The bit that is flipped in an escaped byte.
pub const ESCAPE_BIT: u8 = 0x20;
/// The smallest buffer that a board may report, in words.
pub const MIN_CAPACITY: usize = 8;

/// The first byte of a header.
pub mod kind {
    /// Asks for a [`STATUS`].
    pub const HELLO: u8 = 0x01;
    /// Bursts to perform.
    pub const BATCH: u8 = 0x02;
    /// The version, the last batch's number and the capacity.
    pub const STATUS: u8 = 0x81;
    /// The words that a batch read.
    pub const REPLY: u8 = 0x82;
    /// What came was no frame.
    pub const DAMAGED: u8 = 0x83;
    /// What came was a batch out of turn.
    pub const REFUSED: u8 = 0x84;
    /// Another host has the board.
    pub const BUSY: u8 = 0x85;
    /// Set in every kind that a board sends.
    pub const FROM_BOARD: u8 = 0x80;
}

/// A memory-mapped board's window. Offsets are in bytes.
pub mod window {
    /// What [`MAGIC`] reads as: "CSWB".
    pub const SIGNATURE: u32 = 0x4353_5742;
    /// Read: [`SIGNATURE`].
    pub const MAGIC: usize = 0x00;
    /// Read: the protocol's version.
    pub const VERSION: usize = 0x04;
    /// Read: the longest payload in either direction, in words.
    pub const CAPACITY: usize = 0x08;
    /// Read: the offset of the reply's header.
    pub const REPLY_AT: usize = 0x0c;
    /// Read, write: the batch's header, which its payload follows.
    pub const DOORBELL: usize = 0x40;
}
