//! From a description's TOML to a [`Block`]. An error is a sentence that ends with what to do.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::Deserialize;
use toml::{Table, Value};

use super::core::{Core, Interrupts};
use super::device::Device;
use super::sources::{Defines, Patch, SourceKeys, Synthesis};
use super::{Block, Level, Port, data_cache};
use crate::text::parse_toml;

const FORMAT: i64 = 1;
const WIDEST_PORT: usize = 1 << 16;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    #[serde(rename = "format")]
    _format: i64,
    package: Option<String>,
    #[serde(default)]
    sources: Vec<String>,
    #[serde(default)]
    exclude: Vec<String>,
    #[serde(default)]
    file_lists: Vec<String>,
    #[serde(default)]
    include_folders: Vec<String>,
    #[serde(default)]
    variables: BTreeMap<String, String>,
    #[serde(default)]
    defines: Defines,
    #[serde(default)]
    verilator_options: Vec<String>,
    #[serde(default)]
    patches: Vec<Patch>,
    #[serde(default)]
    synthesis: Synthesis,
    top: String,
    pub clock: Option<String>,
    pub reset: Option<String>,
    pub isa: Option<String>,
    pub trap: Option<String>,
    pub reset_address: Option<u32>,
    pub hart_id: Option<String>,
    pub interrupts: Option<Interrupts>,
    pub data_cache: Option<data_cache::Table>,
    pub rvfi: Option<Value>,
    #[serde(default)]
    parameters: Table,
    #[serde(default)]
    constants: Table,
    #[serde(default)]
    pub inputs: BTreeMap<String, Input>,
    #[serde(default)]
    pub outputs: BTreeMap<String, Output>,
    pub bus: Option<Table>,
    pub instruction_bus: Option<Table>,
    pub data_bus: Option<Table>,
    pub target_bus: Option<Table>,
    pub memory_port: Option<Table>,
    pub interrupt: Option<String>,
    pub idle: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Input {
    width: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Output {
    width: usize,
    #[serde(default)]
    depends_on: Vec<String>,
}

pub fn parse(text: &str, path: &Path) -> Result<Block, String> {
    let block = describe(parse_toml(text, FORMAT, "a block description", "docs/rtl.md")?, path)?;
    let explain = |error: toml::de::Error| format!("{}; see docs/rtl.md", error.message());
    match super::bus::spelled_out(text.parse().map_err(explain)?, &block)? {
        Some(table) => describe(table.try_into().map_err(explain)?, path),
        None => Ok(block),
    }
}

fn describe(file: File, path: &Path) -> Result<Block, String> {
    let inputs = file.inputs.iter().map(|(name, port)| (name, port.width, &[][..]));
    let outputs = file.outputs.iter().map(|(name, port)| (name, port.width, &port.depends_on[..]));
    let block = Block {
        origin: path.into(),
        top: identifier("top", &file.top)?,
        clock: file.clock.as_deref().map(|pin| identifier("clock", pin)).transpose()?,
        reset: file.reset.as_deref().map(|pin| level("reset", pin)).transpose()?,
        parameters: literals("parameters", &file.parameters)?,
        constants: literals("constants", &file.constants)?,
        inputs: lay_out("inputs", inputs)?,
        outputs: lay_out("outputs", outputs)?,
        device: Device::parse(&file)?,
        core: Core::parse(&file, |name| file.defines.has(name))?,
        source_keys: SourceKeys {
            package: file.package,
            sources: file.sources,
            exclude: file.exclude,
            file_lists: file.file_lists,
            include_folders: file.include_folders,
            variables: file.variables,
            defines: file.defines,
            verilator_options: file.verilator_options,
            patches: file.patches,
            synthesis: file.synthesis,
        }
        .checked()?,
        plusargs: Vec::new(),
    };
    check(&block).map(|()| block)
}

pub fn in_identifier(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '$'
}

/// Names go into generated Verilog, so nothing else may pass for one.
pub fn identifier(key: &str, name: &str) -> Result<String, String> {
    match name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(in_identifier)
    {
        true => Ok(name.to_owned()),
        false => Err(format!("`{key}` has {name:?}, which is no plain Verilog name; give one")),
    }
}

pub fn level(key: &str, text: &str) -> Result<Level, String> {
    let pin = identifier(key, text.strip_prefix('!').unwrap_or(text))?;
    Ok(Level { pin, low: text.starts_with('!') })
}

fn literals(key: &str, table: &Table) -> Result<BTreeMap<String, String>, String> {
    let plain =
        |text: &str| text.bytes().all(|b| matches!(b, b' '..=b'~') && !b"\"\\".contains(&b));
    let literal = |(name, value): (&String, &Value)| {
        let literal = match value {
            Value::Boolean(value) => u8::from(*value).to_string(),
            Value::Integer(value @ -0x7fff_ffff..=0x7fff_ffff) => value.to_string(),
            Value::Integer(value @ 0..=0xffff_ffff) => format!("'h{value:x}"),
            Value::Integer(value) => format!("64'h{value:x}"),
            Value::String(text) if is_based_number(text) => text.clone(),
            Value::String(text) if key == "parameters" && plain(text) => format!("\"{text}\""),
            _ => return Err(format!("`{key}.{name}` cannot go into Verilog; give a whole number")),
        };
        Ok((identifier(key, name)?, literal))
    };
    table.iter().map(literal).collect()
}

/// Such as `32'hffff_0000`, which nobody means as text.
fn is_based_number(text: &str) -> bool {
    let Some((size, rest)) = text.split_once('\'') else { return false };
    let rest = rest.to_ascii_lowercase();
    let digits = rest.strip_prefix('s').unwrap_or(&rest).strip_prefix(['b', 'o', 'd', 'h']);
    let is_number = |digits: &str| {
        !digits.is_empty() && digits.bytes().all(|b| b.is_ascii_hexdigit() || b == b'_')
    };
    size.bytes().all(|b| b.is_ascii_digit()) && digits.is_some_and(is_number)
}

fn lay_out<'a>(
    key: &str,
    ports: impl Iterator<Item = (&'a String, usize, &'a [String])>,
) -> Result<Vec<Port>, String> {
    let mut next = 0;
    let place = |(name, width, depends_on): (&String, usize, &[String])| {
        if !(1..=WIDEST_PORT).contains(&width) {
            return Err(format!("`{key}.{name}` is {width} bits wide; give 1 to {WIDEST_PORT}"));
        }
        let word = next;
        next += width.div_ceil(32);
        Ok(Port { name: identifier(key, name)?, width, word, depends_on: depends_on.to_vec() })
    };
    ports.map(place).collect()
}

fn check(block: &Block) -> Result<(), String> {
    if !block.is_core() && !block.is_device() && block.outputs.is_empty() {
        return Err("it has neither a bus nor outputs; add [bus], or [outputs.NAME]".into());
    }
    if block.max_copies() == 0 {
        return Err("its ports do not fit the register map's 4,095 words; narrow them".into());
    }
    let mut named = BTreeSet::new();
    let pins = [block.connections(), block.vectors()].concat();
    if let Some((pin, _)) = pins.iter().find(|(pin, _)| !named.insert(pin)) {
        return Err(format!("the pin `{pin}` is named twice; give it one job"));
    }
    let is_input = |name: &String| {
        block.inputs.iter().any(|input| input.name == *name)
            || block.constants.contains_key(name)
            || block.reset.as_ref().is_some_and(|reset| reset.pin == *name)
    };
    for Port { name, depends_on, .. } in &block.outputs {
        if let Some(other) = depends_on.iter().find(|name| !is_input(name)) {
            return Err(format!("`{name}` depends on `{other}`, which is no input; list it"));
        }
    }
    Ok(())
}
