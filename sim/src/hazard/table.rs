//! Reservation tables, and their notation.

use super::{Cycles, Error};

/// The reservation tables of one unit's operations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    /// For each operation and resource, the cycles in which the one holds the other.
    held: Vec<Vec<Cycles>>,
    lengths: Vec<u32>,
    resources: Vec<String>,
}

impl Table {
    /// The most cycles in an operation.
    pub const MAX_CYCLES: u32 = Cycles::BITS;
    /// The most resources in a unit.
    pub const MAX_RESOURCES: usize = 32;
    /// The most operations in a unit.
    pub const MAX_OPERATIONS: usize = 32;

    /// Reads one text for each operation: its steps from cycle 0 on, between spaces or commas.
    ///
    /// | Step | Holds |
    /// | --- | --- |
    /// | `A` | the resource of that name, for a cycle |
    /// | `A+R` | both |
    /// | `-` | nothing |
    /// | `A+R*3`, `(A+R)*3` | both, for three cycles |
    ///
    /// # Errors
    ///
    /// If a text is not in this notation, or the table is past one of its limits.
    pub fn parse(operations: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self, Error> {
        let mut table = Self { held: Vec::new(), lengths: Vec::new(), resources: Vec::new() };
        for text in operations {
            table.add(text.as_ref())?;
        }
        for rows in &mut table.held {
            rows.resize(table.resources.len(), 0);
        }
        Ok(table)
    }

    /// The number of operations.
    pub fn operations(&self) -> usize {
        self.held.len()
    }

    /// The number of cycles in an operation's table, with those that hold nothing.
    pub fn cycles(&self, operation: usize) -> u32 {
        self.lengths[operation]
    }

    /// Bit `d` is set if `later` may not start `d` cycles after `first`.
    pub fn forbidden(&self, first: usize, later: usize) -> u128 {
        let mut offsets = 0;
        for (&taken, &wanted) in self.held[first].iter().zip(&self.held[later]) {
            let mut wanted = if taken == 0 { 0 } else { wanted };
            while wanted != 0 {
                offsets |= taken >> wanted.trailing_zeros();
                wanted &= wanted - 1;
            }
        }
        offsets
    }

    pub(super) fn resources(&self) -> usize {
        self.resources.len()
    }

    /// Every operation's rows, one after the other.
    pub(super) fn rows(&self) -> Box<[Cycles]> {
        self.held.concat().into()
    }

    fn add(&mut self, text: &str) -> Result<(), Error> {
        if self.held.len() == Self::MAX_OPERATIONS {
            return Err(Error::Operations);
        }
        let mut rows = vec![0; Self::MAX_RESOURCES];
        let mut length: u32 = 0;
        for step in text.split(|c: char| c.is_whitespace() || c == ',').filter(|s| !s.is_empty()) {
            let (names, repeat) =
                read_step(step).ok_or_else(|| Error::Step(step.chars().take(40).collect()))?;
            if repeat > Self::MAX_CYCLES - length {
                return Err(Error::Length);
            }
            for name in names {
                rows[self.resource(name)?] |= Cycles::MAX >> (Cycles::BITS - repeat) << length;
            }
            length += repeat;
        }
        if length == 0 {
            return Err(Error::Length);
        }
        self.held.push(rows);
        self.lengths.push(length);
        Ok(())
    }

    fn resource(&mut self, name: &str) -> Result<usize, Error> {
        if let Some(index) = self.resources.iter().position(|known| known == name) {
            return Ok(index);
        }
        if self.resources.len() == Self::MAX_RESOURCES {
            return Err(Error::Resources);
        }
        self.resources.push(name.into());
        Ok(self.resources.len() - 1)
    }
}

/// The resources that a step names, and for how many cycles.
fn read_step(step: &str) -> Option<(Vec<&str>, u32)> {
    let (body, repeat) = match step.split_once('*') {
        Some((body, repeat)) => (body, repeat.parse().ok().filter(|&repeat| repeat > 0)?),
        None => (step, 1),
    };
    let body = body.strip_prefix('(').and_then(|body| body.strip_suffix(')')).unwrap_or(body);
    let names: Vec<_> = if body == "-" { Vec::new() } else { body.split('+').collect() };
    names.iter().all(|name| is_name(name)).then_some((names, repeat))
}

fn is_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
