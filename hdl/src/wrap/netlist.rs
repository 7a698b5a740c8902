//! Yosys's netlist of one flat module, and the paths through it that no clock edge cuts.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde::Deserialize;
use serde_json::Value;

use super::WrapError;

#[derive(Clone, Copy, Deserialize, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[serde(untagged)]
pub enum Bit {
    Net(u64),
    Constant(char),
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Input,
    Output,
    Inout,
}

#[derive(Deserialize)]
pub struct Port {
    pub direction: Direction,
    pub bits: Vec<Bit>,
}

#[derive(Deserialize)]
struct Cell {
    #[serde(rename = "type")]
    kind: String,
    parameters: BTreeMap<String, Value>,
    #[serde(default)]
    port_directions: BTreeMap<String, Direction>,
    connections: BTreeMap<String, Vec<Bit>>,
}

#[derive(Deserialize)]
struct Net {
    hide_name: u8,
    bits: Vec<Bit>,
}

#[derive(Deserialize)]
pub struct Module {
    attributes: BTreeMap<String, Value>,
    pub ports: BTreeMap<String, Port>,
    cells: BTreeMap<String, Cell>,
    netnames: BTreeMap<String, Net>,
}

impl Module {
    pub fn parse_top(json: &str) -> Result<Self, WrapError> {
        #[derive(Deserialize)]
        struct Design {
            modules: BTreeMap<String, Module>,
        }
        let design: Design =
            serde_json::from_str(json).map_err(|error| WrapError::Netlist(error.to_string()))?;
        let top = design.modules.into_values().find(|module| module.attributes.contains_key("top"));
        top.ok_or_else(|| WrapError::Netlist("no top module".into()))
    }

    /// A port's name if there is one, or else the shortest that the author gave.
    fn name(&self, bit: Bit) -> String {
        let nets = self.netnames.iter().filter(|(_, net)| net.bits.contains(&bit));
        let best = nets
            .min_by_key(|(name, net)| (!self.ports.contains_key(*name), net.hide_name, name.len()));
        match best.map(|(name, net)| {
            (name, net.bits.len(), net.bits.iter().position(|&other| other == bit))
        }) {
            Some((name, 2.., Some(at))) => format!("{name}[{at}]"),
            Some((name, ..)) => name.clone(),
            None => "a constant".to_owned(),
        }
    }
}

impl Cell {
    fn pin(&self, name: &str) -> &[Bit] {
        self.connections.get(name).map_or(&[], Vec::as_slice)
    }

    fn pins(&self, direction: Direction) -> impl Iterator<Item = Bit> {
        let named = self.port_directions.iter().filter(move |(_, other)| **other == direction);
        named.flat_map(|(name, _)| self.pin(name)).copied()
    }

    fn is_set(&self, parameter: &str) -> bool {
        self.parameters
            .get(parameter)
            .and_then(Value::as_str)
            .is_some_and(|bits| bits.ends_with('1'))
    }

    /// For a flip-flop such as `$_DFF_PN0_`, the letters that give its pins' polarities, clock first.
    fn flip_flop(&self) -> Option<&str> {
        let (family, polarities) = self.kind.strip_prefix("$_")?.split_once('_')?;
        family.contains("DFF").then_some(polarities)
    }
}

pub struct Paths<'a> {
    /// The input that clocks everything, unless there is no state.
    pub clock: Option<String>,
    /// Inputs that clear a flip-flop without the clock, and whether they do so when low.
    pub clears: BTreeMap<String, bool>,
    inputs: HashMap<Bit, &'a str>,
    /// The cell that drives each net.
    drivers: HashMap<Bit, &'a Cell>,
}

