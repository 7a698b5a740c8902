//! How to start a program, and why it may not start.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use super::DEVICE_PAGE;
use super::linux::sysroot::Linkage;
use crate::elf::Program;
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
    /// The folder that stands for the root for the names that exist in it, as under qemu's `-L`. Without
    /// it, a dynamically linked program gets Debian's cross folder for its instruction set.
    pub sysroot: Option<PathBuf>,
    /// The cycles for which a thread may keep a core while another waits, or 0 for ever. The machine must
    /// then follow [`Effect::Pins`](super::Effect::Pins).
    pub timeslice: u64,
    /// Withholds what the first release lacked, so that its recordings replay: preemption, the files
    /// that describe the machine, pipes, and shared writable mappings of files.
    pub as_first_release: bool,
    /// If not, its standard input is empty.
    pub(super) has_input: bool,
    /// None, or the L1I, the L1D and the L2.
    pub(super) caches: Vec<GuestCache>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct GuestCache {
    pub bytes: u64,
    pub ways: u32,
    pub line: u32,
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
            sysroot: None,
            timeslice: 0,
            as_first_release: false,
            has_input: true,
            caches: Vec::new(),
        }
    }

    /// Gives the bytes and ways of the L1I, the L1D and the shared L2, for a Linux program that asks.
    pub fn describe_caches(&mut self, line: u32, caches: [(u64, u32); 3]) {
        self.caches = caches.map(|(bytes, ways)| GuestCache { bytes, ways, line }).into();
    }

    /// The host's files that `program` would start with: its loader, and the libraries that it names.
    ///
    /// # Errors
    ///
    /// If there is no such sysroot, or no loader in it.
    pub fn linked_files(&self, program: &Program) -> Result<Vec<PathBuf>, LoadError> {
        Ok(Linkage::new(program, self)?.files)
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
    Linking(String),
    #[error(
        "the program is dynamically linked, and bare metal has no loader; leave out --bare, or link it \
         with -static"
    )]
    DynamicOnBareMetal,
    #[error("{0}")]
    Platform(String),
}
