//! End-to-end tests: guest programs run through the `coreswap` command.

mod bundled;
pub mod rig;
