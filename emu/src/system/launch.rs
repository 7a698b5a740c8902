//! How to start a program, and why it may not start.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use super::DEVICE_PAGE;
use crate::isa::Arch;
use crate::memory::{PAGE, ReserveError};

pub(super) const MAX_CORES: usize = 256;

/// How to start a program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Launch {
    /// No Linux: every core starts at the program's entry, privileged.
    pub bare: bool,
    /// The devices that a bare-metal program has.
    pub platform: Platform,
    /// The arguments, starting with the program's name.
    pub args: Vec<Vec<u8>>,
    /// The whole environment, as `NAME=VALUE` strings.
    pub env: Vec<Vec<u8>>,
    /// The number of cores, from 1 to 256.
    pub cores: usize,
    /// On bare metal, each core has a memory of its own below this multiple of the page size.
    pub private_below: u32,
    /// The cycles in a second of the guest's clocks.
    pub clock_hz: u64,
    /// Once this is set, a request that waits for the host's streams is left unanswered.
    pub interrupt: Arc<AtomicBool>,
    /// Called before each use of the host's standard streams, for example to erase a progress line.
    pub before_streams: fn(),
    /// Its whole standard input, in place of the host's.
    pub input: Option<Vec<u8>>,
    /// Takes its standard output and error, in place of the host's.
    pub captured: Option<Arc<Mutex<Captured>>>,
    /// If not, its standard input is empty.
    pub(super) has_input: bool,
}

/// The devices of a bare-metal run. RISC-V programs also have `tohost` and semihosting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Platform {
    /// The device page alone.
    #[default]
    Page,
    /// Also the CLINT, the UART and the test finisher of QEMU's RISC-V machine `virt`.
    Virt,
}

/// What a guest has written. Past [`Captured::LIMIT`] bytes in a stream, its writes fail.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Captured {
    /// To standard output.
    pub stdout: Vec<u8>,
    /// To standard error.
    pub stderr: Vec<u8>,
}

impl Captured {
    /// The most bytes in each.
    pub const LIMIT: usize = 256 << 20;
}

impl Launch {
    /// A Linux program named `guest`, with no environment, on `cores` cores at 400 MHz.
    pub fn new(cores: usize) -> Self {
        Self {
            bare: false,
            platform: Platform::Page,
            args: vec![b"guest".to_vec()],
            env: Vec::new(),
            cores,
            private_below: 0,
            clock_hz: 400_000_000,
            interrupt: Arc::default(),
            before_streams: || {},
            input: None,
            captured: None,
            has_input: true,
        }
    }
}

/// Why a program cannot start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum LoadError {
    #[error(transparent)]
    Reserve(#[from] ReserveError),
    #[error("cannot run on {0} cores; choose from 1 to {MAX_CORES}")]
    Cores(usize),
    #[error("the clock rate is 0 Hz; choose a positive one")]
    StoppedClock,
    #[error("{programs} programs need a core each, and there are {cores}; raise --cores")]
    TooManyPrograms { programs: usize, cores: usize },
    #[error(
        "the first program is for {first} and another for {other}, but a machine has one \
         instruction set; build them for the same (--isa picks that of a bundled program)"
    )]
    MixedInstructionSets { first: Arch, other: Arch },
    #[error(
        "`memory.private_below` needs --bare, since the threads of a Linux program share all their \
         memory; add that, or set it to 0"
    )]
    PrivateUnderLinux,
    #[error(
        "private memory cannot end at {0:#x}; choose a multiple of {PAGE} up to {DEVICE_PAGE:#x}"
    )]
    Boundary(u32),
    #[error(
        "the arguments and environment take {bytes} bytes, and the limit is {limit}; pass long \
         input in a file"
    )]
    LongArguments { bytes: usize, limit: usize },
    #[error(
        "the segment at {addr:#010x} overlaps the stack at {:#010x}-{:#010x}; make its arrays \
         smaller or link it elsewhere, or use --bare if this is a bare-metal program",
        stack.start, stack.end
    )]
    OverlapsStack { addr: u32, stack: Range<u32> },
    #[error("{0}")]
    Extension(String),
    #[error("{0}")]
    Platform(String),
}
