//! A core's bus: which of its pins do what, and the Verilog that joins them to a `coreswap_port`.

mod prefix;
mod protocols;

use std::collections::BTreeMap;

use toml::{Table, Value};

pub use prefix::spelled_out;
use protocols::Need::{Always, ToReserve, ToTellFetches, ToWrite};
use protocols::{Need, PROTOCOLS, Protocol};

use super::file::identifier;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carries {
    Both,
    Fetches,
    Data,
}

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
    /// `None` where the protocol has one width, or each transfer's size says enough.
    data_width: Option<u32>,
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

impl Protocol {
    fn of(table: &Table) -> Option<&'static Self> {
        let name = table.get("protocol")?.as_str()?;
        PROTOCOLS.iter().find(|known| known.name == name)
    }
}

impl Need {
    fn binds(self, carries: Carries) -> bool {
        self == Always || self == ToWrite && carries != Carries::Fetches
    }
}

impl Bus {
    pub fn parse(carries: Carries, table: &Table) -> Result<Self, String> {
        let (bus, mut left) = (carries.table(), table.clone());
        let protocol = Protocol::of(table).ok_or_else(|| {
            let names = PROTOCOLS.map(|known| format!("{:?}", known.name));
            format!("set `{bus}.protocol` to one of {}", names.join(", "))
        })?;
        left.remove("protocol");
        for &(alias, role) in protocol.aliases {
            if let Some(pin) = (!left.contains_key(role)).then(|| left.remove(alias)).flatten() {
                left.insert(role.into(), pin);
            }
        }
        let mut keys = vec!["prefix"];
        let (mut word_addressed, mut data_width) = (false, None);
        if !protocol.addresses.is_empty() {
            keys.push("word_addressed");
            let value = left.remove("word_addressed").map_or(Some(false), |value| value.as_bool());
            word_addressed = value.ok_or(format!("set `{bus}.word_addressed` to true or false"))?;
        }
        if !protocol.data.is_empty() {
            keys.push("data_width");
            data_width = match left.remove("data_width") {
                None => None,
                Some(Value::Integer(width @ (32 | 64))) => Some(width as u32),
                Some(_) => return Err(format!("set `{bus}.data_width` to 32 or 64")),
            };
        }
        let mut take = |key: &str| match left.remove(key) {
            None | Some(Value::Boolean(false)) => Ok(None),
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
            let needed = need.binds(carries);
            let implied = prefix.as_ref().filter(|_| needed).map(|prefix| prefix.clone() + role);
            match take(role)?.or(implied) {
                Some(pin) => _ = pins.insert(role, identifier(&format!("{bus}.{role}"), &pin)?),
                None if needed => missing = missing.or(Some(role)),
                None => {}
            }
        }
        // A transfer without a size is as wide as the bus.
        let lacks_size = |valid, size| pins.contains_key(valid) && !pins.contains_key(size);
        if !protocol.data.is_empty()
            && (lacks_size("arvalid", "arsize") || lacks_size("awvalid", "awsize"))
        {
            data_width = data_width.or(Some(32));
        }
        match (left.keys().next(), missing) {
            (Some(key), _) => Err(format!("[{bus}] has no key `{key}`; use {}", keys.join(", "))),
            (_, Some(role)) => Err(format!("[{bus}] lacks `{role}`; name that pin of the core")),
            _ => Ok(Self { carries, protocol, word_addressed, data_width, pins }),
        }
    }

    /// Whether the core can mark its atomic accesses.
    pub fn reserves(&self) -> bool {
        self.carries != Carries::Fetches
            && self.protocol.atomics.iter().any(|role| self.pins.contains_key(role))
    }

    fn is_data(&self, role: &str) -> bool {
        self.protocol.data.iter().any(|(data, _)| *data == role)
    }

    fn has_any_width(&self, role: &str) -> bool {
        self.protocol.any_width.contains(&role) || self.is_data(role) && self.data_width.is_none()
    }

    /// If a role's pin has only part of its wire: that part, and the rest.
    fn split(&self, role: &str) -> Option<(&'static str, &'static str)> {
        match role {
            _ if self.word_addressed && self.protocol.addresses.contains(&role) => {
                Some(("[31:2]", "[1:0]"))
            }
            _ if !self.is_data(role) || self.data_width != Some(32) => None,
            "wstrb" => Some(("[3:0]", "[7:4]")),
            _ => Some(("[31:0]", "[63:32]")),
        }
    }

