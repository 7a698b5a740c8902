//! The text of `--backend`: `KIND[:WHERE][,KEY=VALUE...]`.

mod values;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use coreswap_emu::isa::Arch;
use coreswap_hdl::{Block, Caches};

use crate::driver::doorbell::Doorbell;
use crate::driver::framed::Framed;
use crate::driver::usb::chip::Mode;
use crate::driver::usb::{self, Selector};
use crate::driver::wait::Patience;
use crate::driver::wire::Stream;
use crate::driver::{Slowed, pci, serial};
use crate::recording::{self, Replayer, Track};
use crate::sysfs::Node;
use crate::{
    Board, BoardError, Driver, EmulatedBoard, OpenError, Playback, RecordingError, VerilatedBoard,
};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);
/// The clocks of the usual boards, 12 and 25 MHz, both divide to this.
const DEFAULT_BAUD: u32 = 1_000_000;

#[derive(Clone, Debug, PartialEq, Eq)]
enum Kind {
    Soft,
    Emulated,
    Verilated(Box<Block>),
    Pci {
        address: String,
        bar: u8,
    },
    Mapped {
        path: PathBuf,
        offset: u64,
    },
    Usb(Selector),
    Serial {
        path: PathBuf,
        baud: u32,
    },
    Socket(PathBuf),
    /// Some of a recording's boards, at least one.
    Replay(Vec<Track>),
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
    #[error(
        "there is no backend `{0}`; use soft, emu, verilator, pci, mmap, usb, serial, socket or replay"
    )]
    UnknownKind(String),
    #[error("`{0}` takes nothing after a colon; options follow a comma, as in `{0},cores=0-1`")]
    UnexpectedPlace(String),
    #[error("`{kind}` has no option `{option}`; it takes {known}")]
    UnknownOption { kind: String, option: String, known: String },
    #[error(
        "`{kind}` needs to know where the board is, as in `{kind}:{example}`; see `coreswap board list`"
    )]
    BadPlace { kind: String, example: &'static str },
    #[error("`{key}={value}` makes no sense; give {expected}")]
    BadValue { key: &'static str, value: String, expected: &'static str },
    #[error(
        "`{0}` is no link to serve on; write mmap:FILE, pty:SYMLINK or socket:PATH, with no comma"
    )]
    BadLink(String),
    #[error(
        "`verilator` needs a core: verilator:picorv32, verilator:vexriscv or verilator:FILE.toml"
    )]
    NoCore,
    #[error("{0}")]
    BadCore(String),
    #[error("{0} describes a block that is no core; name its bus, as docs/rtl.md shows")]
    NotACore(String),
    #[error(transparent)]
    Recording(#[from] RecordingError),
    #[error(
        "`cores=` must name whole boards of the recording, which has {0}; or leave it out for all"
    )]
    NotRecorded(String),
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

/// The options of a backend. Each is taken by whoever understands it, and none may be left over.
struct Options<'a> {
    given: Vec<(&'a str, &'a str)>,
    known: Vec<String>,
}

impl<'a> Options<'a> {
    fn new(parts: impl Iterator<Item = &'a str>) -> Result<Self, SpecError> {
        let mut given = Vec::new();
        for (key, value) in parts.map(|part| part.split_once('=').unwrap_or((part, ""))) {
            if given.iter().any(|&(seen, _)| seen == key) {
                return Err(SpecError::Repeated(key.to_owned()));
            }
            given.push((key, value));
        }
        Ok(Self { given, known: Vec::new() })
    }

    fn take(&mut self, key: &str) -> Option<&'a str> {
        self.known.push(format!("{key}="));
        let at = self.given.iter().position(|&(given, _)| given == key)?;
        Some(self.given.remove(at).1)
    }

    fn parse<T>(
        &mut self,
        key: &'static str,
        expected: &'static str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, SpecError> {
        let bad = |value: &str| SpecError::BadValue { key, value: value.to_owned(), expected };
        self.take(key).map(|value| parse(value).ok_or_else(|| bad(value))).transpose()
    }

    fn baud(&mut self) -> Result<u32, SpecError> {
        let baud = self.parse("baud", "bits per second, such as 3000000", values::baud)?;
        Ok(baud.unwrap_or(DEFAULT_BAUD))
    }

    fn finish(self, kind: &str) -> Result<(), SpecError> {
        let Some(&(option, _)) = self.given.first() else { return Ok(()) };
        let (kind, option) = (kind.to_owned(), option.to_owned());
        Err(SpecError::UnknownOption { kind, option, known: self.known.join(", ") })
    }
}

