//! The kinds of backend, and how each is opened.

use std::path::PathBuf;

use coreswap_emu::isa::Arch;
use coreswap_emu::predictor::BranchPredictor;
use coreswap_hdl::{Block, Caches};

use super::options::Options;
use super::{SpecError, values};
use crate::driver::doorbell::Doorbell;
use crate::driver::framed::Framed;
use crate::driver::usb::chip::Mode;
use crate::driver::usb::{self, Selector};
use crate::driver::wait::Patience;
use crate::driver::wire::Stream;
use crate::driver::{pci, serial};
use crate::recording::{self, Replayer, Track};
use crate::sysfs::Node;
use crate::{Driver, EmulatedBoard, Inside, Playback, Problem, verilator};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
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

/// The ways back from a board, and what opening it has told.
#[derive(Default)]
pub struct Found {
    pub inside: Option<Inside>,
    pub playback: Option<Playback>,
    pub vector_alignment: u32,
}

impl Kind {
    pub fn parse(
        name: &str,
        place: Option<&str>,
        options: &mut Options,
    ) -> Result<Self, SpecError> {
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
                match Block::load(core.as_ref()).and_then(|it| it.with_plusargs(options.plusargs()))
                {
                    Ok(block) if block.is_core() || block.is_device() => {
                        Self::Verilated(block.into())
                    }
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
            "pty" => return Err(SpecError::Pty),
            _ => return Err(SpecError::UnknownKind(name.to_owned())),
        })
    }

    pub fn device(&self) -> Option<String> {
        match self {
            Self::Soft | Self::Emulated | Self::Verilated(_) | Self::Replay(_) => None,
            Self::Pci { address, .. } => Some(format!("pci:{address}")),
            Self::Usb(Selector { id, .. }) => Some(format!("usb:{:04x}:{:04x}", id.0, id.1)),
            Self::Mapped { path, offset: offset @ 1.. } => {
                let file = Self::Mapped { path: path.clone(), offset: 0 }.device()?;
                Some(format!("{file},offset={offset:#x}"))
            }
            Self::Mapped { path, .. } | Self::Serial { path, .. } | Self::Socket(path) => {
                Some(path.canonicalize().as_ref().unwrap_or(path).display().to_string())
            }
        }
    }

    pub fn open(
        &self,
        arch: Arch,
        cores: usize,
        (caches, predictors): (Option<Caches>, Vec<Box<dyn BranchPredictor>>),
        patience: Patience,
        found: &mut Found,
    ) -> Result<Option<Box<dyn Driver>>, Problem> {
        Ok(Some(match self {
            Self::Soft => return Ok(None),
            Self::Emulated => Box::new(
                EmulatedBoard::new(arch, cores).with_caches(caches).with_predictors(predictors),
            ),
            Self::Verilated(block) => {
                // A board holds one device.
                let copies = if block.is_device() { 1 } else { cores };
                let (driver, alignment) = verilator::open(
                    block,
                    copies,
                    (caches, found.inside.as_ref()),
                    &patience.interrupt,
                )?;
                found.vector_alignment = alignment;
                driver
            }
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
                Box::new(Replayer::open(&tracks[0], found.playback.insert(Playback::default()))?)
            }
        }))
    }
}
