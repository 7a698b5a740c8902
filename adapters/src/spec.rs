//! The text of `--backend`: `KIND[:WHERE][,KEY=VALUE...]`.

use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use coreswap_emu::isa::Arch;

use crate::driver::Slowed;
use crate::{Board, Driver, EmulatedBoard};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_DURATION: Duration = Duration::from_secs(3600);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Kind {
    Soft,
    Emulated,
}

/// Where some of a model's cores run.
///
/// ```
/// let backend: coreswap_adapters::Backend = "emu,cores=2-3,latency=200us".parse()?;
/// assert_eq!(backend.cores(8)?, [2, 3]);
/// # Ok::<(), coreswap_adapters::SpecError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Backend {
    text: String,
    kind: Kind,
    cores: Option<RangeInclusive<usize>>,
    latency: Duration,
    timeout: Duration,
}

/// A backend's text that makes no sense.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum SpecError {
    #[error("there is no backend `{0}`; use `soft` or `emu`")]
    UnknownKind(String),
    #[error("`{0}` takes nothing after a colon; options follow a comma, as in `{0},cores=0-1`")]
    UnexpectedPlace(String),
    #[error("`{kind}` has no option `{option}`; it takes {known}")]
    UnknownOption { kind: String, option: String, known: &'static str },
    #[error("`{0}=` is given twice; keep one")]
    Repeated(String),
    #[error("`cores={0}` names no cores; write a number or a rising range, such as `cores=0-3`")]
    BadCores(String),
    #[error("`{0}` is no time up to an hour; write a number and a unit: 500ns, 200us, 1.5ms or 5s")]
    BadTime(String),
    #[error("`timeout=` must be more than 0")]
    ZeroTimeout,
    #[error(
        "the backend `{backend}` claims core {core}, but the model's last core is {last}; \
         raise --cores"
    )]
    NoSuchCore { backend: String, core: usize, last: usize },
}

impl FromStr for Backend {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Self, SpecError> {
        let mut parts = text.split(',').map(str::trim);
        let head = parts.next().unwrap_or_default();
        let (name, place) =
            head.split_once(':').map_or((head, None), |(name, place)| (name, Some(place)));
        let kind = match name {
            "soft" => Kind::Soft,
            "emu" => Kind::Emulated,
            _ => return Err(SpecError::UnknownKind(name.to_owned())),
        };
        if place.is_some() {
            return Err(SpecError::UnexpectedPlace(name.to_owned()));
        }
        let is_board = kind != Kind::Soft;
        let mut backend = Self {
            text: text.to_owned(),
            kind,
            cores: None,
            latency: Duration::ZERO,
            timeout: DEFAULT_TIMEOUT,
        };
        let mut seen = Vec::new();
        for option in parts {
            let (key, value) = option.split_once('=').unwrap_or((option, ""));
            match key {
                _ if seen.contains(&key) => return Err(SpecError::Repeated(key.to_owned())),
                "cores" => backend.cores = Some(parse_cores(value)?),
                "latency" if is_board => backend.latency = parse_time(value)?,
                "timeout" if is_board => backend.timeout = parse_time(value)?,
                _ => {
                    let known =
                        if is_board { "cores=, latency= and timeout=" } else { "only cores=" };
                    let (kind, option) = (name.to_owned(), key.to_owned());
                    return Err(SpecError::UnknownOption { kind, option, known });
                }
            }
            seen.push(key);
        }
        if backend.timeout.is_zero() { Err(SpecError::ZeroTimeout) } else { Ok(backend) }
    }
}

impl std::fmt::Display for Backend {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

impl Backend {
    /// The cores that this backend claims, in a model that has `total`.
    pub fn cores(&self, total: usize) -> Result<Vec<usize>, SpecError> {
        match self.cores.clone() {
            None => Ok((0..total).collect()),
            Some(range) if *range.end() < total => Ok(range.collect()),
            Some(range) => Err(SpecError::NoSuchCore {
                backend: self.text.clone(),
                core: *range.end(),
                last: total.saturating_sub(1),
            }),
        }
    }

    /// Opens the board that will hold `cores`, or gives `None` if they are soft.
    pub fn open(&self, arch: Arch, cores: Vec<usize>) -> Option<Board> {
        let mut driver: Box<dyn Driver> = match self.kind {
            Kind::Soft => return None,
            Kind::Emulated => Box::new(EmulatedBoard::new(arch, cores.len())),
        };
        if !self.latency.is_zero() {
            driver = Box::new(Slowed::new(driver, self.latency, self.timeout));
        }
        Some(Board::new(self.text.clone(), driver, cores))
    }
}

fn parse_cores(text: &str) -> Result<RangeInclusive<usize>, SpecError> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err(SpecError::BadCores(text.to_owned())),
    }
}

fn parse_time(text: &str) -> Result<Duration, SpecError> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let seconds = match unit {
        "ns" => Some(1e-9),
        "us" | "µs" | "μs" => Some(1e-6),
        "ms" => Some(1e-3),
        "s" => Some(1.0),
        "" if number == "0" => Some(0.0),
        _ => None,
    };
    seconds
        .zip(number.trim().parse::<f64>().ok())
        .and_then(|(seconds, number)| Duration::try_from_secs_f64(seconds * number).ok())
        .filter(|time| *time <= MAX_DURATION)
        .ok_or_else(|| SpecError::BadTime(text.to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_option() {
        let backend: Backend = "emu,cores=1-2,latency=1.5ms,timeout=2s".parse().unwrap();
        assert_eq!(backend.cores(3).unwrap(), [1, 2]);
        assert_eq!(backend.latency, Duration::from_micros(1500));
        assert_eq!(backend.timeout, Duration::from_secs(2));
        assert_eq!("soft".parse::<Backend>().unwrap().cores(2).unwrap(), [0, 1]);
        assert!(matches!(backend.cores(2), Err(SpecError::NoSuchCore { core: 2, last: 1, .. })));
    }

    #[test]
    fn refuses_what_it_would_have_to_ignore() {
        for (text, message) in [
            ("fpga", "no backend `fpga`"),
            ("emu:2", "nothing after a colon"),
            ("soft,latency=1us", "no option `latency`"),
            ("emu,cores=1,cores=2", "twice"),
            ("emu,cores=3-1", "rising range"),
            ("emu,cores", "names no cores"),
            ("emu,latency=200", "a number and a unit"),
            ("emu,latency=-1us", "a number and a unit"),
            ("emu,latency=99999999999999999999999s", "up to an hour"),
            ("emu,timeout=0", "more than 0"),
        ] {
            let error = text.parse::<Backend>().unwrap_err().to_string();
            assert!(error.contains(message), "{text}: {error}");
        }
    }
}
