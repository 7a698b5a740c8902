//! The `KEY=VALUE` parts of a backend.

use super::{SpecError, values};

/// The clocks of the usual boards, 12 and 25 MHz, both divide to this.
const DEFAULT_BAUD: u32 = 1_000_000;

/// The options of a backend. Each is taken by whoever understands it, and none may be left over.
pub struct Options<'a> {
    given: Vec<(&'a str, &'a str)>,
    plusargs: Vec<&'a str>,
    known: Vec<String>,
}

impl<'a> Options<'a> {
    pub fn new(parts: impl Iterator<Item = &'a str>) -> Result<Self, SpecError> {
        let (plusargs, parts): (Vec<_>, Vec<_>) = parts.partition(|part| part.starts_with('+'));
        let mut given = Vec::new();
        for (key, value) in parts.into_iter().map(|part| part.split_once('=').unwrap_or((part, "")))
        {
            if given.iter().any(|&(seen, _)| seen == key) {
                return Err(SpecError::Repeated(key.to_owned()));
            }
            given.push((key, value));
        }
        Ok(Self { given, plusargs, known: Vec::new() })
    }

    pub fn take(&mut self, key: &str) -> Option<&'a str> {
        self.known.push(format!("{key}="));
        let at = self.given.iter().position(|&(given, _)| given == key)?;
        Some(self.given.remove(at).1)
    }

    /// Takes each option that begins with `+`.
    pub fn plusargs(&mut self) -> Vec<&'a str> {
        self.known.push("+PLUSARG".into());
        std::mem::take(&mut self.plusargs)
    }

    pub fn parse<T>(
        &mut self,
        key: &'static str,
        expected: &'static str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, SpecError> {
        let bad = |value: &str| SpecError::BadValue { key, value: value.to_owned(), expected };
        self.take(key).map(|value| parse(value).ok_or_else(|| bad(value))).transpose()
    }

    pub fn baud(&mut self) -> Result<u32, SpecError> {
        let baud = self.parse("baud", "bits per second, such as 3000000", values::baud)?;
        Ok(baud.unwrap_or(DEFAULT_BAUD))
    }

    pub fn finish(self, kind: &str) -> Result<(), SpecError> {
        let left = self.given.iter().map(|&(key, _)| key).chain(self.plusargs).next();
        let Some(option) = left else { return Ok(()) };
        let (kind, option) = (kind.to_owned(), option.to_owned());
        Err(SpecError::UnknownOption { kind, option, known: self.known.join(", ") })
    }
}
