//! The seams of the machine, with all that implementing them needs.
//!
//! | To change | Implement | Add it with | Choose it with |
//! | --- | --- | --- | --- |
//! | Which line a cache evicts | [`Replacement`] | [`Parts::replacement`] | `l1d.replacement`, `l2.replacement` |
//! | Which lines it fetches early | [`Prefetcher`] | [`Parts::prefetcher`] | `l1d.prefetcher`, `l2.prefetcher` |
//! | How branches are guessed | [`BranchPredictor`] | [`Parts::predictor`] | `core.predictor`, `ooo.predictor` |
//! | The timing of main memory | [`MainMemory`] | [`Parts::memory`] | `memory.kind` |
//! | What answers at an address | [`Device`] | [`Parts::device`] | `[[device]]` |
//! | What joins the tiles | [`Interconnect`] | [`Parts::interconnect`] | `family`, `--model` |
//! | The core | [`Cores`], around a [`Hart`] | [`Parts::core`] | `core.kind`, `--core` |
//!
//! A part must follow from its inputs alone: no clock, no address of the host, no order of a hash map.

pub use coreswap_emu::Part;
pub use coreswap_emu::cache::prefetch::{Demand, Prefetcher};
pub use coreswap_emu::cache::replacement::{Geometry, Replacement};
pub use coreswap_emu::hart::{Executed, Hart, Work};
pub use coreswap_emu::isa::Arch;
pub use coreswap_emu::ports::{Access, CoreCounters, Cores, Memory, Pins, Progress, Requests};
pub use coreswap_emu::predictor::{Branch, BranchPredictor};
pub use coreswap_sim::{Counters, Cycle};

pub use crate::device::{Context, Device, Register, Transfer};
pub use crate::interconnect::{Connected, Fabric, Interconnect, Packet};
pub use crate::machine::Parts;
pub use crate::memory::{MainMemory, MemoryRequest};
pub use crate::model::Model;
