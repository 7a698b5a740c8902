//! Named totals that describe the simulated machine.

use std::collections::BTreeMap;

/// Counters by name, in order of name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counters(BTreeMap<String, u64>);

impl Counters {
    /// Adds to the counter `name`.
    pub fn add(&mut self, name: &str, amount: u64) {
        *self.0.entry(name.to_owned()).or_default() += amount;
    }

    /// Adds to both `instance.name` and the total `name`.
    pub fn add_for(&mut self, instance: &str, name: &str, amount: u64) {
        self.add(&format!("{instance}.{name}"), amount);
        self.add(name, amount);
    }

    /// One counter's value.
    pub fn get(&self, name: &str) -> Option<u64> {
        self.0.get(name).copied()
    }

    /// Every name and value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, u64)> {
        self.0.iter().map(|(name, &value)| (name.as_str(), value))
    }
}
