//! Caches, the MESI protocol, the bus and memory.
//!
//! ```text
//! L1s ──link──▶ Bus ──▶ Home (L2 and snoop filter) ⇄ Dram
//!  ▲                      │
//!  └────────link──────────┘
//! ```
//!
//! GRID has a [`Slice`] of that home in each tile, and a [mesh](crate::mesh) in place of the bus.
//!
//! Caches hold tags and states but no data: an access takes effect in guest memory in the cycle in
//! which its L1 has permission. A protocol bug would therefore show in no output, which is why the
//! [checks](crate::check) exist.

mod bus;
mod directory;
mod dram;
mod filter;
mod home;
mod l2_tags;
mod slice;

pub use bus::Bus;
use coreswap_emu::cache::protocol;
pub use dram::{Dram, DramRequest};
pub use home::Home;
pub use protocol::{Agent, Down, Line, Side, Up, UpKind};
use protocol::{DownKind, State};
pub use slice::{Interleaving, Reply, Request, Slice};
