//! The adapter's copy of one board's registers.

use coreswap_emu::isa::{Design, Features};
use coreswap_emu::ports::{CoreCounters, Pins, Requests, Retired};
use coreswap_hdl::{ability, inputs, kind, outputs, register};

use super::handshake::Identity;
use super::{Board, BoardError, Problem, Setup, alarms, handshake};
use crate::pins::{self, Inputs, Outputs};
use crate::{Batch, Driver, DriverError};

/// The most cycles in one run command: well under a second on the slowest board.
const MAX_RUN: u64 = 1 << 16;

pub struct Shell {
    name: String,
    pub driver: Box<dyn Driver>,
    cores: usize,
    pub design: Design,
    /// It has RVFI here only if its cores are to tell what they retire.
    pub features: Features,
    identity: Identity,
    /// The model's numbers for the cores, if they are of a kind that can raise alarms.
    watched: Vec<usize>,
    /// What `PINS` holds.
    levels: Vec<Pins>,
    /// A [`Batch::cycle`], and from the first doubleword on a [`Batch::wide_cycle`].
    pub batch: Batch,
    is_wide: bool,
    /// Where that has the value for `RUN`.
    run_at: usize,
    pub reply: Vec<u32>,
    /// The reply before a run of several cycles, which holds for all of them.
    earlier_reply: Vec<u32>,
    /// The cycle that the board is at: the first that it has not run.
    pub time: u64,
    /// How many cycles the trip under way may run.
    given: u32,
    /// Whether any input acknowledges a request.
    pub answered: bool,
}

impl Shell {
    pub fn connect(mut board: Board, setup: &Setup) -> Result<Self, BoardError> {
        let shaken = handshake::shake(&mut board, setup);
        // A recording must replay with and without lockstep.
        let is_traced = setup.traces && !board.recorded && board.playback.is_none();
        let Board { name, mut driver, cores: numbers, .. } = board;
        let cores = numbers.len();
        let batch = Batch::cycle(cores);
        let mut reply = vec![0; batch.reads()];
        // Running for no cycles fetches the outputs as reset left them.
        let (identity, design, mut features) = shaken
            .and_then(|found| Ok(driver.exchange(&batch, &mut reply).map(|()| found)?))
            .map_err(|problem| BoardError { board: name.clone(), cycle: None, problem })?;
        features.has_rvfi &= is_traced;
        let earlier_reply = reply.clone();
        Ok(Self {
            name,
            driver,
            cores,
            design,
            features,
            identity,
            watched: if identity.kind == kind::IN_ORDER { Vec::new() } else { numbers },
            is_wide: false,
            levels: vec![Pins::default(); cores],
            run_at: batch.words().len() - 2,
            batch,
            reply,
            earlier_reply,
            time: 0,
            given: 0,
            answered: false,
        })
    }

    /// A core's outputs in cycle `now`, which is the board's time or within its last run.
    #[inline(always)]
    pub fn requests(&self, core: usize, now: u64) -> Requests {
        let reply = if now < self.time { &self.earlier_reply } else { &self.reply };
        pins::decode_requests(&reply[1..].as_chunks().0[core])
    }

    /// The upper word of the doubleword that a core stores, at the board's time.
    ///
    /// A request that is open during a run of several cycles is still open after it.
    #[inline]
    pub fn upper_output(&self, core: usize) -> u32 {
        self.reply.get(1 + self.cores * outputs::WORDS + core).copied().unwrap_or(0)
    }

    /// Sets the upper word of the answer to a core's doubleword.
    #[inline]
    pub fn set_upper_input(&mut self, core: usize, upper: u32) {
        self.batch.words_mut()[2 + self.cores * inputs::WORDS + core] = upper;
    }

    /// A core's outputs, and its inputs for the next trip.
    #[inline(always)]
    pub fn pins(&mut self, core: usize) -> (&Outputs, &mut Inputs) {
        let outputs = self.reply[1 + core * outputs::WORDS..].first_chunk();
        let inputs = self.batch.words_mut()[1 + core * inputs::WORDS..].first_chunk_mut();
        (outputs.expect("a core of this board"), inputs.expect("a core of this board"))
    }

