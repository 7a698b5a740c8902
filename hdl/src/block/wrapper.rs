//! `coreswap_block`: the module that gives every block the same ports.

use super::{Block, Core, Device, Level, Port};
use crate::ability;

const HEADER: &str = "\
// Generated from a block description.
// A block need not use every bit that it is given, nor the shell every pin of the block.
// verilator lint_off UNUSED
// verilator lint_off PINMISSING
module coreswap_block (
  input  wire                            clk_i,
  input  wire                            rst_i,
  input  wire [32*`CS_IN_WORDS-1:0]      inputs_i,
  input  wire [31:0]                     pins_i,
  output wire [32*`CS_OUT_WORDS-1:0]     outputs_o,
  output wire [32*`CS_RETIRED_WORDS-1:0] retired_o
);
";

impl Level {
    /// Turns an active-high signal into this pin's level, or back.
    pub(super) fn apply(&self, signal: &str) -> String {
        format!("{}{signal}", if self.low { "!" } else { "" })
    }
}

impl Port {
    fn bits(&self, vector: &str) -> String {
        format!("{vector}[{} +: {}]", 32 * self.word, self.width)
    }
}

impl Block {
    /// Each pin that the description names, and the Verilog at it.
    pub(super) fn connections(&self) -> Vec<(String, String)> {
        let mut all = Vec::new();
        all.extend(self.clock.as_deref().map(|pin| (pin, "clk_i".to_owned())));
        all.extend(self.reset.iter().map(|reset| (reset.pin.as_str(), reset.apply("rst_i"))));
        all.extend(self.constants.iter().map(|(pin, value)| (pin.as_str(), value.clone())));
        all.extend(self.inputs.iter().map(|port| (port.name.as_str(), port.bits("inputs_i"))));
        all.extend(self.outputs.iter().map(|port| (port.name.as_str(), port.bits("outputs_o"))));
        let ours = all.into_iter().map(|(pin, verilog)| (pin.to_owned(), verilog));
        let ours = ours.chain(self.device.iter().flat_map(Device::connections));
        ours.chain(self.core.iter().flat_map(Core::connections)).collect()
    }

    /// Likewise those that may have any width.
    pub(super) fn vectors(&self) -> Vec<(String, String)> {
        let device = self.device.iter().flat_map(Device::vectors);
        self.core.iter().flat_map(Core::vectors).chain(device).collect()
    }

    pub(crate) fn reserves(&self) -> bool {
        self.core.as_ref().is_some_and(Core::reserves)
    }

    pub(crate) fn wrapper(&self) -> String {
        let mut glue = self.core.as_ref().map_or_else(|| padding(&self.outputs), Core::glue);
        glue.extend(self.device.iter().map(Device::glue));
        if self.abilities() & ability::RVFI == 0 {
            glue += "  assign retired_o = 0;\n";
        }
        let parameters = match self.parameters.is_empty() {
            true => String::new(),
            false => format!("#(\n{}\n  ) ", list(self.parameters.clone())),
        };
        let (top, mut pins) = (&self.top, list(self.connections()));
        if let vectors @ [_, ..] = &self.vectors()[..] {
            let vectors = list(vectors.to_vec());
            pins += &format!(
                ",\n    // verilator lint_off WIDTH\n{vectors}\n    // verilator lint_on WIDTH"
            );
        }
        format!("{HEADER}{glue}\n  {top} {parameters}inner (\n{pins}\n  );\nendmodule\n")
    }
}

fn list(items: impl IntoIterator<Item = (String, String)>) -> String {
    let lines = items.into_iter().map(|(name, value)| format!("    .{name}({value})"));
    lines.collect::<Vec<_>>().join(",\n")
}

/// Zeros above each output, to the end of its last word.
fn padding(outputs: &[Port]) -> String {
    let ends = outputs.iter().map(|port| 32 * port.word + port.width).filter(|end| end % 32 != 0);
    ends.map(|end| format!("  assign outputs_o[{end} +: {}] = 0;\n", 32 - end % 32)).collect()
}
