//! A cycle-level chip-multiprocessor simulator whose cores can be swapped for hardware.
//!
//! This crate is the `coreswap` command. Data runs one way through it:
//! [`model`] file → components → cycles → statistics → report.
//!
//! ```
//! use coreswap::model::Model;
//!
//! let model = Model::load("bus".as_ref(), &["memory.latency=250".to_owned()])?;
//! assert!(model.to_toml().contains("latency = 250"));
//! # Ok::<(), coreswap::model::ModelError>(())
//! ```

mod bundled;
mod check;
mod cli;
mod coherence;
mod gdb;
mod machine;
mod mesh;
pub mod model;
mod near;
mod numbers;
mod output;
mod report;
mod standstill;
mod stats;
mod status;
mod sweep;
mod totals;
mod untimed;
mod waves;

pub use cli::main;
