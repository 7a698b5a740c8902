//! The Verilog between a core's pins and those of `coreswap_block`.

use super::core::Core;
use crate::{address, pin_bit};

/// RVFI's pins that are used, and whether each is as wide as a register, or else its width.
const RVFI: [(&str, Option<u32>); 7] = [
    ("valid", Some(1)),
    ("trap", Some(1)),
    ("intr", Some(1)),
    ("insn", Some(32)),
    ("rd_addr", Some(5)),
    ("pc_rdata", None),
    ("rd_wdata", None),
];

impl Core {
    /// The pins whose jobs have a width, and the Verilog at each.
    pub fn connections(&self) -> Vec<(String, String)> {
        let mut all: Vec<_> = self.trap.iter().map(|it| (it.pin.clone(), "trap".into())).collect();
        let buses = self.buses.iter().flat_map(|bus| bus.connections());
        all.extend(buses.map(|(pin, wire)| (pin.to_owned(), wire)));
        for interrupt in self.interrupts.iter().filter(|it| it.bit.is_none()) {
            let level = interrupt.level.apply(&pin(interrupt.source));
            all.push((interrupt.level.pin.clone(), level));
        }
        if let Some(prefix) = &self.rvfi {
            all.extend(RVFI.map(|(name, _)| (format!("{prefix}{name}"), format!("rvfi_{name}"))));
        }
        all
    }

    /// Likewise the pins that may have any width.
    pub fn vectors(&self) -> Vec<(String, String)> {
        let hart_id = format!("pins_q[{} +: 16]", pin_bit::HART_ID.trailing_zeros());
        let mut all: Vec<_> = self.hart_id.iter().map(|it| (it.clone(), hart_id.clone())).collect();
        let first = all.len();
        for interrupt in &self.interrupts {
            let Some(bit) = interrupt.bit else { continue };
            let level = interrupt.level.apply(&pin(interrupt.source));
            let term = format!("{{{}'d0, {level}}} << {bit}", bit + 1);
            match all[first..].iter_mut().find(|(pin, _)| *pin == interrupt.level.pin) {
                Some((_, terms)) => *terms += &format!(" | {term}"),
                None => all.push((interrupt.level.pin.clone(), term)),
            }
        }
        let buses = self.buses.iter().flat_map(|bus| bus.vectors());
        all.extend(buses.map(|(pin, wire)| (pin.to_owned(), wire)));
        all
    }

    /// What comes before the core's instance.
    pub fn glue(&self) -> String {
        let mut text = String::from(
            "  wire trap, trapped;\n  \
             wire [32*`CS_IN_WORDS-1:0] port_inputs;\n  \
             wire [32*`CS_OUT_WORDS-1:0] port_outputs, booted_outputs;\n\n",
        );
        if self.wired_pins() != 0 {
            // A request must not depend on a pin within a cycle.
            text += "  reg [31:0] pins_q;\n  always @(posedge clk_i) pins_q <= pins_i;\n\n";
        }
        text.extend(self.buses.iter().map(|bus| bus.verilog()));
        let outputs = self.buses.iter().map(|bus| bus.outputs()).collect::<Vec<_>>().join(" | ");
        text += &format!("  assign port_outputs = {outputs};\n");
        text + &self.boot() + &self.halt() + &self.retirement() + &self.width_checks()
    }

    fn boot(&self) -> String {
        if self.reset_address == address::FIRMWARE {
            return "  assign port_inputs = inputs_i;\n  assign booted_outputs = port_outputs;\n"
                .into();
        }
        format!(
            "  coreswap_boot #(.RESET(32'h{:x}), .HAS_FENCE(1'b{})) boot (\n    \
             .clk_i(clk_i), .rst_i(rst_i), .inputs_i(inputs_i), .inputs_o(port_inputs),\n    \
             .outputs_i(port_outputs), .outputs_o(booted_outputs)\n  );\n",
            self.reset_address,
            u8::from(self.isa.has_fence)
        )
    }

    fn halt(&self) -> String {
        let Some(trap) = &self.trap else {
            return "  assign {trap, trapped} = 0;\n  assign outputs_o = booted_outputs;\n".into();
        };
        format!(
            "  coreswap_trap halt (\n    \
             .clk_i(clk_i), .rst_i(rst_i), .trap_i({}), .trapped_o(trapped),\n    \
             .outputs_i(booted_outputs), .outputs_o(outputs_o)\n  );\n",
            trap.apply("trap")
        )
    }

    fn retirement(&self) -> String {
        if self.rvfi.is_none() {
            return String::new();
        }
        let bits = self.isa.bits();
        let wire = |(name, width): (&str, Option<u32>)| {
            format!("  wire [{}:0] rvfi_{name};\n", width.unwrap_or(bits) - 1)
        };
        let result = if bits == 64 { "rvfi_rd_wdata" } else { "{32'd0, rvfi_rd_wdata}" };
        RVFI.map(wire).concat()
            + &format!(
                "  coreswap_retired retired (\n    \
                 .clk_i(clk_i), .rst_i(rst_i), .valid_i(rvfi_valid), .trap_i(rvfi_trap),\n    \
                 .intr_i(rvfi_intr), .pc_i(rvfi_pc_rdata[31:0]), .insn_i(rvfi_insn),\n    \
                 .rd_addr_i(rvfi_rd_addr), .rd_wdata_i({result}), .retired_o(retired_o)\n  );\n"
            )
    }

    /// An interrupt on a bit that its pin lacks would be lost without a word.
    fn width_checks(&self) -> String {
        let bits = self.interrupts.iter().filter_map(|it| Some((&it.level.pin, it.bit?)));
        let check = |(pin, bit)| {
            format!(
                "`ifdef VERILATOR\n  initial if ($bits(inner.{pin}) <= {bit})\n    \
                 $fatal(1, \"the pin {pin} has no bit {bit}; correct [interrupts]\");\n`endif\n"
            )
        };
        bits.map(check).collect()
    }
}

/// Whether any of these bits of [`pin_bit`] is high, as Verilog.
fn pin(bits: u32) -> String {
    format!("((pins_q & 32'h{bits:x}) != 0)")
}
