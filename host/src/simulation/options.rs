//! How a simulation runs.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use coreswap_adapters::{Backend, Clocking};
use coreswap_emu::system::Launch;
use coreswap_emu::system::Platform;
use coreswap_emu::units::Method;
use coreswap_sim::{Cycle, NEVER, Scheduler, Threads};

use super::{Flags, Program};
use crate::machine::L1Place;

/// The options of `coreswap run`, with the same defaults, but for the program's streams.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// `--core`: the kind of core, in place of the model's.
    pub core: Option<String>,
    /// `--bare`.
    pub bare: bool,
    /// `--platform`.
    pub platform: Platform,
    /// `--also`. The model needs a core for each program.
    pub also: Vec<Program>,
    /// `--env`: `NAME=VALUE` texts.
    pub env: Vec<OsString>,
    /// `--sysroot`.
    pub sysroot: Option<PathBuf>,
    /// The program's standard input. Without it, that is empty or the host's.
    pub stdin: Option<Vec<u8>>,
    /// Whether the program has this process's standard streams, as under the command.
    pub host_streams: bool,
    /// `--max-cycles`.
    pub max_cycles: Option<Cycle>,
    /// `--backend`.
    pub backends: Vec<Backend>,
    /// `--clocking`.
    pub clocking: Clocking,
    /// `--l1`.
    pub l1: L1Place,
    /// `--vectorize`.
    pub vectorize: bool,
    /// `--hazards`.
    pub hazards: Method,
    /// `--threads`.
    pub threads: Threads,
    /// `--scheduler`; `None` is `auto`.
    pub scheduler: Option<Scheduler>,
    /// `--kernel-share`.
    pub kernel_share: bool,
    /// `--time-split`.
    pub time_split: bool,
    /// `--timing`.
    pub timing: Timing,
    /// `--quantum`.
    pub quantum: Option<Cycle>,
    /// `--fast-forward`.
    pub fast_forward: Option<u64>,
    /// `--check`.
    pub check: bool,
    /// `--lockstep`.
    pub lockstep: bool,
    /// `--gdb`.
    pub gdb: Option<u16>,
    /// `--waves`.
    pub waves: Option<WaveOptions>,
    /// `--record`.
    pub record: Option<PathBuf>,
    /// Keep a clone of these to stop the run from another thread.
    pub flags: Flags,
    /// Called before each use of this process's standard streams, say to erase a progress line.
    pub before_streams: fn(),
}

impl Default for Options {
    fn default() -> Self {
        Self {
            core: None,
            bare: false,
            platform: Platform::Page,
            also: Vec::new(),
            env: Vec::new(),
            sysroot: None,
            stdin: None,
            host_streams: false,
            max_cycles: None,
            backends: Vec::new(),
            clocking: Clocking::Ahead,
            l1: L1Place::Auto,
            vectorize: true,
            hazards: Method::default(),
            threads: Threads::Auto,
            scheduler: None,
            kernel_share: false,
            time_split: true,
            timing: Timing::Exact,
            quantum: None,
            fast_forward: None,
            check: false,
            lockstep: false,
            gdb: None,
            waves: None,
            record: None,
            flags: Flags::default(),
            before_streams: || {},
        }
    }
}

impl Options {
    /// Gives `launch` what decides which libraries a program gets.
    pub(super) fn link(&self, launch: &mut Launch) {
        launch.env = self.env.iter().map(|text| text.as_encoded_bytes().to_vec()).collect();
        launch.sysroot = self.sysroot.clone();
    }

    pub(super) fn has_boards(&self) -> bool {
        self.backends.iter().any(|backend| !backend.is_soft())
    }

    /// Whether the boards' traffic is recorded, or comes from a recording.
    pub(super) fn has_recordings(&self) -> bool {
        self.record.is_some() || self.backends.iter().any(|backend| backend.recording().is_some())
    }

    /// What to say of a schedule with so many threads.
    pub(super) fn thread_notice(&self, scheduled: usize) -> Option<String> {
        match self.threads {
            Threads::Count(asked) if scheduled < asked => {
                Some(format!("this model has work for only {scheduled} of the {asked} threads"))
            }
            _ => None,
        }
    }
}

/// Whether cycles are exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Timing {
    /// The model, cycle by cycle
    Exact,
    /// One instruction a cycle, no caches, and cores that drift apart
    Loose,
}

/// Which waves to write, and where.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WaveOptions {
    /// A file whose ending, `.vcd` or `.fst`, picks the format.
    pub path: PathBuf,
    /// `--waves-only`; with none, every signal.
    pub only: Vec<String>,
    /// `--waves-cycles`.
    pub cycles: Range<Cycle>,
    /// `--waves-inside`.
    pub inside: bool,
}

impl WaveOptions {
    /// Every signal in every cycle.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), only: Vec::new(), cycles: 0..NEVER, inside: false }
    }
}
