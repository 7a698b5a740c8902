//! The shell around some copies of a block, as Verilog.

use crate::link::{self, kind, window};
use crate::{Block, Caches, Sources, ability, map};

/// The words in each of a link's buffers are a power of two in this range.
const CAPACITY: (usize, usize) = (128, 2048);

/// The words in the smallest block RAM of an iCE40, so that fewer would save nothing.
const SMALLEST_RAM: usize = 256;

macro_rules! verilog {
    ($($module:literal),+) => {
        &[$((concat!($module, ".v"), include_str!(concat!("../verilog/", $module, ".v")))),+]
    };
}

type Modules = &'static [(&'static str, &'static str)];

/// How the host reaches the shell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrontEnd {
    /// None: the shell's register port is the top, for a simulator.
    Registers,
    /// Frames over a UART.
    Uart {
        /// The clock rate over the baud rate; at least 4.
        clocks_per_bit: u16,
    },
    /// Frames over an FTDI chip's asynchronous FIFO.
    Ft245,
    /// The doorbell protocol in an AXI4-Lite slave.
    Axi,
    /// No shell either: one copy of the block, for a simulator that keeps the registers itself.
    Socket,
}

/// Everything that a board holds.
#[derive(Clone, Copy, Debug)]
pub struct Design<'a> {
    block: &'a Block,
    copies: usize,
    front_end: FrontEnd,
    caches: Option<Caches>,
}

impl<'a> Design<'a> {
    /// `copies` is kept between 1 and [`Block::max_copies`].
    pub fn new(block: &'a Block, copies: usize, front_end: FrontEnd) -> Self {
        Self { block, copies: copies.clamp(1, block.max_copies()), front_end, caches: None }
    }

    /// Gives each copy L1 caches of this shape, if it is a core and [`Caches::fit`] allows.
    #[must_use]
    pub fn with_caches(self, caches: Option<Caches>) -> Self {
        let caches = caches.filter(|caches| self.block.is_core() && caches.fit(self.copies));
        Self { caches, ..self }
    }

