//! What a core and its memory say to each other.
//!
//! Words on a port are in *lanes*: bits `8i..8i+8` hold the byte at offset `i` of the aligned word,
//! whatever the guest's byte order. Only the core knows that order.
//!
//! The data port also carries aligned *doublewords*, through the methods that end in `_double`. Such an
//! [`Access`] describes the lower word, and the upper one travels beside it.

use coreswap_sim::Counters;

pub use crate::pins::Pins;
use crate::sampling::{Sampler, Tap};

/// Stands for the PC of a core that does not tell it. Such a core may be in its firmware at any time.
pub const UNKNOWN_PC: u32 = u32::MAX;

/// What a data access does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AccessKind {
    /// Answered with the whole aligned word.
    #[default]
    Load,
    /// Writes the enabled bytes. Answered with 0.
    Store,
    /// A load that also reserves its line.
    LoadReserved,
    /// A store that needs the reservation. Answered with 1 if it stored, or else 0.
    StoreConditional,
}

impl AccessKind {
    /// Whether the access may change memory.
    #[inline]
    pub fn writes(self) -> bool {
        matches!(self, Self::Store | Self::StoreConditional)
    }
}

/// A data access within one aligned word, or to a whole aligned doubleword.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Access {
    /// What to do.
    pub kind: AccessKind,
    /// Bit `i` enables the byte at offset `i` of the aligned word. A doubleword has all eight.
    pub bytes: u8,
    /// The address of the first enabled byte.
    pub addr: u32,
    /// The word to store, in lanes. Bytes that are not enabled are ignored.
    pub data: u32,
}

impl Access {
    /// An access to the doubleword at `addr`, which is a multiple of 8. `data` is its lower word.
    #[inline]
    pub fn double(kind: AccessKind, addr: u32, data: u32) -> Self {
        Self { kind, bytes: 0xff, addr, data }
    }

    /// Whether it must be made through [`Memory::access_double`].
    #[inline]
    pub fn is_double(&self) -> bool {
        self.bytes > 0xf
    }

    /// No instruction makes this access. It says that the core has stopped for good.
    pub fn halt(last_fetch: u32) -> Self {
        Self { kind: AccessKind::StoreConditional, bytes: 0, addr: u32::MAX, data: last_fetch }
    }

    pub(crate) fn is_halt(&self) -> bool {
        *self == Self::halt(self.data)
    }

    /// The bits of the word that are enabled.
    #[inline]
    pub fn mask(&self) -> u32 {
        // Spreads bit `i` to bit `8i`, then fills each byte.
        ((u32::from(self.bytes & 0xf) * 0x0020_4081) & 0x0101_0101) * 0xff
    }
}

/// The answer to a fetch, or to a load that may be on a wrong path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fetched {
    /// The aligned word, in lanes.
    Word(u32),
    /// The address cannot be used so. This is no fault until the core insists.
    #[default]
    Refused,
}

/// A core's outputs in one cycle. They follow from its state alone, and stay until answered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Requests {
    /// The address on the instruction port.
    pub fetch: Option<u32>,
    /// The access on the data port.
    pub access: Option<Access>,
    /// The address of the instruction behind `access`, or [`UNKNOWN_PC`].
    pub pc: u32,
}

/// The most words that a core fetches in one cycle.
pub const WIDEST_FETCH: usize = 8;

/// What a superscalar core adds to its [`Requests`]. It withdraws what a squash makes needless.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WideRequests {
    /// How many words the fetch is for, all in one cache line.
    pub fetch_words: u8,
    /// A load that may be on a wrong path, on a second data port.
    pub load: Option<Access>,
}

/// What a core adds to its [`WideRequests`] to make use of a cache's MSHRs and prefetcher.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct EarlyRequests {
    /// The address of the instruction behind [`WideRequests::load`], if it tells.
    pub load_pc: Option<u32>,
    /// An access whose line it asks for with [`Memory::request_line`], and its instruction's address.
    pub line: Option<(Access, u32)>,
}

/// An instruction that a core has finished, as its RVFI pins tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Retired {
    /// Its address.
    pub pc: u32,
    /// Its word.
    pub instruction: u32,
    /// The general register that it wrote, or 0.
    pub register: u8,
    /// What it wrote there.
    pub result: u64,
    /// Whether it took an exception instead.
    pub trapped: bool,
    /// Whether it is the first of a trap handler.
    pub begins_handler: bool,
}

impl Retired {
    /// One that wrote nothing.
    pub fn new(pc: u32, instruction: u32) -> Self {
        Self { pc, instruction, ..Self::default() }
    }
}

