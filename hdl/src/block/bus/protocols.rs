//! The pins of each bus protocol, and the Verilog that joins them to a `coreswap_port`.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Always,
    /// Unless the bus carries only fetches.
    ToWrite,
    Optional,
    /// Optional, and of use only on a bus that carries both.
    ToTellFetches,
    /// Optional, and of no use on a bus that carries only fetches.
    ToReserve,
}

/// What a pin does: its key, its width, whether it must be named, and, for an output of the core,
/// what stands in for it if it is not. `@` is the bus's prefix in all Verilog here.
pub type Role = (&'static str, u32, Need, &'static str);

#[derive(Debug, PartialEq, Eq)]
pub struct Protocol {
    pub name: &'static str,
    pub roles: &'static [Role],
    /// The roles that `word_addressed` narrows.
    pub addresses: &'static [&'static str],
    /// The roles that `data_width` narrows, and whether each is an output of the core.
    pub data: &'static [(&'static str, bool)],
    /// The roles whose pins may be narrower than the role.
    pub any_width: &'static [&'static str],
    /// The roles that make an access atomic.
    pub atomics: &'static [&'static str],
    /// Other keys for some roles.
    pub aliases: &'static [(&'static str, &'static str)],
    /// Whether `prefix` is looked for among the module's ports. For the first protocols it is not,
    /// since finding an optional pin would change a description's cycles.
    pub finds_pins: bool,
    /// The role that tells a fetch, and the Verilog that is high for one.
    pub fetch: (&'static str, &'static str),
    /// What is high for a reserving access.
    pub reserve: &'static str,
    /// Drives `port_valid`, `port_write`, `port_bytes`, `port_address`, `port_store` and
    /// `port_fault`, and answers the core from `port_ready` and `port_load`.
    pub verilog: &'static str,
}

use Need::{Always, Optional, ToReserve, ToTellFetches, ToWrite};

const PLAIN: Protocol = Protocol {
    name: "",
    roles: &[],
    addresses: &[],
    data: &[],
    any_width: &[],
    atomics: &["reserve"],
    aliases: &[],
    finds_pins: false,
    fetch: ("", ""),
    reserve: "@reserve",
    verilog: "",
};

