//! The `[[device]]` tables of a model file.

use std::ops::Range;

use coreswap_emu::mailbox::FIRMWARE;
use coreswap_emu::memory::PAGE;
use coreswap_emu::system::DEVICE_PAGE;

use super::catalog::Names;
use super::error::{Problem, excerpt};
use super::value::{Kind, Raw};

pub const MOST_DEVICES: usize = 16;
const LONGEST_NAME: usize = 32;
const DEFAULT_LATENCY: u64 = 10;
/// Nothing here is cached, and nothing else answers.
const ROOM: Range<u64> = (DEVICE_PAGE + PAGE) as u64..FIRMWARE as u64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeviceSpec {
    pub name: String,
    pub kind: &'static str,
    pub base: u32,
    pub size: u32,
    /// Cycles each way between a core and the device.
    pub latency: u64,
}

/// A key of one table: its name, its value, and how that was written.
pub type Entry = (String, Raw, String);

impl DeviceSpec {
    /// Reads a table that follows the `earlier` ones.
    pub fn read(entries: &[Entry], earlier: &[Self], names: &Names) -> Result<Self, Problem> {
        const KEYS: [&str; 5] = ["name", "kind", "base", "size", "latency"];
        if earlier.len() == MOST_DEVICES {
            return Err(Problem::TooManyDevices);
        }
        if let Some((key, ..)) = entries.iter().find(|(key, ..)| !KEYS.contains(&key.as_str())) {
            return Err(Problem::UnknownDeviceKey(excerpt(key)));
        }
        let entry =
            |key| entries.iter().find(|entry| entry.0 == key).ok_or(Problem::DeviceLacks(key));
        let bad = |key, (.., written): &Entry, allowed| Problem::BadValue {
            key,
            written: written.clone(),
            allowed,
        };
        let value = |key, kind: Kind| {
            let entry = entry(key)?;
            kind.parse(&entry.1).ok_or_else(|| bad(key, entry, kind.describe()))
        };

        let name = match entry("name")? {
            (_, Raw::Text(name), _) if is_word(name) => name.clone(),
            other => {
                let allowed =
                    format!("up to {LONGEST_NAME} letters, digits, `_` and `-`, in quotes");
                return Err(bad("name", other, allowed));
            }
        };
        if names.devices.is_empty() {
            return Err(Problem::NoDeviceKinds(name));
        }
        let kind = names.devices[value("kind", Kind::Choice(names.devices.clone()))? as usize];
        let base =
            value("base", Kind::Size(ROOM.start..=ROOM.end - 4)).ok().filter(|base| base % 4 == 0);
        let allowed = format!("a multiple of 4 from {:#x} to {:#x}", ROOM.start, ROOM.end - 4);
        let base = base.ok_or(bad("base", entry("base")?, allowed))?;
        let size = value("size", Kind::Size(4..=ROOM.end - base))?.next_multiple_of(4);
        let latency = match entry("latency") {
            Ok(_) => value("latency", Kind::Number(1..=1_000_000))?,
            Err(_) => DEFAULT_LATENCY,
        };

        let device = Self { name, kind, base: base as u32, size: size as u32, latency };
        let overlaps =
            |other: &Self| other.base < device.addrs().end && device.base < other.addrs().end;
        match earlier.iter().find(|other| other.name == device.name || overlaps(other)) {
            Some(other) if other.name == device.name => Err(Problem::DeviceTwice(device.name)),
            Some(other) => Err(Problem::DevicesOverlap(other.name.clone(), device.name)),
            None => Ok(device),
        }
    }

    pub fn addrs(&self) -> Range<u32> {
        self.base..self.base + self.size
    }

    pub fn to_toml(&self) -> String {
        let Self { name, kind, base, size, latency } = self;
        let size = Kind::Size(0..=0).write((*size).into());
        format!(
            "\n[[device]]\nname = \"{name}\"\nkind = \"{kind}\"\nbase = {base:#x}\nsize = {size}\n\
             # Cycles each way between a core and the device.\nlatency = {latency}\n"
        )
    }
}

/// Whether a name can stand as it is in TOML, counters, waves and drawings.
pub fn is_word(name: &str) -> bool {
    (1..=LONGEST_NAME).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}
