//! The text of `--backend`: `KIND[:WHERE][,KEY=VALUE...]`.

mod device;
mod kind;
mod options;
mod values;

use std::ops::RangeInclusive;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use coreswap_emu::isa::Arch;
use coreswap_emu::predictor::BranchPredictor;
use coreswap_hdl::{Block, Caches};
use kind::{Found, Kind};
use options::Options;

use crate::driver::Slowed;
use crate::driver::wait::Patience;
use crate::recording::Track;
use crate::{Board, BoardError, Inside, RecordingError, examine};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);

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
    inside: Option<Inside>,
}

/// A backend's text that makes no sense.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum SpecError {
    #[error(
        "there is no backend `{0}`; use soft, emu, verilator:CORE, pci, mmap, usb, serial, socket or replay"
    )]
    UnknownKind(String),
    #[error("`pty:` is the server's end; a run reaches the same path with `serial:`")]
    Pty,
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
        "`verilator` needs a core: verilator:{} or verilator:FILE.toml",
        Block::built_in().collect::<Vec<_>>().join(", verilator:")
    )]
    NoCore,
    #[error("{0}")]
    BadCore(String),
    #[error("{0} describes a block that is no core; name its bus, as docs/rtl.md shows")]
    NotACore(String),
    #[error("{0} describes no device; give it a [target_bus], as docs/accelerators.md shows")]
    NotADevice(String),
    #[error(
        "`{0}` holds only cores; a device runs on verilator:FILE.toml, or at the end of a link"
    )]
    HoldsCores(String),
    #[error("`cores=` has no meaning for a device; leave it out")]
    CoresOfDevice,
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
        let mut parts = text.split(',');
        Self::from_parts(text, parts.next().unwrap_or_default().trim(), parts)
    }
}

impl Backend {
    /// `head` is what comes before the options.
    fn from_parts<'a>(
        text: &str,
        head: &str,
        options: impl Iterator<Item = &'a str>,
    ) -> Result<Self, SpecError> {
        let (name, place) =
            head.split_once(':').map_or((head, None), |(name, place)| (name, Some(place)));
        let mut options = Options::new(options.map(str::trim))?;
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
        Ok(Self { text: text.to_owned(), kind, cores, latency, timeout, inside: None })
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

    /// Whether it plays a recording whose guest had only what the first release gave it.
    pub fn replays_first_release(&self) -> bool {
        self.recording().is_some_and(crate::recording::is_of_first_release)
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

    /// One name for the device behind a link, however the text spells it. Runs that have the same
    /// cannot go side by side. USB devices with the same ids count as one.
    pub fn device(&self) -> Option<String> {
        self.kind.device()
    }

    /// The core of a `verilator` backend.
    pub fn block(&self) -> Option<&Block> {
        if let Kind::Verilated(block) = &self.kind { Some(block) } else { None }
    }

    /// Has a `verilator` backend dump the signals inside its cores, to what this returns.
    pub fn dump_inside(&mut self) -> Option<Inside> {
        self.inside = self.block().map(|_| Inside::default());
        self.inside.clone()
    }

    /// Whether the text has a `latency=` above zero.
    pub fn is_slowed(&self) -> bool {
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
        self.open_with(arch, cores, (caches, Vec::new()), interrupt)
    }

    /// Whether it is `emu`, whose board is made in this process.
    pub fn is_emulated(&self) -> bool {
        self.kind == Kind::Emulated
    }

    /// As [`Backend::open`]. If it [is emulated](Backend::is_emulated), its cores also get `predictors`.
    pub fn open_with(
        &self,
        arch: Arch,
        cores: Vec<usize>,
        (caches, predictors): (Option<Caches>, Vec<Box<dyn BranchPredictor>>),
        interrupt: &Arc<AtomicBool>,
    ) -> Result<Option<Board>, BoardError> {
        let patience = Patience { timeout: self.timeout, interrupt: Arc::clone(interrupt) };
        let failed = |problem| BoardError { board: self.text.clone(), cycle: None, problem };
        let mut found = Found { inside: self.inside.clone(), ..Found::default() };
        let opened =
            self.kind.open(arch, cores.len(), (caches, predictors), patience.clone(), &mut found);
        let Some(mut driver) = opened.map_err(failed)? else { return Ok(None) };
        let Found { playback, mut vector_alignment, .. } = found;
        // A Verilated core has been probed on a spare, and a recording before it was made.
        if self.is_remote() && playback.is_none() {
            vector_alignment = examine::probe(driver.as_mut()).map_err(failed)?;
        }
        if self.is_slowed() {
            let slowed = Slowed::new(driver, self.latency, patience);
            driver = Box::new(if playback.is_some() { slowed.unnoticed() } else { slowed });
        }
        Ok(Some(Board {
            playback,
            vector_alignment,
            ..Board::new(self.text.clone(), driver, cores)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::driver::usb::Selector;
    use crate::driver::usb::chip::Mode;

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
    fn a_device_has_one_name() {
        let device = |text: &str| text.parse::<Backend>().unwrap().device();
        for [one, same, other] in [
            ["pci:0000:0a:00.0", "pci:A:0.0,bar=2", "pci:0a:00.1"],
            ["mmap:f", "mmap:f,offset=0", "mmap:f,offset=0x10000"],
            ["mmap:f,offset=65536", "mmap:f,offset=0x10000", "mmap:f,offset=0x20000"],
            ["usb:0403:6010", "usb:0x403:6010,channel=B", "usb:0403:6014"],
        ] {
            assert!(device(one) == device(same) && device(one) != device(other), "{one}");
        }
        assert_eq!(device("emu"), None);
    }

    #[test]
    fn refuses_what_it_would_have_to_ignore() {
        for (text, message) in [
            ("fpga", "no backend `fpga`"),
            ("pty:board", "with `serial:`"),
            ("emu:2", "nothing after a colon"),
            ("soft,latency=1us", "no option `latency`"),
            ("emu,+trace", "no option `+trace`"),
            ("verilator:picorv32,trace", "it takes +PLUSARG, cores="),
            ("verilator:picorv32,+", "write +NAME"),
            ("verilator:picorv32,+verilator+help", "not +verilator+"),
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
