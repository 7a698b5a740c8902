//! Why a model could not be loaded, and where.

use std::fmt;
use std::path::PathBuf;

use super::FORMAT;
use super::devices::MOST_DEVICES;

/// A model that cannot be loaded. Its message gives the place, the cause and a next step.
#[derive(Debug, thiserror::Error)]
#[error("{origin}: {problem}")]
pub struct ModelError {
    origin: Origin,
    problem: Box<Problem>,
}

/// Where something was written.
#[derive(Clone, Debug)]
pub enum Origin {
    File(PathBuf),
    Line(PathBuf, usize),
    Override(String),
}

impl Origin {
    pub fn error(&self, problem: Problem) -> ModelError {
        ModelError { origin: self.clone(), problem: Box::new(problem) }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => write!(f, "{}", path.display()),
            Self::Line(path, line) => write!(f, "{}:{line}", path.display()),
            Self::Override(text) => write!(f, "--set {}", excerpt(text)),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error(
        "no built-in model or file has this name; {}the built-in models are {}",
        .nearest.map_or(String::new(), |name| format!("did you mean `{name}`? If not, ")),
        .families.join(", ")
    )]
    UnknownModel { nearest: Option<&'static str>, families: Vec<&'static str> },
    #[error("no such model file; check the path, or make one with `coreswap model bus > FILE`")]
    Missing,
    #[error("this is a folder; name a model file inside it")]
    Folder,
    #[error("cannot read this model file: {0}; check its path and permissions")]
    Unreadable(std::io::Error),
    #[error(
        "a model file may hold at most 1 MiB, and this holds more; check that it is the right file"
    )]
    TooLong,
    #[error(
        "this is not UTF-8 or UTF-16 text; a model file is TOML, as `coreswap model bus` prints"
    )]
    NotText,
    #[error(
        "`{line}` is not valid TOML: {cause}; write `key = value`, with names and sizes such as \"16KiB\" in quotes"
    )]
    Syntax { line: String, cause: String },
    #[error("`{0}` appears twice; keep one of the two")]
    Duplicate(String),
    #[error(
        "format {0} is newer than this coreswap, which reads format {FORMAT}; upgrade coreswap"
    )]
    NewerFormat(i128),
    #[error("an override is KEY=VALUE, such as `--set l1d.size=32KiB`")]
    NotAnAssignment,
    #[error("unknown key `{name}`; did you mean `{nearest}`? `coreswap model bus` lists every key")]
    UnknownKey { name: String, nearest: &'static str },
    #[error(
        "unknown table `{name}`; did you mean `{nearest}`? `coreswap model bus` lists every key"
    )]
    UnknownTable { name: String, nearest: &'static str },
    #[error("`{key}` does not belong in the table `{table}`; move it above the first table")]
    Misplaced { key: &'static str, table: String },
    #[error("`{table}` is a table and takes no value itself; set {}", keys.join(" or "))]
    ValueForTable { table: String, keys: Vec<&'static str> },
    #[error("`{key}` cannot be {written}; make it {allowed}")]
    BadValue { key: &'static str, written: String, allowed: String },
    #[error("devices are a list of tables; start each with the line `[[device]]`")]
    DevicesAreTables,
    #[error(
        "a device has no key `{0}`; its keys are name, kind or backend, base, size, latency and max_wait"
    )]
    UnknownDeviceKey(String),
    #[error("this device has no `{0}`; each needs name, kind or backend, base and size")]
    DeviceLacks(&'static str),
    #[error("a device has a `kind` if it is in Rust, or a `backend` if it is in Verilog; keep one")]
    KindAndBackend,
    #[error(
        "`max_wait` is for a device with a `backend`, since one in Rust always answers; remove it"
    )]
    MaxWaitOfKind,
    #[error("in this device's `backend`: {0}")]
    DeviceBackend(coreswap_adapters::SpecError),
    #[error(
        "the devices `{0}` and `{1}` are on one board, which holds only one; give each its own"
    )]
    DevicesShareBoard(String, String),
    #[error(
        "device `{0}` needs a kind, and this command has none; run it with a command that registers \
         one, as docs/devices.md shows"
    )]
    NoDeviceKinds(String),
    #[error("two devices are named `{0}`; rename one")]
    DeviceTwice(String),
    #[error("the devices `{0}` and `{1}` share addresses; change a `base` or a `size`")]
    DevicesOverlap(String, String),
    #[error("a model may have at most {MOST_DEVICES} devices; remove some")]
    TooManyDevices,
    #[error("in `{key}`: {cause}")]
    BadTable { key: &'static str, cause: coreswap_sim::hazard::Error },
    #[error(
        "the {cache} cache is impossible: {size} bytes in {ways} ways of {line}-byte lines do not make a \
         number of sets that is a power of two; {} would work",
        fixes.join(" or ")
    )]
    ImpossibleCache { cache: &'static str, size: u32, ways: u32, line: u32, fixes: Vec<String> },
}

/// The user's text, made short and safe enough to quote on one line of a terminal.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 80;
    let mut quoted = String::new();
    for c in text.chars().take(LONGEST) {
        match c {
            '\t' => quoted.push(' '),
            ' '..='~' => quoted.push(c),
            _ => quoted.extend(c.escape_debug()),
        }
    }
    if text.chars().nth(LONGEST).is_some() {
        quoted.push_str("...");
    }
    quoted
}
