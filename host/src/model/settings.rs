//! From TOML and `--set` texts to settings: known keys with their values and origins.

use std::ops::Range;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use super::catalog::Keys;
use super::devices::DeviceSpec;
use super::error::{ModelError, Origin, Problem, excerpt};
use super::keys::Key;
use super::value::{Kind, LONGEST_TABLE, Raw};
use super::{FORMAT, Model};

pub struct Setting<'a> {
    pub key: &'a Key,
    pub origin: Origin,
    raw: Raw,
    written: String,
}

impl Setting<'_> {
    /// Changes the model, if the key allows the value.
    pub fn apply(&self, model: &mut Model) -> Result<(), ModelError> {
        match (&self.key.kind, &self.raw) {
            (&Kind::Steps(class), Raw::Text(text)) if text.len() <= LONGEST_TABLE => {
                let steps: Vec<_> = text.split_whitespace().collect();
                model.units.tables[class as usize] = steps.join(" ");
            }
            _ => self.key.set(model, self.value()?),
        }
        Ok(())
    }

    /// The value, if its key allows it.
    pub fn value(&self) -> Result<u64, ModelError> {
        let Key { name, kind, .. } = self.key;
        kind.parse(&self.raw).ok_or_else(|| {
            let mut allowed = kind.describe();
            self.origin.error(match (kind, &self.raw) {
                (Kind::Format, &Raw::Integer(format)) if format > FORMAT.into() => {
                    Problem::NewerFormat(format)
                }
                (_, raw) => {
                    let quoted = self.written.starts_with(['"', '\'']);
                    if quoted
                        && matches!((kind, raw), (Kind::Format | Kind::Number(_), Raw::Text(_)))
                    {
                        allowed.push_str(", without quotes");
                    }
                    Problem::BadValue { key: name, written: self.written.clone(), allowed }
                }
            })
        })
    }
}

pub fn from_override<'a>(text: &str, keys: &'a Keys) -> Result<Setting<'a>, ModelError> {
    let origin = Origin::Override(text.into());
    let (name, value) = text
        .split_once('=')
        .map(|(name, value)| (name.trim(), value.trim()))
        .filter(|(name, value)| !name.is_empty() && !value.is_empty())
        .ok_or_else(|| origin.error(Problem::NotAnAssignment))?;
    let key = keys.find(name).ok_or_else(|| origin.error(unknown_key(name, keys)))?;
    // The shell strips quotes, so whatever is not TOML is a string.
    let raw = match (value.parse(), DeValue::parse(value)) {
        (Ok(integer), _) => Raw::Integer(integer),
        (_, Ok(toml)) => toml.get_ref().into(),
        _ => Raw::Text(value.into()),
    };
    Ok(Setting { key, origin, raw, written: excerpt(value) })
}

/// A file's settings, from top to bottom, and its devices.
pub fn from_file<'a>(
    path: &Path,
    text: &str,
    keys: &'a Keys,
) -> Result<(Vec<Setting<'a>>, Vec<DeviceSpec>), ModelError> {
    let mut file = File { path, text, keys, settings: Vec::new(), devices: Vec::new() };
    let document = DeTable::parse(text).map_err(|error| file.syntax_error(&error))?;
    file.read_table("", document.get_ref())?;
    Ok((file.settings, file.devices))
}

struct File<'a, 'k> {
    path: &'a Path,
    text: &'a str,
    keys: &'k Keys,
    settings: Vec<Setting<'k>>,
    devices: Vec<DeviceSpec>,
}

