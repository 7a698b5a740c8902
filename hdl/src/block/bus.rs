//! A core's bus: which of its pins do what, and the Verilog that joins them to a `coreswap_port`.

use std::collections::BTreeMap;

use toml::{Table, Value};

use super::file::identifier;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carries {
    Both,
    Fetches,
    Data,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Need {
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
type Role = (&'static str, u32, Need, &'static str);

#[derive(Debug, PartialEq, Eq)]
struct Protocol {
    name: &'static str,
    roles: &'static [Role],
    /// The roles that `word_addressed` narrows.
    addresses: &'static [&'static str],
    /// The role that tells a fetch, and the Verilog that is high for one.
    fetch: (&'static str, &'static str),
    /// Drives `port_valid`, `port_write`, `port_bytes`, `port_address`, `port_store` and
    /// `port_fault`, and answers the core from `port_ready` and `port_load`.
    verilog: &'static str,
}

use Need::{Always, Optional, ToReserve, ToTellFetches, ToWrite};

#[rustfmt::skip]
const PROTOCOLS: [Protocol; 4] = [
    Protocol {
        name: "obi",
        roles: &[
            ("req", 1, Always, ""), ("gnt", 1, Always, ""), ("addr", 32, Always, ""),
            ("rvalid", 1, Always, ""), ("rdata", 32, Always, ""), ("we", 1, ToWrite, "0"),
            ("be", 4, ToWrite, "0"), ("wdata", 32, ToWrite, "0"),
        ],
        addresses: &[],
        fetch: ("", ""),
        verilog: "
  coreswap_obi_bus @obi (
    .clk_i(clk_i), .rst_i(rst_i), .req_i(@req), .gnt_o(@gnt), .addr_i(@addr), .we_i(@we), .be_i(@be),
    .wdata_i(@wdata), .valid_o(@port_valid), .ready_i(@port_ready), .write_o(@port_write),
    .bytes_o(@port_bytes), .address_o(@port_address), .data_o(@port_store)
  );
  assign {@rvalid, @rdata, @port_fault} = {@port_ready, @port_load, 32'd0};
",
    },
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
        addresses: &[],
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
    },
];

/// Only the instruction port reaches the firmware, so that much is sorted by address.
const FIRMWARE_IS_FETCHED: &str = "!@port_write && @port_address >= `CS_ADDRESS_FIRMWARE \
                                   && @port_address < `CS_ADDRESS_MAILBOX";

const PORT: &str = "  coreswap_port @port (
    .clk_i(clk_i), .rst_i(rst_i), .valid_i(@port_valid && !trapped), .ready_o(@port_ready),
    .fetch_i(@port_fetch), .write_i(@port_write), .reserve_i(@port_reserve), .bytes_i(@port_bytes),
    .address_i(@port_address[31:2]), .data_i(@port_store), .data_o(@port_load),
    .fault_i(@port_fault[2:0]), .inputs_i(port_inputs), .outputs_o(@outputs)
  );
";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bus {
    carries: Carries,
    protocol: &'static Protocol,
    word_addressed: bool,
    /// The core's pin for each role that has one.
    pins: BTreeMap<&'static str, String>,
}

impl Carries {
    /// The description's table, which also prefixes the bus's wires.
    fn table(self) -> &'static str {
        match self {
            Self::Both => "bus",
            Self::Fetches => "instruction_bus",
            Self::Data => "data_bus",
        }
    }
}