    fn wires(&self, any_width: bool) -> impl Iterator<Item = (&str, String)> {
        let pins = self.pins.iter().filter(move |(role, _)| self.has_any_width(role) == any_width);
        pins.map(|(role, pin)| {
            let bits = self.split(role).map_or("", |(part, _)| part);
            (pin.as_str(), format!("{}_{role}{bits}", self.carries.table()))
        })
    }

    /// The core's pins whose jobs have a width, and the wires at them.
    pub fn connections(&self) -> impl Iterator<Item = (&str, String)> {
        self.wires(false)
    }

    /// Likewise those that may be narrower than their wires.
    pub fn vectors(&self) -> impl Iterator<Item = (&str, String)> {
        self.wires(true)
    }

    /// The wire that holds this bus's share of the output words.
    pub fn outputs(&self) -> String {
        format!("{}_outputs", self.carries.table())
    }

    pub fn verilog(&self) -> String {
        let (fetch, marked) = match (self.carries, self.protocol.fetch) {
            (Carries::Fetches, _) => ("1", "1'b1"),
            (Carries::Data, _) => ("0", "1'b0"),
            (Carries::Both, (role, verilog)) if self.pins.contains_key(role) => {
                (verilog, "@arprot[2]")
            }
            (Carries::Both, _) => ("FIRMWARE", "1'b0"),
        };
        let fetch = fetch.replace("FIRMWARE", FIRMWARE_IS_FETCHED);
        let reserve = if self.reserves() { self.protocol.reserve } else { "0" };
        let text = self.declarations()
            + &self.protocol.verilog.replace("MARKED", marked)
            + &format!(
                "  assign @port_reserve = {reserve};\n  assign @port_fetch = {fetch};\n{PORT}\n"
            );
        text.replace('@', &format!("{}_", self.carries.table())) + &self.width_checks()
    }

    fn declarations(&self) -> String {
        let mut text = String::from(
            "  wire @port_valid, @port_ready, @port_fetch, @port_write, @port_reserve;\n  \
             wire [3:0] @port_bytes;\n  \
             wire [31:0] @port_address, @port_store, @port_load, @port_fault;\n  \
             wire [32*`CS_OUTPUTS_WORDS-1:0] @outputs;\n",
        );
        if !self.protocol.data.is_empty() {
            text +=
                &format!("  wire [2:0] @size = {};\n", (self.data_width.unwrap_or(32) / 8).ilog2());
        }
        let mut stand_ins = String::new();
        for &(role, width, need, stand_in) in self.protocol.roles {
            let (named, top) = (self.pins.contains_key(role), width - 1);
            if named || !matches!(need, ToTellFetches | ToReserve) {
                text += &format!("  wire [{top}:0] @{role};\n");
            }
            let is_output = !self.protocol.data.contains(&(role, false));
            if !named && !stand_in.is_empty() {
                stand_ins += &format!("  assign @{role} = {stand_in};\n");
            } else if let Some((_, rest)) = self.split(role).filter(|_| is_output) {
                stand_ins += &format!("  assign @{role}{rest} = 0;\n");
            }
        }
        text + &stand_ins
    }

    /// Verilator has been told not to mind these pins' widths, but too wide a pin would lose bits.
    fn width_checks(&self) -> String {
        let check = |&(role, most, ..): &protocols::Role| {
            let pin = self.pins.get(role).filter(|_| self.has_any_width(role))?;
            let bits = format!("$bits(inner.{pin})");
            let (wrong, right) = match self.is_data(role) {
                true => (
                    format!("{bits} != {most} && {bits} != {}", most / 2),
                    format!("{} or", most / 2),
                ),
                false => (format!("{bits} > {most}"), "at most".into()),
            };
            Some(format!(
                "`ifdef VERILATOR\n  initial if ({wrong})\n    $fatal(1, \"the pin {pin} has %0d bits, \
                 and {role} may have {right} {most}; configure the core so\", {bits});\n`endif\n"
            ))
        };
        self.protocol.roles.iter().filter_map(check).collect()
    }
}