#[rustfmt::skip]
pub const PROTOCOLS: [Protocol; 7] = [
    Protocol {
        name: "valid-ready",
        roles: &[
            ("valid", 1, Always, ""), ("ready", 1, Always, ""), ("address", 32, Always, ""),
            ("read_data", 32, Always, ""), ("write_data", 32, ToWrite, "0"),
            ("strobes", 4, ToWrite, "0"), ("write", 1, Optional, "@strobes != 0"),
            ("fetch", 1, ToTellFetches, ""), ("reserve", 1, ToReserve, ""),
        ],
        addresses: &["address"],
        fetch: ("fetch", "@fetch"),
        verilog: "
  assign {@port_valid, @port_write, @port_bytes} = {@valid, @write, @strobes};
  assign {@port_address, @port_store, @port_fault} = {@address, @write_data, 32'd0};
  assign {@ready, @read_data} = {@port_ready, @port_load};
",
        ..PLAIN
    },
    Protocol {
        name: "wishbone",
        roles: &[
            ("cyc", 1, Always, ""), ("stb", 1, Optional, "@cyc"), ("ack", 1, Always, ""),
            ("adr", 32, Always, ""), ("dat_r", 32, Always, ""), ("dat_w", 32, ToWrite, "0"),
            ("we", 1, ToWrite, "0"), ("sel", 4, ToWrite, "0"), ("fetch", 1, ToTellFetches, ""),
            ("reserve", 1, ToReserve, ""),
        ],
        addresses: &["adr"],
        fetch: ("fetch", "@fetch"),
        verilog: "
  assign {@port_valid, @port_write, @port_bytes} = {@cyc && @stb, @we, @sel};
  assign {@port_address, @port_store} = {@adr, @dat_w};
  assign @port_fault = @stb && !@cyc ? `CS_FAULT_STRAY_STROBE : 0;
  assign {@ack, @dat_r} = {@port_ready, @port_load};
",
        ..PLAIN
    },
    Protocol {
        name: "wishbone-pipelined",
        roles: &[
            ("cyc", 1, Always, ""), ("stb", 1, Always, ""), ("stall", 1, Always, ""),
            ("ack", 1, Always, ""), ("adr", 32, Always, ""), ("dat_r", 32, Always, ""),
            ("dat_w", 32, ToWrite, "0"), ("we", 1, ToWrite, "0"), ("sel", 4, ToWrite, "0"),
            ("fetch", 1, Optional, "0"), ("reserve", 1, Optional, "0"), ("err", 1, Optional, ""),
            ("rty", 1, Optional, ""), ("cti", 3, Optional, ""), ("bte", 2, Optional, ""),
        ],
        addresses: &["adr"],
        aliases: &[("dat_i", "dat_r"), ("dat_o", "dat_w"), ("dat_miso", "dat_r"), ("dat_mosi", "dat_w")],
        finds_pins: true,
        fetch: ("fetch", "@fetches"),
        reserve: "@reserves",
        verilog: "
  wire @fetches, @reserves;
  coreswap_wishbone_bus @wishbone (
    .clk_i(clk_i), .rst_i(rst_i), .cyc_i(@cyc), .stb_i(@stb), .stall_o(@stall), .ack_o(@ack),
    .adr_i(@adr), .we_i(@we), .sel_i(@sel), .dat_i(@dat_w), .fetch_i(@fetch), .reserve_i(@reserve),
    .valid_o(@port_valid), .ready_i(@port_ready), .fetch_o(@fetches), .write_o(@port_write),
    .reserve_o(@reserves), .bytes_o(@port_bytes), .address_o(@port_address), .data_o(@port_store),
    .fault_o(@port_fault)
  );
  assign {@dat_r, @err, @rty} = {@port_load, 2'd0};
",
        ..PLAIN
    },
    Protocol {
        name: "obi",
        roles: &[
            ("req", 1, Always, ""), ("gnt", 1, Always, ""), ("addr", 32, Always, ""),
            ("rvalid", 1, Always, ""), ("rdata", 32, Always, ""), ("we", 1, ToWrite, "0"),
            ("be", 4, ToWrite, "0"), ("wdata", 32, ToWrite, "0"), ("err", 1, Optional, ""),
        ],
        finds_pins: true,
        verilog: "
  coreswap_obi_bus @obi (
    .clk_i(clk_i), .rst_i(rst_i), .req_i(@req), .gnt_o(@gnt), .addr_i(@addr), .we_i(@we), .be_i(@be),
    .wdata_i(@wdata), .valid_o(@port_valid), .ready_i(@port_ready), .write_o(@port_write),
    .bytes_o(@port_bytes), .address_o(@port_address), .data_o(@port_store)
  );
  assign {@rvalid, @rdata, @err, @port_fault} = {@port_ready, @port_load, 33'd0};
",
        ..PLAIN
    },
    Protocol {
        name: "ahb-lite",
        roles: &[
            ("htrans", 2, Always, ""), ("haddr", 32, Always, ""), ("hready", 1, Always, ""),
            ("hrdata", 32, Always, ""), ("hwrite", 1, ToWrite, "0"), ("hsize", 3, ToWrite, "2"),
            ("hwdata", 32, ToWrite, "0"), ("hwstrb", 4, Optional, "15"), ("hprot", 7, Optional, "1"),
            ("hmastlock", 1, Optional, "0"), ("hexcl", 1, Optional, "0"),
            ("hexokay", 1, Optional, ""), ("hresp", 2, Optional, ""), ("hburst", 3, Optional, ""),
        ],
        any_width: &["hsize", "hprot", "hresp"],
        atomics: &["hmastlock", "hexcl"],
        finds_pins: true,
        fetch: ("hprot", "@fetches || FIRMWARE"),
        reserve: "@reserves",
        verilog: "
  wire @fetches, @reserves;
  coreswap_ahb_bus @ahb (
    .clk_i(clk_i), .rst_i(rst_i), .transfer_i(@htrans[1]), .haddr_i(@haddr), .hwrite_i(@hwrite),
    .hsize_i(@hsize), .opcode_i(!@hprot[0]), .hmastlock_i(@hmastlock), .hexcl_i(@hexcl),
    .hwdata_i(@hwdata), .hwstrb_i(@hwstrb), .hready_o(@hready), .hexokay_o(@hexokay),
    .valid_o(@port_valid), .ready_i(@port_ready), .fetch_o(@fetches), .write_o(@port_write),
    .reserve_o(@reserves), .bytes_o(@port_bytes), .address_o(@port_address), .data_o(@port_store),
    .stored_i(@port_load[0]), .fault_o(@port_fault)
  );
  assign {@hrdata, @hresp} = {@port_load, 2'd0};
",
        ..PLAIN
    },
    Protocol {
        name: "axi4-lite",
        roles: &[
            ("arvalid", 1, Always, ""), ("arready", 1, Always, ""), ("araddr", 32, Always, ""),
            ("rvalid", 1, Always, ""), ("rready", 1, Always, ""), ("rdata", 32, Always, ""),
            ("awvalid", 1, ToWrite, "0"), ("awready", 1, ToWrite, ""), ("awaddr", 32, ToWrite, "0"),
            ("wvalid", 1, ToWrite, "0"), ("wready", 1, ToWrite, ""), ("wdata", 32, ToWrite, "0"),
            ("wstrb", 4, ToWrite, "0"), ("bvalid", 1, ToWrite, ""), ("bready", 1, ToWrite, "1"),
            ("arprot", 3, ToTellFetches, ""),
        ],
        fetch: ("arprot", "!@port_write && @arprot[2]"),
        verilog: "
  wire @dropped;
  coreswap_axi_bus @axi (
    .clk_i(clk_i), .rst_i(rst_i), .awvalid_i(@awvalid), .wvalid_i(@wvalid), .wready_o(@wready),
    .bvalid_o(@bvalid), .bready_i(@bready), .arvalid_i(@arvalid), .arready_o(@arready),
    .rvalid_o(@rvalid), .rready_i(@rready), .rdata_o(@rdata), .valid_o(@port_valid),
    .ready_i(@port_ready), .write_o(@port_write), .data_i(@port_load), .dropped_o(@dropped)
  );
  assign @awready = @wready;
  assign {@port_bytes, @port_address} = @port_write ? {@wstrb, @awaddr} : {4'hf, @araddr};
  assign @port_store = @wdata;
  assign @port_fault = @dropped ? `CS_FAULT_DROPPED_VALID : 0;
",
        ..PLAIN
    },
    Protocol {
        name: "axi4",
        roles: &[
            ("arvalid", 1, Always, ""), ("arready", 1, Always, ""), ("araddr", 64, Always, ""),
            ("arid", 32, Optional, "0"), ("arlen", 8, Optional, "0"), ("arsize", 3, Optional, "@size"),
            ("arburst", 2, Optional, "1"), ("arlock", 2, Optional, "0"), ("arprot", 3, Optional, "0"),
            ("rvalid", 1, Always, ""), ("rready", 1, Optional, "1"), ("rdata", 64, Always, ""),
            ("rid", 32, Optional, ""), ("rresp", 2, Optional, ""), ("rlast", 1, Optional, ""),
            ("awvalid", 1, ToWrite, "0"), ("awready", 1, ToWrite, ""), ("awaddr", 64, ToWrite, "0"),
            ("awid", 32, Optional, "0"), ("awlen", 8, Optional, "0"), ("awsize", 3, Optional, "@size"),
            ("awburst", 2, Optional, "1"), ("awlock", 2, Optional, "0"), ("awatop", 6, Optional, "0"),
            ("wvalid", 1, ToWrite, "0"), ("wready", 1, ToWrite, ""), ("wdata", 64, ToWrite, "0"),
            ("wstrb", 8, ToWrite, "0"), ("wlast", 1, Optional, "@rlast"),
            ("bvalid", 1, ToWrite, ""), ("bready", 1, Optional, "1"), ("bid", 32, Optional, ""),
            ("bresp", 2, Optional, ""),
            // Hints, which a memory that serves one transaction at a time has no use for.
            ("arcache", 4, Optional, ""), ("arqos", 4, Optional, ""), ("arregion", 4, Optional, ""),
            ("awcache", 4, Optional, ""), ("awqos", 4, Optional, ""), ("awregion", 4, Optional, ""),
            ("awprot", 3, Optional, ""), ("aruser", 64, Optional, ""), ("awuser", 64, Optional, ""),
            ("wuser", 64, Optional, ""), ("ruser", 64, Optional, ""), ("buser", 64, Optional, ""),
        ],
        data: &[("rdata", false), ("wdata", true), ("wstrb", true)],
        any_width: &[
            "araddr", "arid", "arlen", "arlock", "rid", "awaddr", "awid", "awlen", "awlock", "bid",
            "aruser", "awuser", "wuser", "ruser", "buser",
        ],
        atomics: &["arlock", "awlock", "awatop"],
        finds_pins: true,
        fetch: ("arprot", "@fetches || FIRMWARE"),
        reserve: "@reserves",
        verilog: "
  wire @fetches, @reserves;
  coreswap_axi4_bus @axi (
    .clk_i(clk_i), .rst_i(rst_i),
    .arvalid_i(@arvalid), .arready_o(@arready), .arid_i(@arid), .araddr_i(@araddr), .arlen_i(@arlen),
    .arsize_i(@arsize), .arburst_i(@arburst), .arlock_i(@arlock[0]), .arfetch_i(MARKED),
    .rvalid_o(@rvalid), .rready_i(@rready), .rid_o(@rid), .rdata_o(@rdata), .rresp_o(@rresp),
    .rlast_o(@rlast),
    .awvalid_i(@awvalid), .awready_o(@awready), .awid_i(@awid), .awaddr_i(@awaddr), .awlen_i(@awlen),
    .awsize_i(@awsize), .awburst_i(@awburst), .awlock_i(@awlock[0]), .awatop_i(@awatop),
    .wvalid_i(@wvalid), .wready_o(@wready), .wdata_i(@wdata), .wstrb_i(@wstrb), .wlast_i(@wlast),
    .bvalid_o(@bvalid), .bready_i(@bready), .bid_o(@bid), .bresp_o(@bresp),
    .valid_o(@port_valid), .ready_i(@port_ready), .fetch_o(@fetches), .write_o(@port_write),
    .reserve_o(@reserves), .bytes_o(@port_bytes), .address_o(@port_address), .data_o(@port_store),
    .data_i(@port_load), .fault_o(@port_fault)
  );
  assign {@ruser, @buser} = 0;
",
        ..PLAIN
    },
];
