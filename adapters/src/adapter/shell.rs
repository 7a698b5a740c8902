//! The adapter's copy of one board's registers.

use coreswap_emu::isa::Design;
use coreswap_emu::ports::{CoreCounters, Requests};
use coreswap_hdl::{inputs, kind, outputs};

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
    /// The model's numbers for the cores, if they are of a kind that can raise alarms.
    watched: Vec<usize>,
    /// A [`Batch::cycle`].
    pub batch: Batch,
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
        Ok(Self {
            name,
            driver,
            cores,
            design,
            identity,
            watched: if identity.kind == kind::IN_ORDER { Vec::new() } else { numbers },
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

    /// A core's outputs, and its inputs for the next trip.
    #[inline(always)]
    pub fn pins(&mut self, core: usize) -> (&Outputs, &mut Inputs) {
        let outputs = self.reply[1 + core * outputs::WORDS..].first_chunk();
        let inputs = self.batch.cycle_mut().0[core * inputs::WORDS..].first_chunk_mut();
        outputs.zip(inputs).expect("a core of this board")
    }

    /// Readies the batch to run at most `cycles`.
    #[inline(always)]
    pub fn prepare(&mut self, cycles: u64) {
        self.given = cycles.min(MAX_RUN) as u32;
        if self.given > 1 {
            self.earlier_reply.copy_from_slice(&self.reply);
        }
        *self.batch.cycle_mut().1 = self.given;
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

    pub fn counters(&mut self) -> Result<Vec<CoreCounters>, BoardError> {
        let read = self.identity.counters(self.driver.as_mut(), self.cores);
        read.map_err(|problem| self.error(problem))
    }

    #[cold]
    pub fn error(&self, problem: Problem) -> BoardError {
        BoardError { board: self.name.clone(), cycle: Some(self.time), problem }
    }
}