/// What cores see at their ports.
///
/// Within a cycle, cores ask in order, and each asks its data ports before its instruction port.
/// `None` means "not before [`Memory::promise`]", and asking again changes nothing.
pub trait Memory {
    /// Answers a fetch in cycle `now`.
    fn fetch(&mut self, core: usize, now: u64, addr: u32) -> Option<Fetched>;
    /// Fetches `count` words of a line at once, and says whether they may be executed.
    ///
    /// `count` is at least 1. What is left in the rest of `words` means nothing.
    #[inline]
    fn fetch_words(
        &mut self,
        core: usize,
        now: u64,
        addr: u32,
        count: u8,
        words: &mut [u32; WIDEST_FETCH],
    ) -> Option<bool> {
        for (index, word) in words.iter_mut().enumerate().take(count.into()) {
            match self.fetch(core, now, addr + 4 * index as u32)? {
                Fetched::Word(lanes) => *word = lanes,
                Fetched::Refused => return Some(false),
            }
        }
        Some(true)
    }
    /// Answers a data access in cycle `now`.
    fn access(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> Option<u32>;
    /// As [`Memory::access`], for a doubleword. `upper` is the word to store at the higher address.
    ///
    /// It counts as one access, and nobody may see it half done. The default makes two, which suits a
    /// memory that answers the second whenever it has just answered the first.
    #[inline]
    fn access_double(
        &mut self,
        core: usize,
        now: u64,
        access: &Access,
        upper: u32,
        pc: u32,
    ) -> Option<u64> {
        let lower = Access { bytes: 0xf, ..*access };
        let first = self.access(core, now, &lower, pc)?;
        let kind = match access.kind {
            AccessKind::StoreConditional if first == 0 => return Some(0),
            AccessKind::Store | AccessKind::StoreConditional => AccessKind::Store,
            AccessKind::Load | AccessKind::LoadReserved => AccessKind::Load,
        };
        let second = Access { kind, addr: lower.addr + 4, data: upper, ..lower };
        Some(u64::from(self.access(core, now, &second, pc)?) << 32 | u64::from(first))
    }

    /// Answers a load that may be on a wrong path, after that cycle's [`Memory::access`].
    ///
    /// It never faults or reaches a device. It is refused instead, and must then be made as an access.
    #[inline]
    fn speculate(&mut self, _core: usize, _now: u64, _load: &Access) -> Option<Fetched> {
        Some(Fetched::Refused)
    }
    /// As [`Memory::speculate`], for the instruction at `pc`.
    #[inline]
    fn speculate_from(
        &mut self,
        core: usize,
        now: u64,
        load: &Access,
        _pc: u32,
    ) -> Option<Fetched> {
        self.speculate(core, now, load)
    }
    /// As [`Memory::speculate_from`], for a doubleword. `Some(None)` refuses it.
    #[inline]
    fn speculate_double(
        &mut self,
        _core: usize,
        _now: u64,
        _load: &Access,
        _pc: u32,
    ) -> Option<Option<u64>> {
        Some(None)
    }

    /// Starts to fetch the line of an access that is yet to be made, after that cycle's other data
    /// requests. It binds nobody. False means that there is no room for it yet.
    #[inline]
    fn request_line(&mut self, _core: usize, _now: u64, _access: &Access, _pc: u32) -> bool {
        true
    }
    /// Hears of an instruction that retired in cycle `now`, from a core that has been asked to tell.
    fn retired(&mut self, _core: usize, _now: u64, _retired: &Retired) {}
    /// The first cycle in which the memory may not be asked yet. A request can lower it.
    fn limit(&self) -> u64;
    /// The fewest cycles that pass before one core's request changes an answer to another.
    #[inline]
    fn lookahead(&self) -> u64 {
        1
    }
    /// What is unanswered now stays so before this cycle, unless a new request comes.
    #[inline]
    fn promise(&self) -> u64 {
        self.limit()
    }
}

/// How far [`Cores::run`] got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// The first cycle not simulated.
    pub reached: u64,
    /// Nothing happens until a request is answered, so the next run may start at any later cycle.
    pub blocked: bool,
}

/// What a core has done since reset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoreCounters {
    /// Instructions run, firmware included.
    pub instructions: u64,
    /// Conditional branches.
    pub branches: u64,
    /// Conditional branches that went against the prediction.
    pub mispredictions: u64,
}

/// Cores seen from outside, whether they are software or sit on boards.
pub trait Cores: Send + 'static {
    /// Why the cores cannot go on.
    type Error: std::error::Error + Send + Sync + 'static;

    /// How many there are.
    fn count(&self) -> usize;
    /// A core's outputs in cycle `now`, which is after the last run's start and not past its end.
    fn requests(&self, core: usize, now: u64) -> Requests;
    /// The rest of those outputs.
    #[inline]
    fn wide_requests(&self, _core: usize) -> WideRequests {
        WideRequests { fetch_words: 1, load: None }
    }
    /// And the rest of those.
    #[inline]
    fn early_requests(&self, _core: usize) -> EarlyRequests {
        EarlyRequests::default()
    }
    /// The upper word of the doubleword that [`Requests::access`] stores.
    #[inline]
    fn upper_data(&self, _core: usize) -> u32 {
        0
    }

    /// Changes a core's pins between two runs. The next run must start in the first cycle that sees them,
    /// even if the core is blocked. That cycle's requests stay as they were.
    ///
    /// Returns false if the core has no such pins.
    fn set_pins(&mut self, _core: usize, _pins: Pins) -> Result<bool, Self::Error> {
        Ok(false)
    }

    /// Whether a core waits for an interrupt, and so will do nothing until its pins change.
    fn is_asleep(&self, _core: usize) -> bool {
        false
    }

    /// Simulates at least cycle `from`, and goes on at most as far as the memory allows.
    fn run(&mut self, memory: &mut impl Memory, from: u64) -> Result<Progress, Self::Error>;
    /// Every core's counters.
    fn counters(&mut self) -> Result<Vec<CoreCounters>, Self::Error>;
    /// Adds a core's further counters. They appear in total, and under that core's name.
    fn own_counters(&self, _core: usize, _counters: &mut Counters) {}
    /// The address of the oldest instruction that a core has not finished, if it tells.
    fn pc(&self, _core: usize) -> Option<u32> {
        None
    }
    /// A cycle after `now` that a run from `now` must not simulate, whatever its memory could allow.
    #[inline]
    fn pause(&self, _now: u64) -> u64 {
        u64::MAX
    }
    /// As [`Cores::run`], and shows each core's sampler what it does. The default suits cores that run
    /// exactly the words that they fetch.
    fn run_sampled(
        &mut self,
        memory: &mut dyn Memory,
        from: u64,
        samplers: &mut [Sampler],
    ) -> Result<Progress, Self::Error> {
        self.run(&mut Tap { memory, samplers }, from)
    }
}
