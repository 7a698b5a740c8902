//! A cycle-level chip-multiprocessor simulator whose cores can be swapped for hardware.
//!
//! A [`Simulation`] runs a [`Program`] on a [`Model`](model::Model), and gives its [`Stats`]:
//!
//! ```
//! use coreswap::model::Model;
//! use coreswap::{Program, Simulation};
//!
//! let cycles = |setting: &str| {
//!     let model = Model::load("bus".as_ref(), &["cores=4".into(), setting.into()]).unwrap();
//!     let run = Simulation::new(model, Program::new("radix").args(["2000"])).run().unwrap();
//!     assert_eq!(run.stats.exit_status, 0);
//!     run.stats.cycles
//! };
//! assert!(cycles("memory.latency=50") < cycles("memory.latency=250"));
//! ```
//!
//! To change the machine, implement one of the traits in [`parts`], add it to some [`Parts`] under a
//! name, and hand those to a simulation or to [`main_with`], which is the whole `coreswap` command.
//! [`contract`] tests such a part. The crate's `examples` folder has five.

mod bundled;
mod check;
mod cli;
mod coherence;
pub mod contract;
mod counters;
mod device;
mod gdb;
mod interconnect;
mod l1_subsystem;
mod machine;
mod memory;
pub mod model;
mod numbers;
mod output;
pub mod parts;
mod report;
mod simulation;
mod standstill;
pub mod stats;
mod status;
mod sweep;
mod totals;
mod untimed;
mod waves;

pub use bundled::BundledIsa;
pub use cli::{main, main_with};
pub use coreswap_adapters::{Backend, Clocking};
/// Instruction sets, cores and their ports.
pub use coreswap_emu as emu;
pub use coreswap_emu::system::Platform;
/// The kernel, for writing components.
pub use coreswap_sim as sim;
pub use machine::{L1Place, Parts};
pub use simulation::{
    Flags, Observer, Options, Prepared, Program, Run, SetupError, Simulation, Timing, WaveOptions,
};
pub use stats::Stats;