impl Kind {
    fn parse(name: &str, place: Option<&str>, options: &mut Options) -> Result<Self, SpecError> {
        let bad_place = |example| SpecError::BadPlace { kind: name.to_owned(), example };
        let path = |example| {
            place
                .filter(|path| !path.is_empty())
                .map(PathBuf::from)
                .ok_or_else(|| bad_place(example))
        };
        Ok(match name {
            "soft" | "emu" if place.is_some() => {
                return Err(SpecError::UnexpectedPlace(name.to_owned()));
            }
            "soft" => Self::Soft,
            "emu" => Self::Emulated,
            "verilator" => {
                let core = place.filter(|core| !core.is_empty()).ok_or(SpecError::NoCore)?;
                match Block::load(core.as_ref()) {
                    Ok(block) if block.is_core() => Self::Verilated(block.into()),
                    Ok(_) => return Err(SpecError::NotACore(core.to_owned())),
                    Err(error) => return Err(SpecError::BadCore(error.to_string())),
                }
            }
            "pci" => {
                let address = place.and_then(values::pci_address);
                let address = address.ok_or_else(|| bad_place("0000:03:00.0"))?;
                let bar = |text: &str| text.parse().ok().filter(|&bar| bar < pci::BARS);
                Self::Pci { address, bar: options.parse("bar", "0 to 5", bar)?.unwrap_or(0) }
            }
            "mmap" => {
                let expected = "a multiple of the page size, in bytes";
                let offset = options.parse("offset", expected, values::page_offset)?;
                Self::Mapped { path: path("/dev/uio0")?, offset: offset.unwrap_or(0) }
            }
            "usb" => {
                let id = place.and_then(values::usb_id).ok_or_else(|| bad_place("0403:6010"))?;
                let serial = options.take("serial").map(str::to_owned);
                let channel = options.parse("channel", "A, B, C or D", values::channel)?;
                let mode = match options.take("mode") {
                    None | Some("uart") => Mode::Uart { baud: options.baud()? },
                    Some("fifo") => Mode::Fifo,
                    Some("sync-fifo") => Mode::SyncFifo,
                    Some(other) => {
                        let expected = "uart, fifo or sync-fifo";
                        return Err(SpecError::BadValue {
                            key: "mode",
                            value: other.into(),
                            expected,
                        });
                    }
                };
                Self::Usb(Selector { id, serial, channel: channel.unwrap_or(0), mode })
            }
            "serial" => Self::Serial { path: path("/dev/ttyUSB1")?, baud: options.baud()? },
            "socket" => Self::Socket(path("board.sock")?),
            "replay" => Self::Replay(recording::open(&path("run.rec")?)?.0),
            _ => return Err(SpecError::UnknownKind(name.to_owned())),
        })
    }

    fn open(
        &self,
        arch: Arch,
        cores: usize,
        caches: Option<Caches>,
        patience: Patience,
        playback: &mut Option<Playback>,
    ) -> Result<Option<Box<dyn Driver>>, OpenError> {
        Ok(Some(match self {
            Self::Soft => return Ok(None),
            Self::Emulated => Box::new(EmulatedBoard::new(arch, cores).with_caches(caches)),
            Self::Verilated(block) => Box::new(
                VerilatedBoard::with_caches(block, cores, caches, &patience.interrupt)
                    .map_err(Box::new)?,
            ),
            Self::Pci { address, bar } => {
                Box::new(pci::open(&Node::root(), address, *bar, patience)?)
            }
            Self::Mapped { path, offset } => Box::new(Doorbell::open(path, *offset, patience)?),
            Self::Usb(selector) => {
                Box::new(Framed::connect(usb::open(&Node::root(), selector)?, patience)?)
            }
            Self::Serial { path, baud } => {
                Box::new(Framed::connect(serial::open(path, *baud)?, patience)?)
            }
            Self::Socket(path) => Box::new(Framed::connect(Stream::connect(path)?, patience)?),
            Self::Replay(tracks) => {
                Box::new(Replayer::open(&tracks[0], playback.insert(Playback::default()))?)
            }
        }))
    }
}

/// Keeps the boards of a recording that hold `cores`.
fn keep_tracks(tracks: &mut Vec<Track>, cores: &RangeInclusive<usize>) -> Result<(), SpecError> {
    let ranges =
        tracks.iter().map(|track| format!("{}-{}", track.cores.start(), track.cores.end()));
    let refusal = SpecError::NotRecorded(ranges.collect::<Vec<_>>().join(" and "));
    tracks.retain(|track| track.cores.clone().all(|core| cores.contains(&core)));
    let held = |core| tracks.iter().any(|track| track.cores.contains(&core));
    cores.clone().all(held).then_some(()).ok_or(refusal)
}

