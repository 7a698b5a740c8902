//! End-to-end tests: guest programs run through the `coreswap` command.

mod bare;
mod board_caches;
mod bundled;
mod command_line;
mod csmith;
mod exactness;
mod faults;
mod float;
mod gdb;
pub mod glibc;
mod instructions;
mod kernel;
mod links;
mod linux;
mod lockstep;
mod ooo;
mod replay;
mod report;
pub mod rig;
mod rtl;
pub mod server;
mod slurm;
mod spaces;
mod sweep;
mod threads;
mod untimed;
mod waves;