    /// Readies the batch to run at most `cycles`.
    #[inline(always)]
    pub fn prepare(&mut self, cycles: u64) {
        self.given = cycles.min(MAX_RUN) as u32;
        if self.given > 1 {
            self.earlier_reply.copy_from_slice(&self.reply);
        }
        self.batch.words_mut()[self.run_at] = self.given;
    }

    /// Takes in the outcome of a trip.
    #[inline(always)]
    pub fn advance(&mut self, trip: Result<(), DriverError>) -> Result<(), BoardError> {
        trip.map_err(|error| self.error(error.into()))?;
        let (ran, given) = (self.reply[0], self.given);
        if !(1..=given).contains(&ran) {
            return Err(self.error(Problem::BadClock { ran, given }));
        }
        self.time += u64::from(ran);
        if self.watched.is_empty() {
            return Ok(());
        }
        let heeded = alarms::heed(self.reply[1..].as_chunks_mut().0, &self.watched);
        heeded.map_err(|problem| self.error(problem))
    }

    /// Makes sure that [`Shell::upper_output`] is known for every core that asks for a doubleword.
    #[inline]
    pub fn notice_doublewords(&mut self) -> Result<(), BoardError> {
        if self.is_wide || !self.reply[1..].as_chunks().0.iter().any(pins::asks_double) {
            return Ok(());
        }
        self.widen().map_err(|problem| self.error(problem))
    }

    /// Carries upper words from now on. Until then, they would only make every trip longer.
    #[cold]
    fn widen(&mut self) -> Result<(), Problem> {
        if !self.identity.can(ability::DOUBLEWORDS) {
            return Err(Problem::StrayDoubleword);
        }
        let (narrow, inputs) = (self.reply.len(), 1..1 + self.cores * inputs::WORDS);
        let old = std::mem::replace(&mut self.batch, Batch::wide_cycle(self.cores));
        // Other cores may have had their answers already.
        self.batch.words_mut()[inputs.clone()].copy_from_slice(&old.words()[inputs]);
        (self.is_wide, self.run_at) = (true, self.batch.words().len() - 3);
        self.reply.resize(self.batch.reads(), 0);
        self.earlier_reply.resize(self.batch.reads(), 0);
        let mut batch = Batch::default();
        batch.read(register::UPPER_OUTPUTS, self.cores);
        Ok(self.driver.exchange(&batch, &mut self.reply[narrow..])?)
    }

    /// Returns false if the board has no pins.
    pub fn set_pins(&mut self, core: usize, pins: Pins) -> Result<bool, BoardError> {
        let has_pins = self.identity.can(ability::PINS);
        if has_pins && std::mem::replace(&mut self.levels[core], pins) != pins {
            let mut batch = Batch::default();
            batch.write(register::PINS + core as u16, &[pins.bits()]);
            self.driver.exchange(&batch, &mut []).map_err(|error| self.error(error.into()))?;
        }
        Ok(has_pins)
    }

    pub fn sleepers(&mut self) -> Result<Vec<Option<u32>>, BoardError> {
        let read = self.identity.sleepers(self.driver.as_mut(), self.cores);
        read.map_err(|problem| self.error(problem))
    }

    /// For each core, what it retired in the last cycle run.
    pub fn retired(&mut self) -> Result<Vec<Option<Retired>>, BoardError> {
        let words = self.identity.retired(self.driver.as_mut(), self.cores);
        Ok(words.map_err(|problem| self.error(problem))?.iter().map(pins::decode_retired).collect())
    }

    pub fn counters(&mut self) -> Result<Vec<CoreCounters>, BoardError> {
        let read = self.identity.counters(self.driver.as_mut(), self.cores);
        read.map_err(|problem| self.error(problem))
    }

    #[cold]
    pub fn error(&self, problem: Problem) -> BoardError {
        BoardError { board: self.name.clone(), cycle: Some(self.time), problem }
    }
}
