//! A table that names a device's pin for each job of a bus.

use std::collections::{BTreeMap, BTreeSet};

use toml::{Table, Value};

use crate::block::file::identifier;

/// What a pin does.
#[derive(Debug, PartialEq, Eq)]
pub struct Job {
    pub key: &'static str,
    pub is_needed: bool,
    /// The Verilog at the pin, in which `@` is the prefix of the bus's wires.
    pub verilog: &'static str,
    /// For an optional output, the value of that wire if no pin drives it.
    pub stand_in: Option<&'static str>,
}

pub const fn needed(key: &'static str, verilog: &'static str) -> Job {
    Job { key, is_needed: true, verilog, stand_in: None }
}

pub const fn optional(key: &'static str, verilog: &'static str) -> Job {
    Job { key, is_needed: false, verilog, stand_in: None }
}

impl Job {
    pub const fn or(self, stand_in: &'static str) -> Self {
        Self { stand_in: Some(stand_in), ..self }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pins {
    jobs: &'static [Job],
    pub prefix: Option<String>,
    named: BTreeMap<&'static str, String>,
}

impl Pins {
    /// Reads the table called `name`, whose `others` keys are the caller's.
    pub fn parse(
        name: &str,
        table: &Table,
        jobs: &'static [Job],
        others: &[&str],
    ) -> Result<Self, String> {
        let keys: Vec<_> =
            others.iter().copied().chain(["prefix"]).chain(jobs.iter().map(|it| it.key)).collect();
        if let Some(key) = table.keys().find(|key| !keys.contains(&key.as_str())) {
            return Err(format!("[{name}] has no key `{key}`; use {}", keys.join(", ")));
        }
        let text = |key: &str| match table.get(key) {
            None => Ok(None),
            Some(Value::String(text)) => Ok(Some(text.clone())),
            Some(_) => Err(format!("`{name}.{key}` is no name; put one in quotes")),
        };
        let (prefix, mut named) = (text("prefix")?, BTreeMap::new());
        for &Job { key, is_needed, .. } in jobs {
            let implied = prefix.as_ref().filter(|_| is_needed).map(|prefix| prefix.clone() + key);
            match text(key)?.or(implied) {
                Some(pin) => _ = named.insert(key, identifier(&format!("{name}.{key}"), &pin)?),
                None if is_needed => {
                    return Err(format!("[{name}] lacks `{key}`; name that pin of the device"));
                }
                None => {}
            }
        }
        Ok(Self { jobs, prefix, named })
    }

    /// Gives each job without a pin the one that the prefix would name, if that is among `ports`.
    pub fn adopt(&mut self, ports: &BTreeSet<&str>) {
        let Some(prefix) = &self.prefix else { return };
        for job in self.jobs {
            if let Some(&pin) = ports.get(format!("{prefix}{}", job.key).as_str()) {
                self.named.entry(job.key).or_insert_with(|| pin.to_owned());
            }
        }
    }

    /// Each pin, and the Verilog at it.
    pub fn connections(&self) -> impl Iterator<Item = (&str, &'static str)> {
        self.jobs.iter().filter_map(|job| Some((self.named.get(job.key)?.as_str(), job.verilog)))
    }

    /// Drives the wires of the outputs that the block lacks.
    pub fn stand_ins(&self) -> String {
        let open = self.jobs.iter().filter(|job| !self.named.contains_key(job.key));
        open.filter_map(|job| Some(format!("  assign {} = {};\n", job.verilog, job.stand_in?)))
            .collect()
    }
}
