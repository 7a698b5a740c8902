//! What guesses are made from: a module's ports and parameters, and the names inside it.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use serde::Deserialize;

use super::netlist::{self, Direction};
use super::tree::Node;
use super::{Wrap, WrapError};
use crate::{Sources, ToolError, Verilator};

/// An error in older Verilators, which sound designs such as CV32E40P meet.
const MIXED_ASSIGNMENTS: &str = "BLKANDNBLK";

#[derive(Debug)]
pub struct Pin {
    pub name: String,
    pub direction: Direction,
    /// 0 for an array or an interface, which no wire can be joined to.
    pub width: usize,
}

#[derive(Default)]
pub struct Outline {
    pub pins: Vec<Pin>,
    /// `None` for a value that is no number of 64 bits.
    pub parameters: BTreeMap<String, Option<u64>>,
    /// Of the modules and signals that are left after elaboration.
    pub names: BTreeSet<String>,
}

impl Wrap {
    pub(super) fn outline_by_verilator(
        &self,
        verilator: &Verilator,
        sources: &Sources,
    ) -> Result<Outline, WrapError> {
        let folder = tempfile::tempdir()?;
        let (job, parse): (_, fn(&str) -> _) = match verilator.writes_json() {
            true => ("--json-only --json-only-output tree", Node::from_json),
            false => ("--xml-only --xml-output tree", Node::from_xml),
        };
        let job = format!("{job} -Wno-{MIXED_ASSIGNMENTS}");
        self.verilate(verilator, &job, sources, folder.path())??;
        let text = fs::read(folder.path().join("tree"))?;
        let tree = parse(&String::from_utf8_lossy(&text)).map_err(WrapError::Tree)?;
        Outline::of_tree(&tree).ok_or_else(|| WrapError::Tree("no top module".into()))
    }

    /// The option without which this Verilator would not build the module.
    pub(super) fn waiver(&self, verilator: &Verilator, sources: &Sources) -> Option<String> {
        let folder = tempfile::tempdir().ok()?;
        let error = self.verilate(verilator, "--lint-only", sources, folder.path()).ok()?.err()?;
        let is_it = error.said().contains(&format!("%Error-{MIXED_ASSIGNMENTS}"));
        is_it.then(|| format!("-Wno-{MIXED_ASSIGNMENTS}"))
    }

    fn verilate(
        &self,
        verilator: &Verilator,
        job: &str,
        sources: &Sources,
        work: &Path,
    ) -> std::io::Result<Result<(), ToolError>> {
        let mut args = Verilator::stage_sources(sources, work)?;
        let value = |(name, value): &(String, u32)| OsString::from(format!("-G{name}='d{value}"));
        args.extend(self.parameters.iter().map(value));
        Ok(verilator.run(job, &self.top, args, work, &AtomicBool::new(false)).map(drop))
    }

    pub(super) fn outline_by_yosys(&self, sources: &Sources) -> Result<Outline, WrapError> {
        #[derive(Deserialize)]
        struct Design {
            modules: BTreeMap<String, Module>,
        }
        #[derive(Deserialize)]
        struct Module {
            attributes: BTreeMap<String, serde::de::IgnoredAny>,
            #[serde(default)]
            parameter_default_values: BTreeMap<String, String>,
            ports: BTreeMap<String, netlist::Port>,
            netnames: BTreeMap<String, serde::de::IgnoredAny>,
        }
        let json = self.netlist(sources, "proc")?;
        let design: Design =
            serde_json::from_str(&json).map_err(|error| WrapError::Netlist(error.to_string()))?;
        let mut outline = Outline::default();
        for (name, module) in design.modules {
            let names = module.netnames.into_keys().chain([name]);
            outline.names.extend(names.filter(|name| !name.starts_with('$')));
            if module.attributes.contains_key("top") {
                let number = |bits: String| u64::from_str_radix(&bits, 2).ok();
                let values = module.parameter_default_values.into_iter();
                outline.parameters = values.map(|(name, bits)| (name, number(bits))).collect();
                let pin = |(name, port): (String, netlist::Port)| Pin {
                    name,
                    direction: port.direction,
                    width: port.bits.len(),
                };
                outline.pins = module.ports.into_iter().map(pin).collect();
            }
        }
        Ok(outline)
    }
}

impl Outline {
    fn of_tree(tree: &Node) -> Option<Self> {
        let nodes = tree.all();
        let types = nodes.iter().filter(|node| node.kind.ends_with("dtype"));
        let types: HashMap<_, _> = types.map(|node| (node.get(&["id", "addr"]), *node)).collect();
        let modules = || nodes.iter().filter(|node| node.kind == "module");
        let named = modules().flat_map(|module| module.all());
        let named =
            named.filter(|it| it.kind == "module" || (it.kind == "var" && !is_constant(it)));
        let names = named.map(|node| node.get(&["origName", "name"]).into()).collect();

        let mut outline = Self { names, ..Self::default() };
        for variable in modules().next()?.children.iter().filter(|node| node.kind == "var") {
            let name = variable.get(&["name"]).to_owned();
            if variable.get(&["param", "isGParam"]) == "true" {
                outline.parameters.insert(name, variable.children.first().and_then(number));
                continue;
            }
            let direction = match &*variable.get(&["dir", "direction"]).to_ascii_lowercase() {
                "input" => Direction::Input,
                "output" => Direction::Output,
                "inout" => Direction::Inout,
                _ => continue,
            };
            let width = width(variable.get(&["dtype_id", "dtypep"]), &types).unwrap_or(0);
            outline.pins.push(Pin { name, direction, width });
        }
        // Every reader then leads to the same guesses.
        outline.pins.sort_by(|a, b| a.name.cmp(&b.name));
        Some(outline)
    }
}

fn is_constant(variable: &Node) -> bool {
    variable.get(&["param", "localparam", "isParam"]) == "true"
}

/// As in `32'sh1f`.
fn number(constant: &Node) -> Option<u64> {
    let digits = constant.get(&["name"]).split_once('\'')?.1.trim_start_matches('s');
    u64::from_str_radix(digits.strip_prefix('h')?, 16).ok()
}

fn width(id: &str, types: &HashMap<&str, &Node>) -> Option<usize> {
    let node = types.get(id)?;
    let inner = |node: &Node| width(node.get(&["sub_dtype_id", "refDTypep"]), types);
    let members = || node.children.iter().map(inner);
    match node.kind.as_str() {
        "basicdtype" => {
            let ends = node.get(&["range"]).split_once(':');
            let (left, right) = ends.unwrap_or((node.get(&["left"]), node.get(&["right"])));
            let end = |text: &str| text.parse::<isize>().unwrap_or(0);
            Some(end(left).abs_diff(end(right)) + 1)
        }
        "refdtype" | "enumdtype" => inner(node),
        "structdtype" => members().sum(),
        "uniondtype" => members().max()?,
        "packarraydtype" => {
            let ends: Vec<_> = node.all().into_iter().filter_map(number).collect();
            let [left, right] = ends[..] else { return None };
            inner(node)?.checked_mul((left as i32).abs_diff(right as i32) as usize + 1)
        }
        _ => None,
    }
}