impl FromStr for Backend {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Self, SpecError> {
        let mut parts = text.split(',').map(str::trim);
        let head = parts.next().unwrap_or_default();
        let (name, place) =
            head.split_once(':').map_or((head, None), |(name, place)| (name, Some(place)));
        let mut options = Options::new(parts)?;
        let mut kind = Kind::parse(name, place, &mut options)?;
        let cores = options.take("cores").map(values::cores).transpose()?;
        if let (Kind::Replay(tracks), Some(cores)) = (&mut kind, &cores) {
            keep_tracks(tracks, cores)?;
        }
        let (mut latency, mut timeout) = (Duration::ZERO, DEFAULT_TIMEOUT);
        if kind != Kind::Soft {
            latency = options.take("latency").map_or(Ok(latency), values::time)?;
            timeout = options.take("timeout").map_or(Ok(timeout), values::time)?;
        }
        options.finish(name)?;
        if timeout.is_zero() {
            return Err(SpecError::ZeroTimeout);
        }
        Ok(Self { text: text.to_owned(), kind, cores, latency, timeout })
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

    /// One backend for each board. Only a recording can stand for several, and it knows their cores.
    pub fn boards(&self) -> Vec<Self> {
        let Kind::Replay(tracks) = &self.kind else { return vec![self.clone()] };
        let board = |track: &Track| Self {
            kind: Kind::Replay(vec![track.clone()]),
            cores: Some(track.cores.clone()),
            ..self.clone()
        };
        tracks.iter().map(board).collect()
    }

    /// The file of a `replay` backend.
    pub fn recording(&self) -> Option<&Path> {
        if let Kind::Replay(tracks) = &self.kind { Some(&tracks[0].path) } else { None }
    }

    /// Whether the text has a `cores=`.
    pub fn names_cores(&self) -> bool {
        self.cores.is_some()
    }

    /// Whether it is no board at all.
    pub fn is_soft(&self) -> bool {
        self.kind == Kind::Soft
    }

    /// Whether the board is at the far end of a link, and so has cores of its own choosing.
    pub fn is_remote(&self) -> bool {
        !matches!(self.kind, Kind::Soft | Kind::Emulated | Kind::Verilated(_))
    }

    /// The core of a `verilator` backend.
    pub fn block(&self) -> Option<&Block> {
        if let Kind::Verilated(block) = &self.kind { Some(block) } else { None }
    }

    pub(crate) fn is_slowed(&self) -> bool {
        !self.latency.is_zero()
    }

    /// Opens the board that will hold `cores`, or gives `None` if they are soft. One that is made
    /// in this process gets `caches`. Raising `interrupt` ends any wait for it within a moment.
    pub fn open(
        &self,
        arch: Arch,
        cores: Vec<usize>,
        caches: Option<Caches>,
        interrupt: &Arc<AtomicBool>,
    ) -> Result<Option<Board>, BoardError> {
        let patience = Patience { timeout: self.timeout, interrupt: Arc::clone(interrupt) };
        let failed = |error: OpenError| BoardError {
            board: self.text.clone(),
            cycle: None,
            problem: error.into(),
        };
        let mut playback = None;
        let opened = self
            .kind
            .open(arch, cores.len(), caches, patience.clone(), &mut playback)
            .map_err(failed)?;
        Ok(opened.map(|mut driver| {
            if !self.latency.is_zero() {
                driver = Box::new(Slowed::new(driver, self.latency, patience));
            }
            Board { playback, ..Board::new(self.text.clone(), driver, cores) }
        }))
    }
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
    fn reads_the_places_of_links() {
        let kind = |text: &str| text.parse::<Backend>().unwrap().kind;
        assert_eq!(kind("pci:A3:00.1,bar=2"), Kind::Pci { address: "0000:a3:00.1".into(), bar: 2 });
        assert_eq!(
            kind("mmap:a:b,offset=0x10000"),
            Kind::Mapped { path: "a:b".into(), offset: 1 << 16 }
        );
        let (id, serial) = ((0x403, 0x6010), Some("FT1234".into()));
        assert_eq!(
            kind("usb:0403:6010,serial=FT1234,channel=B,mode=fifo"),
            Kind::Usb(Selector { id, serial, channel: 1, mode: Mode::Fifo })
        );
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
            ("pci", "as in `pci:0000:03:00.0`"),
            ("pci:../../x", "as in `pci:"),
            ("pci:0000:03:00.8", "as in `pci:"),
            ("pci:0000:03:00.0,bar=6", "0 to 5"),
            ("mmap:", "as in `mmap:"),
            ("mmap:f,offset=12", "page size"),
            ("socket:s,baud=9600", "no option `baud`"),
            ("serial:s,baud=0", "bits per second"),
            ("usb:0403", "as in `usb:"),
            ("usb:0403:6010,channel=E", "A, B, C or D"),
            ("usb:0403:6010,mode=jtag", "uart, fifo"),
            ("usb:0403:6010,mode=fifo,baud=9600", "no option `baud`"),
        ] {
            let error = text.parse::<Backend>().unwrap_err().to_string();
            assert!(error.contains(message), "{text}: {error}");
        }
    }
}
