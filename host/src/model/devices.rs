//! The `[[device]]` tables of a model file.

use std::ops::Range;
use std::path::Path;

use coreswap_adapters::Backend;
use coreswap_emu::mailbox::FIRMWARE;
use coreswap_emu::memory::PAGE;
use coreswap_emu::system::DEVICE_PAGE;

use super::catalog::Names;
use super::error::{Problem, excerpt};
use super::value::{Kind, Raw};

pub const MOST_DEVICES: usize = 16;
const LONGEST_NAME: usize = 32;
const DEFAULT_LATENCY: u64 = 10;
const DEFAULT_MAX_WAIT: u64 = 1_000_000;
/// Nothing here is cached, and nothing else answers.
const ROOM: Range<u64> = (DEVICE_PAGE + PAGE) as u64..FIRMWARE as u64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeviceSpec {
    pub name: String,
    pub made_of: MadeOf,
    pub base: u32,
    pub size: u32,
    /// Cycles each way between a core and the device.
    pub latency: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MadeOf {
    /// A registered kind.
    Rust(&'static str),
    Verilog {
        backend: Backend,
        /// The most cycles that it may take to answer an access.
        max_wait: u64,
    },
}

impl MadeOf {
    fn to_toml(&self) -> String {
        match self {
            Self::Rust(kind) => format!("kind = \"{kind}\"\n"),
            Self::Verilog { backend, max_wait } => {
                let escape = |c: char| match c {
                    '"' | '\\' => format!("\\{c}"),
                    _ if c.is_control() => format!("\\u{:04x}", u32::from(c)),
                    _ => c.to_string(),
                };
                let backend: String = backend.to_string().chars().map(escape).collect();
                // The default is left out, so that one line still swaps it for a kind.
                let limit =
                    (*max_wait != DEFAULT_MAX_WAIT).then(|| format!("max_wait = {max_wait}\n"));
                format!("backend = \"{backend}\"\n{}", limit.unwrap_or_default())
            }
        }
    }
}

/// A key of one table: its name, its value, and how that was written.
pub type Entry = (String, Raw, String);

impl DeviceSpec {
    /// Reads a table that follows the `earlier` ones, in a file in `folder`.
    pub fn read(
        entries: &[Entry],
        earlier: &[Self],
        names: &Names,
        folder: &Path,
    ) -> Result<Self, Problem> {
        const KEYS: [&str; 7] = ["name", "kind", "backend", "base", "size", "latency", "max_wait"];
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
        let number = |key, most, default| match entry(key) {
            Ok(_) => value(key, Kind::Number(1..=most)),
            Err(_) => Ok(default),
        };
        let made_of = match (entry("kind"), entry("backend")) {
            (Ok(_), Ok(_)) => return Err(Problem::KindAndBackend),
            (Err(lack), Err(_)) => return Err(lack),
            (Ok(_), _) if entry("max_wait").is_ok() => return Err(Problem::MaxWaitOfKind),
            (Ok(_), _) if names.devices.is_empty() => return Err(Problem::NoDeviceKinds(name)),
            (Ok(_), _) => MadeOf::Rust(
                names.devices[value("kind", Kind::Choice(names.devices.clone()))? as usize],
            ),
            (_, Ok((_, Raw::Text(text), _))) => MadeOf::Verilog {
                backend: Backend::of_device(text, folder).map_err(Problem::DeviceBackend)?,
                max_wait: number("max_wait", 1 << 40, DEFAULT_MAX_WAIT)?,
            },
            (_, Ok(other)) => {
                let allowed = "\"verilator:FILE.toml\" or a link, in quotes".to_owned();
                return Err(bad("backend", other, allowed));
            }
        };
        let base =
            value("base", Kind::Size(ROOM.start..=ROOM.end - 4)).ok().filter(|base| base % 4 == 0);
        let allowed = format!("a multiple of 4 from {:#x} to {:#x}", ROOM.start, ROOM.end - 4);
        let base = base.ok_or(bad("base", entry("base")?, allowed))?;
        let size = value("size", Kind::Size(4..=ROOM.end - base))?.next_multiple_of(4);
        let latency = number("latency", 1_000_000, DEFAULT_LATENCY)?;

        let device = Self { name, made_of, base: base as u32, size: size as u32, latency };
        let overlaps =
            |other: &Self| other.base < device.addrs().end && device.base < other.addrs().end;
        match earlier.iter().find(|other| other.name == device.name || overlaps(other)) {
            Some(other) if other.name == device.name => Err(Problem::DeviceTwice(device.name)),
            Some(other) => Err(Problem::DevicesOverlap(other.name.clone(), device.name)),
            None => match earlier.iter().find(|other| device.shares_board_with(other)) {
                Some(other) => Err(Problem::DevicesShareBoard(other.name.clone(), device.name)),
                None => Ok(device),
            },
        }
    }

    /// The registered kind of a device in Rust.
    pub fn kind(&self) -> Option<&'static str> {
        if let MadeOf::Rust(kind) = self.made_of { Some(kind) } else { None }
    }

    /// Where a device in Verilog runs.
    pub fn backend(&self) -> Option<&Backend> {
        if let MadeOf::Verilog { backend, .. } = &self.made_of { Some(backend) } else { None }
    }

    fn shares_board_with(&self, other: &Self) -> bool {
        // Backends do not tell USB devices with the same ids apart.
        let board = |it: &Self| it.backend()?.device().filter(|name| !name.starts_with("usb:"));
        board(self).is_some() && board(self) == board(other)
    }

    pub fn addrs(&self) -> Range<u32> {
        self.base..self.base + self.size
    }

    pub fn to_toml(&self) -> String {
        let Self { name, made_of, base, size, latency } = self;
        let made_of = made_of.to_toml();
        let size = Kind::Size(0..=0).write((*size).into());
        format!(
            "\n[[device]]\nname = \"{name}\"\n{made_of}base = {base:#x}\nsize = {size}\n\
             # Cycles each way between a core and the device.\nlatency = {latency}\n"
        )
    }
}

/// Whether a name can stand as it is in TOML, counters, waves and drawings.
pub fn is_word(name: &str) -> bool {
    (1..=LONGEST_NAME).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}
