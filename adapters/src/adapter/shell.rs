//! The adapter's copy of one board's registers.

use coreswap_emu::isa::Design;
use coreswap_emu::ports::{CoreCounters, Pins, Requests};
use coreswap_hdl::{ability, inputs, kind, output_bit, outputs, register};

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
    identity: Identity,
    /// The model's numbers for the cores.
    numbers: Vec<usize>,
    /// The output bits that need more than an answer.
    heeded: u32,
    /// What `PINS` holds.
    levels: Vec<Pins>,
    /// A [`Batch::cycle`], and from the first doubleword on a [`Batch::wide_cycle`].
    pub batch: Batch,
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
    pub fn connect(board: Board, setup: &Setup) -> Result<Self, BoardError> {
        let Board { name, mut driver, cores: numbers, .. } = board;
        let cores = numbers.len();
        let batch = Batch::cycle(cores);
        let mut reply = vec![0; batch.reads()];
        // Running for no cycles fetches the outputs as reset left them.
        let (identity, design) = handshake::shake(driver.as_mut(), cores, setup)
            .and_then(|identity| Ok(driver.exchange(&batch, &mut reply).map(|()| identity)?))
            .map_err(|problem| BoardError { board: name.clone(), cycle: None, problem })?;
        let earlier_reply = reply.clone();
        let heeded = match identity.kind {
            kind::IN_ORDER if !setup.arch.is_riscv() => 0,
            kind::IN_ORDER => output_bit::DCU_DOUBLE,
            _ => output_bit::DCU_DOUBLE | alarms::ALARMS,
        };
        Ok(Self {
            name,
            driver,
            cores,
            design,
            identity,
            numbers,
            heeded,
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
        let uppers = 2 + self.cores * inputs::WORDS..self.run_at - 1;
        let word = self.batch.words_mut().get_mut(uppers).and_then(|words| words.get_mut(core));
        word.into_iter().for_each(|word| *word = upper);
    }

    /// A core's outputs, and its inputs for the next trip.
    #[inline(always)]
    pub fn pins(&mut self, core: usize) -> (&Outputs, &mut Inputs) {
        let outputs = self.reply[1 + core * outputs::WORDS..].first_chunk();
        let inputs = self.batch.words_mut()[1 + core * inputs::WORDS..].first_chunk_mut();
        outputs.zip(inputs).expect("a core of this board")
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
        if self.heeded == 0 {
            return Ok(());
        }
        let cores: &[Outputs] = &self.reply[1..].as_chunks().0[..self.cores];
        match cores.iter().fold(0, |raised, words| raised | words[outputs::CONTROL]) & self.heeded {
            0 => Ok(()),
            raised => self.heed(raised).map_err(|problem| self.error(problem)),
        }
    }

    #[cold]
    #[inline(never)]
    fn heed(&mut self, raised: u32) -> Result<(), Problem> {
        if raised & output_bit::DCU_DOUBLE != 0 {
            self.widen()?;
        }
        match raised & alarms::ALARMS {
            0 => Ok(()),
            _ => alarms::heed(self.reply[1..].as_chunks_mut().0, &self.numbers),
        }
    }

    /// Carries upper words from now on. Until then, they would only make every trip longer.
    fn widen(&mut self) -> Result<(), Problem> {
        if !self.identity.can(ability::DOUBLEWORDS) {
            return Err(Problem::StrayDoubleword);
        }
        let narrow = self.reply.len();
        self.batch = Batch::wide_cycle(self.cores);
        self.run_at = self.batch.words().len() - 3;
        self.heeded &= !output_bit::DCU_DOUBLE;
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

    pub fn counters(&mut self) -> Result<Vec<CoreCounters>, BoardError> {
        let read = self.identity.counters(self.driver.as_mut(), self.cores);
        read.map_err(|problem| self.error(problem))
    }

    #[cold]
    pub fn error(&self, problem: Problem) -> BoardError {
        BoardError { board: self.name.clone(), cycle: Some(self.time), problem }
    }
}
