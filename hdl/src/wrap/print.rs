//! Writing a description's TOML.

use std::path::PathBuf;

use super::Wrap;
use super::netlist::Direction;

pub fn string(text: &str) -> String {
    // JSON's strings are also TOML's.
    serde_json::Value::from(text).to_string()
}

pub fn list(items: &[String]) -> String {
    format!("[{}]", items.iter().map(|item| string(item)).collect::<Vec<_>>().join(", "))
}

pub fn key(name: &str) -> String {
    let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_bare { name.into() } else { string(name) }
}

/// Nothing, if it has no lines.
pub fn table(name: &str, lines: &str) -> String {
    if lines.is_empty() { String::new() } else { format!("\n[{name}]\n{lines}") }
}

pub fn texts(paths: &[PathBuf]) -> Vec<String> {
    paths.iter().map(|path| path.display().to_string()).collect()
}

/// The table of a port of a block that is no processor.
pub fn port(name: &str, direction: Direction, width: usize, depends_on: &[String]) -> String {
    match direction {
        Direction::Output => {
            format!(
                "\n[outputs.{}]\nwidth = {width}\ndepends_on = {}\n",
                key(name),
                list(depends_on)
            )
        }
        _ => format!("\n[inputs.{}]\nwidth = {width}\n", key(name)),
    }
}

impl Wrap {
    /// The keys from `format` to `top`. With `is_tall`, a long list has a line for each item.
    pub(super) fn head(&self, is_tall: bool) -> String {
        const WIDEST_LIST: usize = 80;
        let mut text = String::from("format = 1\n");
        text.extend(self.package.iter().map(|name| format!("package = {}\n", string(name))));
        let mut comment =
            if self.package.is_none() { "  # found from this file's folder" } else { "" };
        for (key, items) in [
            ("sources", texts(&self.sources)),
            ("file_lists", texts(&self.file_lists)),
            ("exclude", self.exclude.clone()),
            ("include_folders", texts(&self.include_folders)),
        ] {
            let mut value = list(&items);
            if is_tall && value.len() > WIDEST_LIST {
                value = format!(
                    "[\n{}]",
                    items.iter().map(|it| format!("  {},\n", string(it))).collect::<String>()
                );
            }
            if !items.is_empty() {
                text += &format!("{key} = {value}{}\n", std::mem::take(&mut comment));
            }
        }
        text + &format!("top = \"{}\"\n", self.top)
    }

    /// The tables of what was given on the command line, with `more` parameters.
    pub(super) fn settings(&self, more: &str) -> String {
        let lines = |pairs: &[(String, String)]| -> String {
            pairs.iter().map(|(name, text)| format!("{} = {}\n", key(name), string(text))).collect()
        };
        let parameters =
            self.parameters.iter().map(|(name, value)| format!("{name:?} = {value}\n"));
        table("variables", &lines(&self.variables))
            + &table("defines", &lines(&self.defines))
            + &table("parameters", &(parameters.collect::<String>() + more))
    }
}