impl<'k> File<'_, 'k> {
    fn read_table(&mut self, prefix: &str, table: &DeTable<'_>) -> Result<(), ModelError> {
        let mut entries: Vec<_> = table.iter().collect();
        // The format comes first: a newer one explains any key that is unknown here.
        entries.sort_by_key(|(name, _)| (name.get_ref() != "format", name.span().start));
        for (name, value) in entries {
            let origin = self.origin(name.span().start);
            let name = format!("{prefix}{}", name.get_ref());
            let keys = self.keys;
            match (keys.find(&name), value.get_ref()) {
                (None, DeValue::Array(tables)) if name == "device" => {
                    for table in tables.iter() {
                        self.read_device(table.get_ref(), self.origin(table.span().start))?;
                    }
                }
                (None, _) if name == "device" => {
                    return Err(origin.error(Problem::DevicesAreTables));
                }
                (Some(key), parsed) => {
                    let written = match parsed {
                        DeValue::Table(_) => "a table".into(),
                        _ => self.quote(value.span()),
                    };
                    self.add(Setting { key, origin, raw: parsed.into(), written })?;
                }
                (None, DeValue::Table(inner)) if !keys.in_table(&name).is_empty() => {
                    self.read_table(&format!("{name}."), inner)?;
                }
                (None, DeValue::Table(inner)) => {
                    return Err(origin.error(unknown_table(&name, inner, keys)));
                }
                (None, _) => return Err(origin.error(unknown_key(&name, keys))),
            }
        }
        Ok(())
    }

    fn read_device(&mut self, table: &DeValue<'_>, origin: Origin) -> Result<(), ModelError> {
        let DeValue::Table(table) = table else {
            return Err(origin.error(Problem::DevicesAreTables));
        };
        let entries: Vec<_> = (table.iter())
            .map(|(key, value)| {
                (key.get_ref().to_string(), value.get_ref().into(), self.quote(value.span()))
            })
            .collect();
        let folder = self.path.parent().unwrap_or(self.path);
        let device = DeviceSpec::read(&entries, &self.devices, &self.keys.names, folder);
        self.devices.push(device.map_err(|problem| origin.error(problem))?);
        Ok(())
    }

    fn add(&mut self, setting: Setting<'k>) -> Result<(), ModelError> {
        // To TOML, `"l2.size"` in quotes and `l2.size` are different keys.
        if self.settings.iter().any(|earlier| earlier.key.name == setting.key.name) {
            return Err(setting.origin.error(Problem::Duplicate(setting.key.name.into())));
        }
        if matches!(setting.key.kind, Kind::Format) {
            setting.value()?;
        }
        self.settings.push(setting);
        Ok(())
    }

    fn syntax_error(&self, error: &toml::de::Error) -> ModelError {
        let span = error.span().unwrap_or_default();
        let line = self.text.lines().nth(self.line_index(span.start)).unwrap_or_default();
        self.origin(span.start).error(if error.message().starts_with("duplicate key") {
            Problem::Duplicate(self.quote(span))
        } else {
            Problem::Syntax { line: excerpt(line), cause: error.message().into() }
        })
    }

    fn quote(&self, span: Range<usize>) -> String {
        excerpt(self.text.get(span).unwrap_or_default())
    }

    fn origin(&self, offset: usize) -> Origin {
        Origin::Line(self.path.into(), self.line_index(offset) + 1)
    }

    fn line_index(&self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }
}

fn unknown_key(name: &str, keys: &Keys) -> Problem {
    let inside = keys.in_table(name);
    if !inside.is_empty() {
        return Problem::ValueForTable { table: name.into(), keys: inside };
    }
    misplaced(name, keys).unwrap_or_else(|| Problem::UnknownKey {
        name: excerpt(name),
        nearest: keys.nearest_key(name),
    })
}

fn unknown_table(name: &str, table: &DeTable<'_>, keys: &Keys) -> Problem {
    let mut full_names = table.keys().map(|inner| format!("{name}.{}", inner.get_ref()));
    full_names.find_map(|full_name| misplaced(&full_name, keys)).unwrap_or_else(|| {
        Problem::UnknownTable { name: excerpt(name), nearest: keys.nearest_table(name) }
    })
}

/// A line added at the end of a file falls into the last table, whatever its writer meant.
fn misplaced(name: &str, keys: &Keys) -> Option<Problem> {
    let (table, rest) = name.split_once('.')?;
    Some(Problem::Misplaced { key: keys.find(rest)?.name, table: excerpt(table) })
}
