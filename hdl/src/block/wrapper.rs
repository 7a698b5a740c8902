//! `coreswap_block`: the module that gives every block the same ports.

use super::{Block, Core, Level, Port};

const HEADER: &str = "\
// Generated from a block description.
// A block need not use every bit that it is given, nor the shell every pin of the block.
// verilator lint_off UNUSED
// verilator lint_off PINMISSING
module coreswap_block (
  input  wire                        clk_i,
  input  wire                        rst_i,
  input  wire [32*`CS_IN_WORDS-1:0]  inputs_i,
  output wire [32*`CS_OUT_WORDS-1:0] outputs_o
);
";

impl Level {
    /// Turns an active-high signal into this pin's level, or back.
    fn apply(&self, signal: &str) -> String {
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
    pub(super) fn connections(&self) -> Vec<(&str, String)> {
        let mut all = Vec::new();
        all.extend(self.clock.as_deref().map(|pin| (pin, "clk_i".to_owned())));
        all.extend(self.reset.iter().map(|reset| (reset.pin.as_str(), reset.apply("rst_i"))));
        all.extend(self.constants.iter().map(|(pin, value)| (pin.as_str(), value.clone())));
        all.extend(self.inputs.iter().map(|port| (port.name.as_str(), port.bits("inputs_i"))));
        all.extend(self.outputs.iter().map(|port| (port.name.as_str(), port.bits("outputs_o"))));
        if let Some(core) = &self.core {
            all.extend(core.trap.iter().map(|trap| (trap.pin.as_str(), "trap".to_owned())));
            all.extend(core.buses.iter().flat_map(|bus| bus.connections()));
        }
        all
    }

    pub(crate) fn reserves(&self) -> bool {
        self.core.iter().flat_map(|core| &core.buses).any(|bus| bus.reserves())
    }

    pub(crate) fn wrapper(&self) -> String {
        let glue = self.core.as_ref().map_or_else(|| padding(&self.outputs), core_glue);
        let parameters = self.parameters.iter().map(|(name, value)| (&name[..], value.clone()));
        let parameters = match self.parameters.is_empty() {
            true => String::new(),
            false => format!("#{} ", list(parameters)),
        };
        let (top, pins) = (&self.top, list(self.connections()));
        format!("{HEADER}{glue}\n  {top} {parameters}inner {pins};\nendmodule\n")
    }
}

fn list<'a>(items: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let lines = items.into_iter().map(|(name, value)| format!("    .{name}({value})"));
    format!("(\n{}\n  )", lines.collect::<Vec<_>>().join(",\n"))
}

/// Zeros above each output, to the end of its last word.
fn padding(outputs: &[Port]) -> String {
    let ends = outputs.iter().map(|port| 32 * port.word + port.width).filter(|end| end % 32 != 0);
    ends.map(|end| format!("  assign outputs_o[{end} +: {}] = 0;\n", 32 - end % 32)).collect()
}

fn core_glue(core: &Core) -> String {
    let buses: String = core.buses.iter().map(|bus| bus.verilog()).collect();
    let outputs = core.buses.iter().map(|bus| bus.outputs()).collect::<Vec<_>>().join(" | ");
    match &core.trap {
        None => format!("  wire trapped = 0;\n\n{buses}  assign outputs_o = {outputs};\n"),
        Some(trap) => format!(
            "  wire trap, trapped;\n\n{buses}  coreswap_trap halt (\n    \
             .clk_i(clk_i), .rst_i(rst_i), .trap_i({}), .trapped_o(trapped),\n    \
             .outputs_i({outputs}), .outputs_o(outputs_o)\n  );\n",
            trap.apply("trap")
        ),
    }
}
