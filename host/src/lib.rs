//! The coreswap simulator.

pub mod model;
