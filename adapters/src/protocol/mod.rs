//! The link protocol of `docs/protocol.md`: frames, and a board's answers to them.

mod frame;
mod responder;

pub use frame::{Decoder, Frame, Header, encode};
pub use responder::Responder;
