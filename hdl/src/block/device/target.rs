//! `[target_bus]`: the bus on which cores reach a device.

use std::collections::BTreeSet;

use toml::Table;

use super::pins::{Job, Pins, needed, optional};

/// The wire at an address pin, which may have any width.
const ADDRESS: &str = "@address";

#[derive(Debug, PartialEq, Eq)]
struct Protocol {
    name: &'static str,
    jobs: &'static [Job],
    /// Its keys besides those and `prefix`.
    keys: &'static [&'static str],
    /// Makes a request of the block while `@valid`, and drives `@ready`, `@error` and `@pause`.
    verilog: &'static str,
}

#[rustfmt::skip]
const PROTOCOLS: [Protocol; 3] = [
    Protocol {
        name: "wishbone",
        jobs: &[
            needed("cyc", "@stb"), optional("stb", "@stb"), needed("ack", "@ack"),
            needed("adr", ADDRESS), needed("dat_r", "@load"), needed("dat_w", "@store"),
            needed("we", "@write"), optional("sel", "@bytes"), optional("err", "@error").or("0"),
        ],
        keys: &["protocol", "word_addressed"],
        verilog: "
  wire @stb, @ack;
  coreswap_wishbone_target @wishbone (
    .clk_i(clk_i), .rst_i(rst_i), .valid_i(@valid), .waited_i(@waited), .ready_o(@ready),
    .pause_o(@pause), .stb_o(@stb), .ack_i(@ack), .err_i(@error)
  );
",
    },
    Protocol {
        name: "axi4-lite",
        jobs: &[
            needed("arvalid", "@arvalid"), needed("arready", "@arready"), needed("araddr", ADDRESS),
            needed("rvalid", "@rvalid"), needed("rready", "@rready"), needed("rdata", "@load"),
            needed("awvalid", "@awvalid"), needed("awready", "@awready"), needed("awaddr", ADDRESS),
            needed("wvalid", "@wvalid"), needed("wready", "@wready"), needed("wdata", "@store"),
            needed("bvalid", "@bvalid"), needed("bready", "@bready"), optional("wstrb", "@bytes"),
            optional("rresp", "@rresp").or("0"), optional("bresp", "@bresp").or("0"),
            optional("arprot", "3'd0"), optional("awprot", "3'd0"),
        ],
        keys: &["protocol"],
        verilog: "
  wire @awvalid, @awready, @wvalid, @wready, @bvalid, @bready, @arvalid, @arready, @rvalid, @rready;
  wire [1:0] @bresp, @rresp;
  coreswap_axi_target @axi (
    .clk_i(clk_i), .valid_i(@valid), .write_i(@write), .ready_o(@ready), .awvalid_o(@awvalid),
    .awready_i(@awready), .wvalid_o(@wvalid), .wready_i(@wready), .bvalid_i(@bvalid),
    .bready_o(@bready), .arvalid_o(@arvalid), .arready_i(@arready), .rvalid_i(@rvalid),
    .rready_o(@rready)
  );
  assign {@error, @pause} = {@write ? @bresp[1] : @rresp[1], 1'b0};
",
    },
    Protocol {
        name: "apb",
        jobs: &[
            needed("psel", "@valid"), needed("penable", "@waited"), needed("paddr", ADDRESS),
            needed("pwrite", "@write"), needed("pwdata", "@store"), needed("prdata", "@load"),
            optional("pready", "@pready").or("1"), optional("pslverr", "@error").or("0"),
            optional("pstrb", "@write ? @bytes : 4'd0"), optional("pprot", "3'd0"),
        ],
        keys: &["protocol"],
        verilog: "
  wire @pready;
  assign {@ready, @pause} = {@waited && @pready, 1'b0};
",
    },
];

/// What every protocol shares.
const REQUESTS: &str = "
  wire @valid, @waited, @ready, @error, @answered, @failed;
  wire [31:0] @load;
  wire        @write  = control[`CS_DEVICE_INPUT_BIT_WRITE_AT];
  wire [3:0]  @bytes  = control[`CS_DEVICE_INPUT_BIT_BYTES_AT +: 4];
  wire [31:0] @offset = inputs_i[32*`CS_DEVICE_INPUTS_OFFSET +: 32];
  wire [31:0] @store  = inputs_i[32*`CS_DEVICE_INPUTS_STORE +: 32];
  coreswap_target @requests (
    .clk_i(clk_i), .rst_i(rst_i), .access_i(control[`CS_DEVICE_INPUT_BIT_ACCESS_AT]),
    .answered_o(@answered), .error_o(@failed), .load_o(outputs_o[32*`CS_DEVICE_OUTPUTS_LOAD +: 32]),
    .valid_o(@valid), .waited_o(@waited), .ready_i(@ready), .write_i(@write), .error_i(@error),
    .load_i(@load)
  );
  assign @control = (@answered ? `CS_DEVICE_OUTPUT_BIT_ANSWERED : 0)
    | (@failed ? `CS_DEVICE_OUTPUT_BIT_ERROR : 0);
";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    protocol: &'static Protocol,
    word_addressed: bool,
    pins: Pins,
}

impl Target {
    pub fn parse(table: &Table) -> Result<Self, String> {
        let name = table.get("protocol").and_then(|name| name.as_str());
        let protocol = (PROTOCOLS.iter().find(|known| name == Some(known.name)))
            .ok_or("set `target_bus.protocol` to \"wishbone\", \"axi4-lite\" or \"apb\"")?;
        let pins = Pins::parse("target_bus", table, protocol.jobs, protocol.keys)?;
        let word_addressed = (table.get("word_addressed").map_or(Some(false), |it| it.as_bool()))
            .ok_or("set `target_bus.word_addressed` to true or false")?;
        Ok(Self { protocol, word_addressed, pins })
    }

    pub fn has_prefix(&self) -> bool {
        self.pins.prefix.is_some()
    }

    /// As [`Pins::adopt`].
    pub fn adopt(&mut self, ports: &BTreeSet<&str>) {
        self.pins.adopt(ports);
    }

    /// The address pins or else the others, and the Verilog at each.
    pub fn connections(&self, addresses: bool) -> Vec<(String, String)> {
        let chosen = self.pins.connections().filter(|&(_, wire)| (wire == ADDRESS) == addresses);
        chosen.map(|(pin, wire)| (pin.to_owned(), spell(wire))).collect()
    }

    pub fn verilog(&self) -> String {
        let shift = if self.word_addressed { " >> 2" } else { "" };
        let (protocol, stand_ins) = (self.protocol.verilog, self.pins.stand_ins());
        spell(&format!("{REQUESTS}  wire [31:0] {ADDRESS} = @offset{shift};{protocol}{stand_ins}"))
    }
}

fn spell(verilog: &str) -> String {
    verilog.replace('@', "target_")
}
