//! The keys of a description that say where its Verilog is, and how to read it.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Value;

use super::options;
use crate::block::identifier;

/// Each macro's text, or `None` for one that is to stay undefined.
pub type Macros = BTreeMap<String, Option<String>>;

/// Those keys, as they were written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceKeys {
    pub package: Option<String>,
    pub sources: Vec<String>,
    pub exclude: Vec<String>,
    pub file_lists: Vec<String>,
    pub include_folders: Vec<String>,
    pub variables: BTreeMap<String, String>,
    pub defines: Defines,
    pub verilator_options: Vec<String>,
    pub patches: Vec<Patch>,
    pub synthesis: Synthesis,
}

/// What differs for an FPGA.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(default, deny_unknown_fields)]
pub struct Synthesis {
    sources: Vec<String>,
    exclude: Vec<String>,
    defines: Defines,
    patches: Vec<Patch>,
}

/// A change to the text of a source, whose file stays as it is.
#[derive(Clone, Debug, Deserialize, PartialEq, Eq)]
#[serde(deny_unknown_fields)]
pub struct Patch {
    pub file: String,
    pub from: String,
    pub to: String,
}

#[derive(Clone, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(try_from = "toml::Table")]
pub struct Defines(pub Macros);

impl Defines {
    pub fn has(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(Option::is_some)
    }
}

impl TryFrom<toml::Table> for Defines {
    type Error = String;

    fn try_from(table: toml::Table) -> Result<Self, String> {
        let entry = |(name, value): (String, Value)| {
            let text = match value {
                Value::Boolean(is_defined) => is_defined.then(|| "1".to_owned()),
                Value::Integer(value @ -0x7fff_ffff..=0x7fff_ffff) => Some(value.to_string()),
                Value::Integer(value @ 0..=0xffff_ffff) => Some(format!("32'h{value:x}")),
                Value::Integer(value) => Some(format!("64'h{value:x}")),
                Value::String(text) => Some(text),
                _ => return Err(format!("give `{name}` a whole number, a string, true or false")),
            };
            check_macro(&name, text.as_deref().unwrap_or_default()).map(|()| (name, text))
        };
        table.into_iter().map(entry).collect::<Result<_, _>>().map(Self)
    }
}

/// A macro becomes one line of Verilog, and must not reach beyond it.
pub fn check_macro(name: &str, text: &str) -> Result<(), String> {
    identifier("defines", name)?;
    let (mut in_string, mut rest) = (false, text.chars().peekable());
    let mut runs_on = text.contains(char::is_control) || text.trim_end().ends_with('\\');
    while let Some(c) = rest.next() {
        match c {
            '"' => in_string = !in_string,
            '\\' if in_string => _ = rest.next(),
            '/' if !in_string => runs_on |= matches!(rest.peek(), Some('*' | '/')),
            _ => {}
        }
    }
    match runs_on || in_string {
        true => Err(format!(
            "the macro `{name}` is {text:?}; give one line, with no comment and no open string"
        )),
        false => Ok(()),
    }
}

impl SourceKeys {
    /// Checks what needs no files.
    pub fn checked(self) -> Result<Self, String> {
        if self.sources.is_empty() && self.file_lists.is_empty() {
            return Err("`sources` is empty; list the Verilog files, or give `file_lists`".into());
        }
        self.arguments()?;
        Ok(self)
    }

    pub fn arguments(&self) -> Result<Vec<options::Argument>, String> {
        let words = self.verilator_options.iter().flat_map(|option| options::words(option));
        options::parse(words).map_err(|problem| format!("in `verilator_options`, {problem}"))
    }

    /// With `[synthesis]` merged in.
    pub fn for_synthesis(&self) -> Self {
        let mut keys = self.clone();
        let Synthesis { sources, exclude, defines, patches } = std::mem::take(&mut keys.synthesis);
        keys.sources.extend(sources);
        keys.exclude.extend(exclude);
        keys.defines.0.extend(defines.0);
        keys.patches.extend(patches);
        keys
    }
}
