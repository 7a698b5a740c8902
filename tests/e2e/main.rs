//! End-to-end tests: guest programs run through the `coreswap` command.

mod bare;
mod bundled;
mod faults;
mod linux;
pub mod rig;
