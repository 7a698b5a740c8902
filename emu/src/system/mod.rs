//! The world outside the cores: Linux processes, or bare metal with a page of devices.
//!
//! Cores reach it only by [`Request`]s, and it acts only between cycles, through [`Effect`]s.

mod bare;
mod debug;
pub(crate) mod fault;
mod guest;
mod linux;
mod streams;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use debug::GuestThread;
use guest::Guest;

use crate::elf::Program;
use crate::isa::{Arch, Design};
use crate::mailbox::{Context, DOORBELL, FIRMWARE, MAILBOX};
use crate::memory::{PAGE, ReserveError, Space};
use crate::ports::Access;
use crate::untimed;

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
    /// On bare metal, each core has a memory of its own below this multiple of the page size.
    pub private_below: u32,
    /// The cycles in a second of the guest's clocks.
    pub clock_hz: u64,
    /// Once this is set, a request that waits for the host's streams is left unanswered.
    pub interrupt: Arc<AtomicBool>,
    /// Called before each use of the host's standard streams, for example to erase a progress line.
    pub before_streams: fn(),
    /// If not, its standard input is empty.
    has_input: bool,
}

impl Launch {
    /// A Linux program named `guest`, with no environment, on `cores` cores at 400 MHz.
    pub fn new(cores: usize) -> Self {
        Self {
            bare: false,
            args: vec![b"guest".to_vec()],
            env: Vec::new(),
            cores,
            private_below: 0,
            clock_hz: 400_000_000,
            interrupt: Arc::default(),
            before_streams: || {},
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
}

/// Loaded programs, with the operating system or the devices that serve each.
pub struct System {
    guests: Vec<Guest>,
    /// For each core, its guest and its index there.
    seats: Vec<(usize, usize)>,
}

impl System {
    /// Loads `program` and the firmware into a new address space.
    pub fn new(program: &Program, launch: Launch) -> Result<Self, LoadError> {
        Self::side_by_side(program, launch, Vec::new())
    }

    /// Loads several programs, each into an address space of its own, with its place as the id.
    ///
    /// The first starts on core 0, and each of the `others`, given with its arguments, has the next
    /// core to itself. The first gets the cores that remain, and the standard input. The run ends
    /// once all have, as the first of them did that did not succeed.
    pub fn side_by_side(
        program: &Program,
        launch: Launch,
        others: Vec<(Program, Vec<Vec<u8>>)>,
    ) -> Result<Self, LoadError> {
        let (cores, programs) = (launch.cores, 1 + others.len());
        if !(1..=MAX_CORES).contains(&cores) {
            return Err(LoadError::Cores(cores));
        }
        if programs > cores {
            return Err(LoadError::TooManyPrograms { programs, cores });
        }
        let numbers: Vec<usize> = [0].into_iter().chain(programs..cores).collect();
        let first = Launch { cores: numbers.len(), ..launch.clone() };
        let mut guests = vec![Guest::new(0, program, first, numbers)?];
        for (id, (other, args)) in (1..).zip(others) {
            if other.arch() != program.arch() {
                let (first, other) = (program.arch(), other.arch());
                return Err(LoadError::MixedInstructionSets { first, other });
            }
            let launch = Launch { args, cores: 1, has_input: false, ..launch.clone() };
            guests.push(Guest::new(id, &other, launch, vec![id.into()])?);
        }
        let seat = |core| if core < programs { (core, 0) } else { (0, core + 1 - programs) };
        Ok(Self { guests, seats: (0..cores).map(seat).collect() })
    }

    /// The first program's memory.
    pub fn space(&self) -> &Space {
        self.space_of(0)
    }

    /// The memory that a core sees.
    pub fn space_of(&self, core: usize) -> &Space {
        let (guest, index) = self.seats[core];
        &self.guests[guest].spaces[index]
    }

    /// Says that a core is not our own in-order one. Call it before the core's first request.
    pub fn introduce(&mut self, core: usize, design: Design) {
        let (guest, index) = self.seats[core];
        self.guests[guest].introduce(index, design);
    }

    /// A core with no timing, just out of reset, to stand as `core`. `racing` is whether other host threads
    /// will use its memory at the same time.
    pub fn untimed_core(&self, core: usize, racing: bool) -> Box<dyn untimed::Core> {
        let (guest, space) = (&self.guests[self.seats[core].0], self.space_of(core).clone());
        untimed::core(guest.program.arch(), space, guest.bare, racing)
    }

    /// Readies the first context for a core, just out of reset, that has taken an untimed one's place.
    pub fn welcome(&self, core: usize, context: &mut Context) {
        let (guest, index) = self.seats[core];
        self.guests[guest].welcome(index, context);
    }

    pub(crate) fn program_of(&self, core: usize) -> &Program {
        &self.guests[self.seats[core].0].program
    }

    /// For each program, the cycle in which it ended, if it has.
    pub fn ends(&self) -> Vec<Option<u64>> {
        self.guests.iter().map(|guest| guest.end().map(|(cycle, _)| cycle)).collect()
    }

    /// Serves a core's request in cycle `now`, and appends what must follow to `effects`.
    ///
    /// The answer may come from a later call, or never: a core without a thread just waits.
    pub fn serve(&mut self, now: u64, core: usize, request: Request, effects: &mut Vec<Effect>) {
        let (guest, index) = self.seats[core];
        if self.guests[guest].serve(now, index, request, effects) {
            self.conclude(guest, effects);
        }
    }

    /// The next cycle in which [`System::tick`] has a thread to wake.
    pub fn next_timer(&self) -> Option<u64> {
        self.guests.iter().filter_map(Guest::next_timer).min()
    }

    /// Fires the timers that are due, and notices a deadlock.
    ///
    /// Call it after serving a cycle's requests, and at [`System::next_timer`].
    pub fn tick(&mut self, now: u64, effects: &mut Vec<Effect>) {
        for guest in 0..self.guests.len() {
            if self.guests[guest].tick(now, effects) {
                self.conclude(guest, effects);
            }
        }
    }

    /// Takes note that a guest has just ended.
    fn conclude(&self, ended: usize, effects: &mut Vec<Effect>) {
        let outcome = |guest: usize| self.guests[guest].end().map(|(_, outcome)| outcome);
        if self.guests.len() == 1 {
            return effects.extend(outcome(0).cloned().map(Effect::End));
        }
        let name = |guest: usize| format!("program {guest} ({})", self.guests[guest].name);
        let news = match outcome(ended) {
            Some(Outcome::Exited(0)) | None => None,
            Some(Outcome::Exited(status)) => Some(format!("exited with status {status}")),
            Some(Outcome::Killed { message, .. } | Outcome::Deadlock(message)) => {
                Some(message.clone())
            }
        };
        effects.extend(news.map(|news| Effect::Notice(format!("{}: {news}", name(ended)))));
        let Some(outcomes) = (0..self.guests.len()).map(outcome).collect::<Option<Vec<_>>>() else {
            return;
        };
        let decisive = outcomes.iter().position(|&end| *end != Outcome::Exited(0)).unwrap_or(0);
        let mut outcome = outcomes[decisive].clone();
        if let Outcome::Killed { message, .. } | Outcome::Deadlock(message) = &mut outcome {
            *message = format!("the exit status is that of {}", name(decisive));
        }
        effects.push(Effect::End(outcome));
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
        access: Access,
        /// The instruction behind it.
        pc: u32,
    },
    /// An access that its page's rights forbid. It is never answered.
    BadAddress {
        /// The access.
        access: Access,
        /// The instruction behind it.
        pc: u32,
    },
    /// A core in hardware raised its trap pin. It is never answered.
    Halted {
        /// The last address that it fetched, which may be past the instruction that stopped it.
        last_fetch: u32,
    },
}

impl Request {
    /// Takes an access that memory does not, by the instruction at `pc`. If the firmware makes it to its
    /// mailbox, it is answered on the spot. Any other is a request.
    pub fn unless_mailbox(
        arch: Arch,
        mailbox: &mut Context,
        access: Access,
        pc: u32,
    ) -> Result<u32, Self> {
        Err(match access.addr {
            MAILBOX..DOORBELL if pc >= FIRMWARE => return Ok(mailbox.access(arch, &access)),
            DOORBELL if pc >= FIRMWARE => Self::Doorbell(Box::new(mailbox.clone())),
            addr if addr & !(PAGE - 1) == DEVICE_PAGE => Self::Device { access, pc },
            _ if access.is_halt() => Self::Halted { last_fetch: access.data },
            _ => Self::BadAddress { access, pc },
        })
    }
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
    /// The system wrote these addresses of the space with this id: reservations on them are lost.
    Written(u16, Range<u32>),
    /// These addresses have other rights or contents: caches must notice, and reservations are lost.
    Remapped(u16, Range<u32>),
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
