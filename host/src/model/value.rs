//! The kinds of value that keys take: how each is read, limited and written.

use std::ops::RangeInclusive;

use coreswap_emu::memory::PAGE;
use coreswap_emu::system::DEVICE_PAGE;
use coreswap_emu::units::Class;
use toml::de::DeValue;

use super::FORMAT;

const UNITS: [(&str, u64); 3] = [("GiB", 1 << 30), ("MiB", 1 << 20), ("KiB", 1 << 10)];
/// The most characters in a reservation table.
pub const LONGEST_TABLE: usize = 1000;

/// A value as it was written, before its key gives it a meaning.
pub enum Raw {
    Integer(i128),
    Text(String),
    /// Something that no key takes.
    Other,
}

impl From<&DeValue<'_>> for Raw {
    fn from(value: &DeValue<'_>) -> Self {
        match value {
            DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix())
                .map_or(Self::Other, Self::Integer),
            DeValue::String(text) => Self::Text(text.to_string()),
            _ => Self::Other,
        }
    }
}

pub enum Kind {
    Format,
    Number(RangeInclusive<u64>),
    PowerOfTwo(RangeInclusive<u64>),
    /// The start of a page, up to the device page.
    Address,
    Size(RangeInclusive<u64>),
    PowerOfTwoSize(RangeInclusive<u64>),
    Choice(Vec<&'static str>),
    /// A reservation table. It is text, so it has no `u64`.
    Steps(Class),
}

impl Kind {
    /// The value, if it has the right type and is within the limits.
    pub fn parse(&self, raw: &Raw) -> Option<u64> {
        let value = match (self, raw) {
            (Self::Choice(names), Raw::Text(text)) => {
                names.iter().position(|name| name.eq_ignore_ascii_case(text.trim()))? as u64
            }
            (Self::Size(_) | Self::PowerOfTwoSize(_) | Self::Address, Raw::Text(text)) => {
                parse_size(text)?
            }
            (Self::Choice(_), _) | (_, Raw::Text(_) | Raw::Other) => return None,
            (_, Raw::Integer(integer)) => u64::try_from(*integer).ok()?,
        };
        self.allows(value).then_some(value)
    }

    pub fn allows(&self, value: u64) -> bool {
        match self {
            Self::Format => (1..=FORMAT).contains(&value),
            Self::Number(range) | Self::Size(range) => range.contains(&value),
            Self::Address => value <= DEVICE_PAGE.into() && value.is_multiple_of(PAGE.into()),
            Self::PowerOfTwo(range) | Self::PowerOfTwoSize(range) => {
                range.contains(&value) && value.is_power_of_two()
            }
            Self::Choice(names) => value < names.len() as u64,
            Self::Steps(_) => false,
        }
    }

    /// What the kind allows, as a noun phrase.
    pub fn describe(&self) -> String {
        let span = |range: &RangeInclusive<u64>| {
            format!("from {} to {}", self.write(*range.start()), self.write(*range.end()))
        };
        match self {
            Self::Format => format!("the number {FORMAT}"),
            Self::Number(range) => format!("a whole number {}", span(range)),
            Self::Size(range) => format!("a whole number of bytes, KiB or MiB {}", span(range)),
            Self::Address => format!("a multiple of {PAGE:#x} from 0 to {DEVICE_PAGE:#x}"),
            Self::PowerOfTwo(range) | Self::PowerOfTwoSize(range) => {
                format!("a power of two {}", span(range))
            }
            Self::Choice(names) => format!("\"{}\"", names.join("\" or \"")),
            Self::Steps(_) => format!("a reservation table of at most {LONGEST_TABLE} characters"),
        }
    }

    /// An allowed value as TOML.
    pub fn write(&self, value: u64) -> String {
        match self {
            Self::Format | Self::Number(_) | Self::PowerOfTwo(_) | Self::Steps(_) => {
                value.to_string()
            }
            Self::Address => format!("{value:#x}"),
            Self::Size(_) | Self::PowerOfTwoSize(_) => UNITS
                .iter()
                .find(|(_, bytes)| value.is_multiple_of(*bytes))
                .map_or(value.to_string(), |(unit, bytes)| format!("\"{}{unit}\"", value / bytes)),
            Self::Choice(names) => format!("\"{}\"", names[value as usize]),
        }
    }
}

fn parse_size(text: &str) -> Option<u64> {
    let text = text.trim();
    if let Some(digits) = text.to_ascii_lowercase().strip_prefix("0x") {
        return u64::from_str_radix(&digits.replace('_', ""), 16).ok();
    }
    let digits = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
    let (number, unit) = text.split_at(digits);
    let bytes = match unit.trim_start().to_ascii_lowercase().as_str() {
        "" | "b" => 1,
        "k" | "kb" | "kib" => 1 << 10,
        "m" | "mb" | "mib" => 1 << 20,
        "g" | "gb" | "gib" => 1 << 30,
        _ => return None,
    };
    number.parse::<u64>().ok()?.checked_mul(bytes)
}
