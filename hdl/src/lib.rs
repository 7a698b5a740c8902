//! The shell that puts Verilog on a board, and its register map, which is all that the host sees.
//!
//! The map is defined here once. The adapter and the emulated board use these constants, the
//! Verilog gets them as macros, and the manual's table is [`markdown`]'s output.
//!
//! ```
//! use coreswap_hdl::{inputs, register};
//!
//! // Where the host writes the instruction that core 2 asked for.
//! let address = register::INPUTS as usize + 2 * inputs::WORDS + inputs::ICU_DATA;
//! assert_eq!(address, 0x1007);
//! ```
//!
//! A [`Block`] describes someone's Verilog, and a [`Design`] is the shell around copies of it.
//!
//! ```
//! use coreswap_hdl::{Block, Design, FrontEnd};
//!
//! let description = r#"
//!     format = 1
//!     sources = ["adder.v"]
//!     top = "adder"
//!     inputs = { a = { width = 8 }, b = { width = 8 } }
//!     outputs = { sum = { width = 9, depends_on = ["a", "b"] } }
//! "#;
//! let block = Block::parse(description, "adder.toml".as_ref())?;
//! let design = Design::new(&block, 2, FrontEnd::Axi);
//! assert_eq!(design.top(), "coreswap_axi");
//! assert!(design.files().iter().any(|(_, verilog)| verilog.contains("adder inner")));
//! # Ok::<(), coreswap_hdl::BlockError>(())
//! ```

mod block;
mod caches;
mod design;
mod diagnostics;
mod elaborate;
mod fpga;
pub mod link;
mod map;
mod text;
mod tool;
mod verilator;
mod wrap;
mod yosys;

use std::fmt::Write;

pub use block::{Block, BlockError, DataError, Port, Sources};
pub use caches::Caches;
pub use design::{Design, FrontEnd};
pub use elaborate::ElaborationError;
pub use fpga::{Bitstream, BoardFile, BoardFileError, Fpga, FpgaError};
pub use map::*;
#[doc(hidden)]
pub use text::decode_text;
pub use tool::{Tool, ToolError};
#[doc(hidden)]
pub use verilator::Verilator;
pub use wrap::{Wrap, WrapError};
pub use yosys::YosysError;

/// The whole map, as Markdown tables.
pub fn markdown() -> String {
    let mut text = String::new();
    for section in map::SECTIONS {
        let title = section.doc.trim();
        // Writing to a string cannot fail.
        _ = write!(text, "{title}\n\n| Name | Value | Meaning |\n| --- | --- | --- |\n");
        for (name, value, doc) in section.entries {
            _ = writeln!(text, "| `{name}` | {value:#x} | {} |", doc.trim());
        }
        text.push('\n');
    }
    text
}
