//! The register map of the shell, which is all that the host sees of a board.
//!
//! It is defined here once. The adapter and the emulated board use these constants, and the manual's
//! table is [`markdown`]'s output.
//!
//! ```
//! use coreswap_hdl::{inputs, register};
//!
//! // Where the host writes the instruction that core 2 asked for.
//! let address = register::INPUTS as usize + 2 * inputs::WORDS + inputs::ICU_DATA;
//! assert_eq!(address, 0x1007);
//! ```

pub mod link;
mod map;

use std::fmt::Write;

pub use map::*;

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
