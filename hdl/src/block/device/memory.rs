//! A device's own way to memory: a `[bus]` like a core's, or a `[memory_port]` for whole transfers.

use toml::Table;

use super::pins::{Job, Pins, needed};
use crate::block::bus::{Bus, Carries};
use crate::block::file::File;

/// The most bytes that a `[memory_port]` moves at once.
const WIDEST: i64 = 1024;

const JOBS: &[Job] = &[
    needed("valid", "memory_valid"),
    needed("ready", "memory_ready"),
    needed("write", "memory_write"),
    needed("address", "memory_address"),
    needed("length", "memory_length"),
    needed("read_data", "memory_read_data"),
    needed("write_data", "memory_write_data"),
];

const NONE: &str = "
  assign memory_control = 0;
  assign outputs_o[32*`CS_DEVICE_OUTPUTS_MEMORY_ADDRESS +: 32] = 0;
  assign outputs_o[32*`CS_DEVICE_OUTPUTS_MEMORY_LENGTH +: 32] = 0;
";

/// The host flips a bit to answer, which makes `memory_ready` high for one cycle. Idle pins are
/// zeros, so that they do not stop a `RUN`.
const REQUESTS: &str = "
  localparam MEMORY_BITS = 32 * (`CS_IN_WORDS - `CS_DEVICE_INPUTS_MEMORY_DATA);
  wire memory_valid, memory_write;
  wire [31:0] memory_address, memory_length, memory_fields;
  wire [MEMORY_BITS-1:0] memory_write_data;
  wire [MEMORY_BITS-1:0] memory_read_data = inputs_i[32*`CS_DEVICE_INPUTS_MEMORY_DATA +: MEMORY_BITS];
  reg  memory_acked_q;
  wire memory_ready = !rst_i && control[`CS_DEVICE_INPUT_BIT_MEMORY_ACK_AT] != memory_acked_q;
  always @(posedge clk_i) memory_acked_q <= !rst_i && control[`CS_DEVICE_INPUT_BIT_MEMORY_ACK_AT];
  assign memory_control = memory_fields
    | (memory_acked_q ? `CS_DEVICE_OUTPUT_BIT_MEMORY_ACKED : 0)
    | (memory_valid ? `CS_DEVICE_OUTPUT_BIT_MEMORY_REQUEST : 0)
    | (memory_valid && memory_write ? `CS_DEVICE_OUTPUT_BIT_MEMORY_WRITE : 0);
  assign outputs_o[32*`CS_DEVICE_OUTPUTS_MEMORY_ADDRESS +: 32] = memory_valid ? memory_address : 0;
  assign outputs_o[32*`CS_DEVICE_OUTPUTS_MEMORY_LENGTH +: 32] = memory_valid ? memory_length : 0;
  assign outputs_o[32*`CS_DEVICE_OUTPUTS_MEMORY_DATA +: MEMORY_BITS] =
    memory_valid && memory_write ? memory_write_data : 0;
";

/// A bus speaks a core's words: this comes before it, and the next after.
const TO_BUS: &str = "
  wire trapped = 0;
  wire [32*`CS_INPUTS_WORDS-1:0] port_inputs;
  assign port_inputs[32*`CS_INPUTS_CONTROL +: 32] = memory_ready ? `CS_INPUT_BIT_DCU_ACK : 0;
  assign port_inputs[32*`CS_INPUTS_ICU_DATA +: 32] = 0;
  assign port_inputs[32*`CS_INPUTS_DCU_DATA +: 32] = memory_read_data;
";

const FROM_BUS: &str = "
  wire [31:0] bus_control = OUTPUTS_OF_BUS[32*`CS_OUTPUTS_CONTROL +: 32];
  assign memory_valid = bus_control[`CS_OUTPUT_BIT_DCU_REQUEST_AT];
  assign memory_write = bus_control[`CS_OUTPUT_BIT_DCU_WRITE_AT];
  assign memory_address = OUTPUTS_OF_BUS[32*`CS_OUTPUTS_DCU_ADDRESS +: 32] & ~32'd3;
  assign memory_length = 4;
  assign memory_write_data = OUTPUTS_OF_BUS[32*`CS_OUTPUTS_DCU_DATA +: 32];
  assign memory_fields =
      {28'd0, bus_control[`CS_OUTPUT_BIT_DCU_BYTES_AT +: 4]} << `CS_DEVICE_OUTPUT_BIT_MEMORY_BYTES_AT
    | {29'd0, bus_control[`CS_OUTPUT_BIT_DCU_FAULT_AT +: 3]} << `CS_DEVICE_OUTPUT_BIT_MEMORY_FAULT_AT;
";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Memory {
    None,
    Bus(Bus),
    Port { pins: Pins, words: usize },
}

impl Memory {
    pub fn parse(file: &File) -> Result<Self, String> {
        match (&file.bus, &file.memory_port) {
            (None, None) => Ok(Self::None),
            (Some(bus), None) => Self::bus(bus),
            (None, Some(port)) => Self::port(port),
            _ => Err("a device has one way to memory; keep [bus] or [memory_port]".into()),
        }
    }

    fn bus(table: &Table) -> Result<Self, String> {
        // It is a core's data bus in all but its name.
        let bus = Bus::parse(Carries::Data, table).map_err(|it| it.replace("data_bus", "bus"))?;
        match bus.reserves() {
            true => Err("a device cannot reserve memory; remove that pin from [bus]".into()),
            false => Ok(Self::Bus(bus)),
        }
    }

    fn port(table: &Table) -> Result<Self, String> {
        let pins = Pins::parse("memory_port", table, JOBS, &["bytes"])?;
        match table.get("bytes").and_then(|bytes| bytes.as_integer()) {
            Some(bytes @ 4..=WIDEST) if bytes % 4 == 0 => {
                Ok(Self::Port { pins, words: bytes as usize / 4 })
            }
            _ => Err(format!(
                "set `memory_port.bytes` to the width of its data, a multiple of 4 up to {WIDEST}"
            )),
        }
    }

    /// The width of its data.
    pub fn words(&self) -> usize {
        match self {
            Self::None => 0,
            Self::Bus(_) => 1,
            Self::Port { words, .. } => *words,
        }
    }

    /// Each pin, and the Verilog at it.
    pub fn connections(&self) -> Vec<(String, String)> {
        match self {
            Self::None => Vec::new(),
            Self::Bus(bus) => bus.connections().map(|(pin, wire)| (pin.into(), wire)).collect(),
            Self::Port { pins, .. } => {
                pins.connections().map(|(pin, wire)| (pin.into(), wire.into())).collect()
            }
        }
    }

    /// Likewise those that may have any width.
    pub fn vectors(&self) -> Vec<(String, String)> {
        let Self::Bus(bus) = self else { return Vec::new() };
        bus.vectors().map(|(pin, wire)| (pin.into(), wire)).collect()
    }

    pub fn verilog(&self) -> String {
        match self {
            Self::None => NONE.into(),
            Self::Bus(bus) => {
                let from_bus = FROM_BUS.replace("OUTPUTS_OF_BUS", &bus.outputs());
                [REQUESTS, TO_BUS, &bus.verilog(), &from_bus].concat()
            }
            Self::Port { .. } => format!("{REQUESTS}  assign memory_fields = 0;\n"),
        }
    }
}
