//! The homes of lines: the L2, the directory, and the MESI protocol that they run with the L1s.
//!
//! ```text
//! L1s ──link──▶ interconnect ──▶ home (L2 and directory) ⇄ memory
//!  ▲                               │
//!  └────────────link───────────────┘
//! ```
//!
//! On a bus there is one [`Home`]. Tiles each have a [`Slice`] of it.
//!
//! Caches hold tags and states but no data: an access takes effect in guest memory in the cycle in
//! which its L1 has permission. A protocol bug would therefore show in no output, which is why
//! `--check` exists.

mod directory;
mod filter;
mod home;
mod l2;
mod request;
mod slice;

use coreswap_emu::cache::protocol;
pub use directory::Directory;
pub use home::Home;
pub use l2::CacheParts;
use protocol::State;
pub use protocol::{Agent, HomeResponse, HomeResponseKind, L1Request, L1RequestKind, Line, Side};
pub use request::HomeRequest;
pub use slice::{Interleaving, Reply, Slice, SliceRequest};
