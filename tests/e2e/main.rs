//! End-to-end tests: guest programs run through the `coreswap` command.

pub mod rig;
