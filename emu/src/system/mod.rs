//! The world outside the cores: a Linux process, or bare metal with a page of devices.
//!
//! Cores reach it only by [`Request`]s, and it acts only between cycles, through [`Effect`]s.

mod bare;
pub(crate) mod fault;
mod linux;
mod streams;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use bare::Bare;
use linux::Process;

use crate::elf::Program;
use crate::isa::Design;
use crate::mailbox::Context;
use crate::memory::{ReserveError, Rights, Space};

/// The page of uncached devices. Bare-metal programs alone may use it.
pub const DEVICE_PAGE: u32 = 0xf000_0000;

const MAX_CORES: usize = 256;

/// How to start a program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Launch {
    /// No Linux: every core starts at the program's entry, privileged.
    pub bare: bool,
    /// The arguments, starting with the program's name.
    pub args: Vec<Vec<u8>>,
    /// The whole environment, as `NAME=VALUE` strings.
    pub env: Vec<Vec<u8>>,
    /// The number of cores, from 1 to 256.
    pub cores: usize,
    /// The cycles in a second of the guest's clocks.
    pub clock_hz: u64,
    /// Once this is set, a request that waits for the host's streams is left unanswered.
    pub interrupt: Arc<AtomicBool>,
    /// Called before each use of the host's standard streams, for example to erase a progress line.
    pub before_streams: fn(),
}

impl Launch {
    /// A Linux program named `guest`, with no environment, on `cores` cores at 400 MHz.
    pub fn new(cores: usize) -> Self {
        Self {
            bare: false,
            args: vec![b"guest".to_vec()],
            env: Vec::new(),
            cores,
            clock_hz: 400_000_000,
            interrupt: Arc::default(),
            before_streams: || {},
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
}

/// A loaded program, with the operating system or the devices that serve it.
pub struct System {
    space: Space,
    program: Program,
    /// Gone once the run is over.
    world: Option<World>,
}

enum World {
    Bare(Box<Bare>),
    Linux(Box<Process>),
}

impl System {
    /// Loads `program` and the firmware into a new address space.
    pub fn new(program: &Program, launch: Launch) -> Result<Self, LoadError> {
        if !(1..=MAX_CORES).contains(&launch.cores) {
            return Err(LoadError::Cores(launch.cores));
        }
        if launch.clock_hz == 0 {
            return Err(LoadError::StoppedClock);
        }
        let space = Space::new(0)?;
        for (start, words) in program.arch().firmware() {
            space.set_rights(start, 4 * words.len() as u32, Rights::READ | Rights::EXECUTE);
            for (index, word) in words.into_iter().enumerate() {
                space.store(start + 4 * index as u32, program.arch().swap_lanes(word), !0);
            }
        }
        let world = if launch.bare {
            World::Bare(Box::new(Bare::new(program, &space, launch)))
        } else {
            World::Linux(Box::new(Process::new(program, &space, launch)?))
        };
        Ok(Self { space, program: program.clone(), world: Some(world) })
    }

    /// The guest's memory.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// Says that a core is not our own in-order one. Call it before the core's first request.
    pub fn introduce(&mut self, core: usize, design: Design) {
        if let Some(World::Bare(bare)) = &mut self.world {
            bare.designs[core] = design;
        }
    }

    pub(crate) fn program(&self) -> &Program {
        &self.program
    }

    /// Serves a core's request in cycle `now`, and appends what must follow to `effects`.
    ///
    /// The answer may come from a later call, or never: a core without a thread just waits.
    pub fn serve(&mut self, now: u64, core: usize, request: Request, effects: &mut Vec<Effect>) {
        let outcome = match &mut self.world {
            Some(World::Bare(bare)) => bare.serve(now, core, request, effects),
            Some(World::Linux(process)) => process.serve(now, core, request, effects),
            None => None,
        };
        self.conclude(outcome, effects);
    }

    /// The next cycle in which [`System::tick`] has a thread to wake.
    pub fn next_timer(&self) -> Option<u64> {
        match &self.world {
            Some(World::Linux(process)) => process.next_timer(),
            _ => None,
        }
    }

    /// Fires the timers that are due, and notices a deadlock.
    ///
    /// Call it after serving a cycle's requests, and at [`System::next_timer`].
    pub fn tick(&mut self, now: u64, effects: &mut Vec<Effect>) {
        if let Some(World::Linux(process)) = &mut self.world {
            let outcome = process.tick(now, effects);
            self.conclude(outcome, effects);
        }
    }

    fn conclude(&mut self, outcome: Option<Outcome>, effects: &mut Vec<Effect>) {
        if let Some(outcome) = outcome {
            effects.push(Effect::End(outcome));
            self.world = None;
        }
    }
}

/// What a core waits for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// The firmware rang the doorbell with this in its mailbox.
    Doorbell(Box<Context>),
    /// An access to the device page.
    Device {
        /// The access.
        access: crate::ports::Access,
        /// The instruction behind it.
        pc: u32,
    },
    /// An access that its page's rights forbid. It is never answered.
    BadAddress {
        /// The access.
        access: crate::ports::Access,
        /// The instruction behind it.
        pc: u32,
    },
    /// A core in hardware raised its trap pin. It is never answered.
    Halted {
        /// The last address that it fetched, which may be past the instruction that stopped it.
        last_fetch: u32,
    },
}

/// What the machine must do for the system, before it simulates another cycle.
#[derive(Debug)]
#[non_exhaustive]
pub enum Effect {
    /// Fill a core's mailbox and answer its doorbell.
    Resume {
        /// The core.
        core: usize,
        /// What its firmware will load.
        context: Box<Context>,
    },
    /// Answer a core's access to the device page.
    Answer {
        /// The core.
        core: usize,
        /// The answer, as the data port carries it.
        lanes: u32,
    },
    /// The system wrote these addresses: reservations on them are lost.
    Written(Range<u32>),
    /// These addresses have other rights or contents: caches must notice, and reservations are lost.
    Remapped(Range<u32>),
    /// Something that the user should hear. Each notice is given once.
    Notice(String),
    /// The run is over.
    End(Outcome),
}

/// How a guest ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It exited with this status.
    Exited(u8),
    /// A fault or signal ended it.
    Killed {
        /// The signal, in x86-64 Linux's numbering whatever the guest's.
        signal: u8,
        /// The cause and a next step.
        message: String,
    },
    /// No thread can ever run again. The text says who waits on what.
    Deadlock(String),
}
