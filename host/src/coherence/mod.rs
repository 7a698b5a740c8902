//! Caches, the MESI protocol, the bus and memory.
//!
//! ```text
//! L1s ──link──▶ Bus ──▶ Home (L2 and snoop filter) ⇄ Dram
//!  ▲                      │
//!  └────────link──────────┘
//! ```
//!
//! Caches hold tags and states but no data: an access takes effect in guest memory in the cycle in
//! which its L1 has permission. A protocol bug would therefore show in no output, which is why the
//! [`Monitor`] exists.

mod bus;
mod dram;
mod filter;
mod home;
mod l1;
mod l1_tags;
mod l2_tags;
mod monitor;
mod protocol;

pub use bus::Bus;
pub use dram::Dram;
pub use home::Home;
pub use l1::L1;
pub use monitor::{Monitor, Violation};
pub use protocol::{Agent, Down, Side, Up};
