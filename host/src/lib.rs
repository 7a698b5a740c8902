//! The coreswap simulator.

mod bundled;
pub mod model;