    /// The name of the top module.
    pub fn top(&self) -> &'static str {
        match self.front_end {
            FrontEnd::Registers => "coreswap_shell",
            FrontEnd::Uart { .. } => "coreswap_uart",
            FrontEnd::Ft245 => "coreswap_ft245",
            FrontEnd::Axi => "coreswap_axi",
            FrontEnd::Socket => "coreswap_socket",
        }
    }

    /// The name and text of each file but the block's own sources. A tool must read them in this
    /// order, since the first defines macros.
    pub fn files(&self) -> Vec<(&'static str, String)> {
        let buses: Modules = match self.block.is_core() || self.block.is_device() {
            true => verilog![
                "coreswap_port",
                "coreswap_axi_bus",
                "coreswap_axi4_bus",
                "coreswap_axi4_atomic",
                "coreswap_wide_address",
                "coreswap_ahb_bus",
                "coreswap_obi_bus",
                "coreswap_wishbone_bus",
                "coreswap_boot",
                "coreswap_retired",
                "coreswap_trap"
            ],
            false => &[],
        };
        let target: Modules = match self.block.is_device() {
            true => verilog!["coreswap_target", "coreswap_wishbone_target", "coreswap_axi_target"],
            false => &[],
        };
        let caches: Modules = match self.caches {
            Some(_) => verilog![
                "coreswap_tags",
                "coreswap_reservation",
                "coreswap_window",
                "coreswap_caches"
            ],
            None => &[],
        };
        let shell: Modules = match self.front_end {
            FrontEnd::Socket => verilog!["coreswap_socket"],
            _ => verilog!["coreswap_shell"],
        };
        let batch: Modules = verilog!["coreswap_batch"];
        let frames: Modules = verilog!["coreswap_frames", "coreswap_power_on"];
        let link: &[Modules] = match self.front_end {
            FrontEnd::Registers | FrontEnd::Socket => &[],
            FrontEnd::Uart { .. } => &[batch, frames, verilog!["coreswap_uart"]],
            FrontEnd::Ft245 => &[batch, frames, verilog!["coreswap_ft245"]],
            FrontEnd::Axi => &[batch, verilog!["coreswap_axi"]],
        };
        let fixed =
            [buses, target, caches, shell].into_iter().chain(link.iter().copied()).flatten();
        [("coreswap_macros.v", self.macros()), ("coreswap_block.v", self.block.wrapper())]
            .into_iter()
            .chain(fixed.map(|&(name, text)| (name, text.to_owned())))
            .collect()
    }

    /// The whole design as one file, which names its data files by absolute paths.
    pub fn verilog(&self, sources: &Sources) -> String {
        let block = &self.block.with_data_paths(sources);
        let ours: String =
            Design { block, ..*self }.files().into_iter().map(|(_, text)| text + "\n").collect();
        let top = self.top();
        format!(
            "// The top module is {top}.\n\n{ours}// The block's sources follow.\n{}",
            sources.text
        )
    }

    /// Enough for a cycle, or a usual window, to take one round trip.
    fn capacity(&self) -> usize {
        let words = self.copies * self.block.input_words().max(self.block.output_words());
        let least = if self.caches.is_some() { SMALLEST_RAM } else { 0 };
        (words + 4).max(least).next_power_of_two().clamp(CAPACITY.0, CAPACITY.1)
    }

    /// A short log costs round trips, and a long one block RAM, which small boards lack.
    fn log_size(&self, caches: &Caches) -> usize {
        let least = match self.front_end {
            FrontEnd::Uart { .. } | FrontEnd::Ft245 => SMALLEST_RAM,
            FrontEnd::Registers | FrontEnd::Axi | FrontEnd::Socket => CAPACITY.1,
        };
        let (needed, most) = caches.log_sizes(self.copies).into_inner();
        (2 * needed).max(least).next_power_of_two().min(most)
    }

    fn macros(&self) -> String {
        let mut text = String::from("// Generated: the register map, the link and this design.\n");
        let mut define =
            |name: &str, value: String| text += &format!("`define CS_{name} {value}\n");
        for section in map::SECTIONS {
            let bits = if section.name == "register" { 16 } else { 32 };
            for (name, value, _) in section.entries {
                let name = format!("{}_{name}", section.name.to_uppercase());
                define(&name, format!("{bits}'h{value:x}"));
                if section.name.ends_with("_bit") {
                    define(&(name + "_AT"), value.trailing_zeros().to_string());
                }
            }
        }
        for (name, byte) in [
            ("VERSION", link::VERSION),
            ("FLAG", link::FLAG),
            ("ESCAPE", link::ESCAPE),
            ("ESCAPE_BIT", link::ESCAPE_BIT),
            ("HELLO", kind::HELLO),
            ("BATCH", kind::BATCH),
            ("STATUS", kind::STATUS),
            ("REPLY", kind::REPLY),
            ("DAMAGED", kind::DAMAGED),
            ("REFUSED", kind::REFUSED),
            ("FROM_BOARD", kind::FROM_BOARD),
        ] {
            define(&format!("LINK_{name}"), format!("8'h{byte:x}"));
        }
        for (name, word) in [
            ("WINDOW_SIGNATURE", window::SIGNATURE),
            ("WINDOW_MAGIC", window::MAGIC as u32),
            ("WINDOW_VERSION", window::VERSION as u32),
            ("WINDOW_CAPACITY", window::CAPACITY as u32),
            ("WINDOW_REPLY_AT", window::REPLY_AT as u32),
            ("WINDOW_DOORBELL", window::DOORBELL as u32),
        ] {
            define(name, format!("32'h{word:x}"));
        }
        let identity = self.block.identity(self.copies, self.caches.is_some());
        let choice = |(at, value): &(u16, u32)| format!("at == 16'h{at:x} ? 32'h{value:x} : ");
        define(
            "IDENTITY(at)",
            format!("({}32'h0)", String::from_iter(identity.iter().map(choice))),
        );
        for (name, bit) in [("PINS", ability::PINS), ("RVFI", ability::RVFI)] {
            define(
                &format!("HAS_{name}"),
                format!("1'b{}", u8::from(self.block.abilities() & bit != 0)),
            );
        }
        define("BLOCKS", self.copies.to_string());
        define("IN_WORDS", self.block.input_words().to_string());
        define("OUT_WORDS", self.block.output_words().to_string());
        define("CAPACITY_BITS", self.capacity().ilog2().to_string());
        if let Some(caches) = &self.caches {
            define("CACHES", "1".into());
            for (key, value) in Caches::KEYS.into_iter().zip(caches.registers()) {
                define(&key.to_uppercase().replace('.', "_"), value.to_string());
            }
            define("LOG_SIZE", self.log_size(caches).to_string());
            define("RESERVES", format!("1'b{}", u8::from(self.block.reserves())));
        }
        if let FrontEnd::Uart { clocks_per_bit } = self.front_end {
            define("CLOCKS_PER_BIT", clocks_per_bit.max(4).to_string());
        }
        text
    }
}