impl Bus {
    pub fn parse(carries: Carries, table: &Table) -> Result<Self, String> {
        let (bus, mut left) = (carries.table(), table.clone());
        let name = left.remove("protocol");
        let protocol = PROTOCOLS.iter().find(|known| name == Some(known.name.into()));
        let protocol = protocol.ok_or_else(|| {
            format!("set `{bus}.protocol` to \"valid-ready\", \"wishbone\" or \"axi4-lite\"")
        })?;
        let mut keys = vec!["prefix"];
        let mut word_addressed = false;
        if !protocol.addresses.is_empty() {
            keys.push("word_addressed");
            let value = left.remove("word_addressed").map_or(Some(false), |value| value.as_bool());
            word_addressed = value.ok_or(format!("set `{bus}.word_addressed` to true or false"))?;
        }
        let mut take = |key: &str| match left.remove(key) {
            None => Ok(None),
            Some(Value::String(text)) => Ok(Some(text)),
            Some(_) => Err(format!("`{bus}.{key}` is no name; put one in quotes")),
        };
        let prefix = take("prefix")?;
        let (mut pins, mut missing) = (BTreeMap::new(), None);
        for &(role, _, need, _) in protocol.roles {
            if need == ToTellFetches && carries != Carries::Both
                || need == ToReserve && carries == Carries::Fetches
            {
                continue;
            }
            keys.push(role);
            let needed = need == Always || need == ToWrite && carries != Carries::Fetches;
            let implied = prefix.as_ref().filter(|_| needed).map(|prefix| prefix.clone() + role);
            match take(role)?.or(implied) {
                Some(pin) => _ = pins.insert(role, identifier(&format!("{bus}.{role}"), &pin)?),
                None if needed => missing = missing.or(Some(role)),
                None => {}
            }
        }
        match (left.keys().next(), missing) {
            (Some(key), _) => Err(format!("[{bus}] has no key `{key}`; use {}", keys.join(", "))),
            (_, Some(role)) => Err(format!("[{bus}] lacks `{role}`; name that pin of the core")),
            _ => Ok(Self { carries, protocol, word_addressed, pins }),
        }
    }

    /// Whether the core can mark its atomic accesses.
    pub fn reserves(&self) -> bool {
        self.pins.contains_key("reserve")
    }

    fn is_narrow(&self, role: &str) -> bool {
        self.word_addressed && self.protocol.addresses.contains(&role)
    }

    /// The core's pins, and the wires at them.
    pub fn connections(&self) -> impl Iterator<Item = (&str, String)> {
        self.pins.iter().map(|(role, pin)| {
            let bits = if self.is_narrow(role) { "[31:2]" } else { "" };
            (pin.as_str(), format!("{}_{role}{bits}", self.carries.table()))
        })
    }

    /// The wire that holds this bus's share of the output words.
    pub fn outputs(&self) -> String {
        format!("{}_outputs", self.carries.table())
    }

    pub fn verilog(&self) -> String {
        let mut text = String::from(
            "  wire @port_valid, @port_ready, @port_fetch, @port_write, @port_reserve;\n  \
             wire [3:0] @port_bytes;\n  \
             wire [31:0] @port_address, @port_store, @port_load, @port_fault;\n  \
             wire [32*`CS_OUTPUTS_WORDS-1:0] @outputs;\n",
        );
        for &(role, width, need, stand_in) in self.protocol.roles {
            let (named, top) = (self.pins.contains_key(role), width - 1);
            if named || !matches!(need, ToTellFetches | ToReserve) {
                text += &format!("  wire [{top}:0] @{role};\n");
            }
            if !named && !stand_in.is_empty() {
                text += &format!("  assign @{role} = {stand_in};\n");
            } else if self.is_narrow(role) {
                text += &format!("  assign @{role}[1:0] = 0;\n");
            }
        }
        let fetch = match (self.carries, self.protocol.fetch) {
            (Carries::Fetches, _) => "1",
            (Carries::Data, _) => "0",
            (Carries::Both, (role, verilog)) if self.pins.contains_key(role) => verilog,
            (Carries::Both, _) => FIRMWARE_IS_FETCHED,
        };
        let reserve = if self.reserves() { "@reserve" } else { "0" };
        text += &format!("  assign @port_reserve = {reserve};\n");
        text += &format!("  assign @port_fetch = {fetch};{}{PORT}\n", self.protocol.verilog);
        text.replace('@', &format!("{}_", self.carries.table()))
    }
}
