//! What the hand-offs are made of. `tests/hand_offs.rs` puts loom's in place of these.

pub use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};
pub use std::sync::{Arc, Condvar, Mutex, MutexGuard};
pub use std::thread;

/// Pauses before a waiting thread starts to yield its core. A pause is some 20 ns.
pub const SPINS: u32 = 1000;
/// Yields before an idle worker sleeps.
pub const YIELDS: u32 = 1000;
/// Pauses before a task that waits for another thread lets its own thread do something else.
pub const PATIENCE: u32 = 40;
