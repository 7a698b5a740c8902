//! End-to-end tests: guest programs run through the `coreswap` command.

mod bare;
mod bundled;
mod csmith;
mod faults;
mod instructions;
mod linux;
pub mod rig;