impl<'a> Paths<'a> {
    /// Refuses whatever has no one value in each cycle of one clock.
    pub fn trace(module: &'a Module) -> Result<Self, WrapError> {
        let ports = module.ports.iter().filter(|(_, port)| port.direction == Direction::Input);
        let inputs: HashMap<Bit, &str> = ports
            .flat_map(|(name, port)| port.bits.iter().map(|&bit| (bit, name.as_str())))
            .collect();
        let mut paths =
            Self { clock: None, clears: BTreeMap::new(), inputs, drivers: HashMap::new() };
        let (mut clocks, mut data, mut falling) = (BTreeSet::new(), HashSet::new(), None);
        for cell in module.cells.values() {
            let held = || match (cell.pin("Q").first(), cell.parameters.get("MEMID")) {
                (Some(&bit), _) => module.name(bit),
                (None, memory) => {
                    memory.and_then(Value::as_str).unwrap_or_default().replace('\\', "")
                }
            };
            let writes_memory = cell.kind.starts_with("$memwr");
            let is_latch =
                cell.kind.to_ascii_lowercase().contains("latch") || cell.kind.starts_with("$_SR_");
            if is_latch || (writes_memory && !cell.is_set("CLK_ENABLE")) {
                return Err(WrapError::Latch(held()));
            }
            let (clock, rising) = match cell.flip_flop() {
                Some(polarities) => ("C", polarities.starts_with('P')),
                None if writes_memory => ("CLK", cell.is_set("CLK_POLARITY")),
                None => ("", true),
            };
            clocks.extend(cell.pin(clock));
            if !rising {
                falling.get_or_insert_with(held);
            }
            if let (Some(polarities), [clear]) = (cell.flip_flop(), cell.pin("R"))
                && let Some(name) = paths.inputs.get(clear).filter(|_| cell.pin("S").is_empty())
            {
                paths.clears.insert((*name).to_owned(), polarities.get(1..2) == Some("N"));
            }
            let others = cell.connections.iter().filter(|(pin, _)| *pin != clock);
            data.extend(others.flat_map(|(_, bits)| bits.iter().copied()));
            paths.drivers.extend(cell.pins(Direction::Output).map(|bit| (bit, cell)));
        }
        let outputs = module.ports.values().filter(|port| port.direction == Direction::Output);
        data.extend(outputs.flat_map(|port| port.bits.iter().copied()));

        if clocks.len() > 1 {
            return Err(WrapError::Clocks(
                clocks.into_iter().map(|bit| module.name(bit)).collect(),
            ));
        }
        if let Some(clock) = clocks.pop_first() {
            let input =
                paths.inputs.get(&clock).filter(|name| module.ports[**name].bits.len() == 1);
            let name =
                (*input.ok_or_else(|| WrapError::DerivedClock(module.name(clock)))?).to_owned();
            if data.contains(&clock) {
                return Err(WrapError::ClockAsData(name));
            }
            paths.clock = Some(name);
        }
        falling.map_or(Ok(paths), |name| Err(WrapError::FallingEdge(name)))
    }

    /// The inputs that reach a port within a cycle. The shell's own `reset` does not count where
    /// all that it does is to clear a flip-flop.
    pub fn inputs_reaching(&self, port: &Port, reset: Option<&str>) -> Vec<String> {
        let mut found = BTreeSet::new();
        let mut seen = HashSet::new();
        // Each net, and whether the way from it to the port is through a flip-flop's clear.
        let mut open: Vec<(Bit, bool)> = port.bits.iter().map(|&bit| (bit, false)).collect();
        let mut seen_cells = HashSet::new();
        while let Some((bit, clears)) = open.pop() {
            if !seen.insert((bit, clears)) {
                continue;
            }
            found.extend(self.inputs.get(&bit).filter(|&&name| !clears || Some(name) != reset));
            let new = |cell: &&&Cell| seen_cells.insert((std::ptr::from_ref(**cell), clears));
            let Some(cell) = self.drivers.get(&bit).filter(new) else { continue };
            match cell.flip_flop() {
                Some(_) => {
                    let unclocked = ["R", "S", "L", "AD"].iter().flat_map(|pin| cell.pin(pin));
                    open.extend(unclocked.map(|&bit| (bit, true)));
                }
                None => open.extend(cell.pins(Direction::Input).map(|bit| (bit, clears))),
            }
        }
        found.into_iter().map(|name: &str| name.to_owned()).collect()
    }
}
