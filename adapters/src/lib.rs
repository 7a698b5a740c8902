//! The bridge between a model and cores on boards.
//!
//! ```text
//! model ⇄ Adapter ⇄ Driver ⇄ link ⇄ shell registers ⇄ cores
//! ```
//!
//! A [`Driver`] carries a [`Batch`] of register writes and reads to a board and back. The
//! [`Adapter`] turns those registers into the [`Cores`](coreswap_emu::ports::Cores) that a model
//! expects, and says where the time went. Here a driver asks an emulated board what it
//! is:
//!
//! ```
//! use coreswap_adapters::{Batch, Driver, EmulatedBoard};
//! use coreswap_emu::isa::Arch;
//! use coreswap_hdl::register;
//!
//! let mut board = EmulatedBoard::new(Arch::Ppc405, 2);
//! let mut batch = Batch::default();
//! batch.read(register::MAGIC, 1).read(register::CORES, 1);
//! let mut reply = [0; 2];
//! board.exchange(&batch, &mut reply)?;
//! assert_eq!(reply, [coreswap_hdl::MAGIC, 2]);
//! # Ok::<(), coreswap_adapters::DriverError>(())
//! ```

mod adapter;
mod driver;
mod emulated;
mod meter;
mod pins;
mod spec;

pub use adapter::{Adapter, Board, BoardError, Clocking, Problem, Setup};
pub use driver::{Batch, Driver, DriverError, Operation};
pub use emulated::EmulatedBoard;
pub use meter::TimeSplit;
pub use spec::{Backend, SpecError};
