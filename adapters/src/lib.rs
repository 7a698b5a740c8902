//! The bridge between a model and cores on boards.
//!
//! ```text
//! model ⇄ Adapter ⇄ Driver ⇄ link ⇄ shell registers ⇄ cores
//! ```
//!
//! A [`Driver`] carries a [`Batch`] of register writes and reads to a board and back. The
//! [`Adapter`] turns those registers into the [`Cores`](coreswap_emu::ports::Cores) that a model
//! expects, and says where the time went. The [`CachedAdapter`] does the like for boards that
//! hold their cores' L1 caches too. Here a driver asks an emulated board what it is:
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
mod block;
mod cached;
mod conformance;
mod device;
mod driver;
mod emulated;
mod examine;
mod list;
mod message;
mod meter;
mod pins;
mod playback;
mod postscript;
mod protocol;
mod recording;
mod server;
mod spec;
mod sysfs;
mod units;
mod verilator;

pub use adapter::{Adapter, Board, BoardError, Clocking, Problem, Setup};
pub use block::{BlockAdapter, BlockAdapterError, Number, WirePins};
pub use cached::{CachedAdapter, Listener};
pub use conformance::Conformance;
pub use device::{DeviceAdapter, MemoryAccess};
pub use driver::{Batch, Driver, DriverError, OpenError, Operation};
pub use emulated::EmulatedBoard;
pub use examine::CacheFault;
pub use list::{Candidate, candidates};
pub use meter::TimeSplit;
pub use playback::{Departure, Playback, RecordingError};
pub use recording::Recorder;
#[doc(hidden)]
pub use server::responder::Responder;
pub use server::{Link, ServeError, Server, UartServer};
pub use spec::{Backend, SpecError};
pub use verilator::{BuildError, Inside, VerilatedBoard};
