//! Instruction sets, the in-order core, guest memory and the system that guests run on.
//!
//! [`elf::Program`] checks an executable and [`system::System`] loads it. Cores
//! ([`inorder::InOrder`]) then run it against any [`ports::Memory`], which hands the system what
//! only it can answer and carries out the effects. `examples/untimed.rs` is such a machine, whole.
//! Here we play the core's part ourselves, for a bare-metal program:
//!
//! ```
//! use coreswap_emu::elf::Program;
//! use coreswap_emu::ports::{Access, AccessKind};
//! use coreswap_emu::system::{DEVICE_PAGE, Effect, Launch, Outcome, Request, System};
//!
//! # let file = [
//! #     0x7f45_4c46, 0x0102_0100, 0, 0, 0x0002_0014, 1, 0x1000, 52, 0, 0, 0x0034_0020, 0x0001_0000,
//! #     0, 1, 84, 0x1000, 0x1000, 12, 12, 5, 4, 0x3c60_f000, 0x3880_0007, 0x9083_0004,
//! # ];
//! # let file = file.into_iter().flat_map(u32::to_be_bytes).collect();
//! // A PowerPC executable with `lis r3, 0xf000; li r4, 7; stw r4, 4(r3)` at 0x1000.
//! let program = Program::parse(file)?;
//! let mut launch = Launch::new(1);
//! launch.bare = true;
//! let mut system = System::new(&program, launch)?;
//! assert_eq!(program.arch().swap_lanes(system.space().load(0x1008)), 0x9083_0004);
//!
//! // That store goes to the device page's exit word.
//! let data = program.arch().swap_lanes(7);
//! let access = Access { kind: AccessKind::Store, bytes: 0b1111, addr: DEVICE_PAGE + 4, data };
//! let mut effects = Vec::new();
//! system.serve(100, 0, Request::Device { access, pc: 0x1008 }, &mut effects);
//! assert!(matches!(effects[..], [Effect::End(Outcome::Exited(7))]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod cache;
mod device_page;
pub mod elf;
mod float;
pub mod hart;
pub mod inorder;
pub mod isa;
pub mod lockstep;
pub mod mailbox;
pub mod memory;
pub mod ooo;
mod params;
mod part;
mod pins;
pub mod ports;
pub mod predictor;
pub mod sampling;
pub mod system;
pub mod units;
pub mod untimed;

pub use part::Part;
