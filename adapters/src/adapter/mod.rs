//! The adapter: makes the cores on boards look like any others.

mod error;
pub(crate) mod handshake;
mod shell;

use coreswap_emu::inorder::CoreParams;
use coreswap_emu::isa::Arch;
use coreswap_emu::ports::{CoreCounters, Cores, Memory, Progress, Requests};
pub use error::{BoardError, Problem};
use shell::Shell;

use crate::meter::{Meter, Zone};
use crate::{Driver, TimeSplit, pins};

/// The most cycles in one run command: well under a second on the slowest board.
const MAX_RUN: u64 = 1 << 16;
/// Round trips to instant boards before the adapter lets the caller look up.
const INSTANT_TRIPS: u32 = 1 << 16;

/// How far a board runs in one round trip. This never changes a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clocking {
    /// Until an output changes, or until the memory might answer.
    Ahead,
    /// One cycle.
    Cycle,
}

/// A board, and the cores of the model that it holds.
pub struct Board {
    name: String,
    driver: Box<dyn Driver>,
    cores: Vec<usize>,
}

impl Board {
    /// `name` stands for the board in errors. `cores` are the model's numbers for its first cores.
    pub fn new(name: impl Into<String>, driver: Box<dyn Driver>, cores: Vec<usize>) -> Self {
        Self { name: name.into(), driver, cores }
    }

    /// Its name and its driver, to serve it or to reach its registers.
    pub fn into_driver(self) -> (String, Box<dyn Driver>) {
        (self.name, self.driver)
    }
}

/// What the adapter asks of every board.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The instruction set and byte order.
    pub arch: Arch,
    /// The cores' parameters.
    pub params: CoreParams,
    /// How to clock them.
    pub clocking: Clocking,
    /// Whether to measure driver and adapter time.
    pub metered: bool,
}

impl Setup {
    /// Default cores, clocked ahead and metered.
    pub fn new(arch: Arch) -> Self {
        Self { arch, params: CoreParams::default(), clocking: Clocking::Ahead, metered: true }
    }
}

struct Seat {
    /// The model's number for the core.
    number: usize,
    board: usize,
    index: usize,
}

/// The cores of all boards, in the order of their numbers.
///
/// All of a board's cores share a round trip, and all boards make theirs at the same time.
pub struct Adapter {
    boards: Vec<Shell>,
    seats: Vec<Seat>,
    clocking: Clocking,
    trips_per_run: u32,
    round_trips: u64,
    meter: Option<Meter>,
}

impl Adapter {
    /// Checks each board and resets its cores.
    pub fn connect(boards: Vec<Board>, setup: &Setup) -> Result<Self, BoardError> {
        let mut seats = Vec::new();
        for (board, Board { cores, .. }) in boards.iter().enumerate() {
            seats.extend(cores.iter().enumerate().map(|(index, &number)| Seat {
                number,
                board,
                index,
            }));
        }
        seats.sort_by_key(|seat| seat.number);
        let instant = boards.iter().all(|board| board.driver.is_instant());
        let boards = boards.into_iter().map(|board| Shell::connect(board, setup));
        Ok(Self {
            boards: boards.collect::<Result<_, _>>()?,
            seats,
            clocking: setup.clocking,
            trips_per_run: if instant { INSTANT_TRIPS } else { 1 },
            round_trips: 0,
            meter: setup.metered.then(Meter::new),
        })
    }

    /// The model's number for each core.
    pub fn numbers(&self) -> Vec<usize> {
        self.seats.iter().map(|seat| seat.number).collect()
    }

    /// The round trips that ran cycles, summed over the boards.
    pub fn round_trips(&self) -> u64 {
        self.round_trips
    }

    /// The frames that had to be sent again, summed over the boards.
    pub fn retries(&self) -> u64 {
        self.boards.iter().map(|board| board.driver.retries()).sum()
    }

    /// The time in drivers and in the adapter so far; zero unless metered.
    pub fn time_split(&mut self) -> TimeSplit {
        self.meter.as_mut().map(Meter::split).unwrap_or_default()
    }

    #[inline(always)]
    fn enter(&mut self, zone: Zone) {
        if let Some(meter) = &mut self.meter {
            meter.enter(zone);
        }
    }

    /// Hands the requests of the boards at `now` to the memory, and its answers to their inputs.
    #[inline(always)]
    fn serve(&mut self, memory: &mut impl Memory, now: u64) {
        for core in 0..self.seats.len() {
            let Seat { board, index, .. } = self.seats[core];
            if self.boards[board].time != now {
                continue;
            }
            let requests = self.boards[board].requests(index, now);
            self.enter(Zone::Model);
            let data =
                requests.access.and_then(|access| memory.access(core, now, &access, requests.pc));
            let fetched = requests.fetch.and_then(|addr| memory.fetch(core, now, addr));
            self.enter(Zone::Adapter);
            self.boards[board].set_inputs(index, pins::encode_answers(fetched, data));
        }
    }

    /// How many cycles from `now` a board that got no answer may run.
    #[inline(always)]
    fn quiet_cycles(&self, memory: &impl Memory, now: u64) -> u32 {
        match (self.clocking, self.boards.len()) {
            (Clocking::Cycle, _) => 1,
            (Clocking::Ahead, 1) => (memory.promise() - now).min(MAX_RUN) as u32,
            // Another board may stop early with a request that bears on this one.
            (Clocking::Ahead, _) => {
                (memory.promise() - now).min(memory.lookahead()).min(MAX_RUN) as u32
            }
        }
    }

    /// Makes a round trip to each board at `now`, and returns the earliest board's new time.
    #[inline(always)]
    fn trip(&mut self, now: u64, quiet: u32) -> Result<u64, BoardError> {
        for board in self.boards.iter_mut().filter(|board| board.time == now) {
            board.prepare(quiet);
            self.round_trips += 1;
        }
        self.enter(Zone::Driver);
        if let [board] = self.boards.as_mut_slice() {
            let trip = board.driver.exchange(&board.batch, &mut board.reply);
            trip.map_err(|error| board.error(error.into()))?;
        } else {
            for board in self.boards.iter_mut().filter(|board| board.given > 0) {
                board.driver.send(&board.batch).map_err(|error| board.error(error.into()))?;
            }
            for board in self.boards.iter_mut().filter(|board| board.given > 0) {
                let trip = board.driver.receive(&board.batch, &mut board.reply);
                trip.map_err(|error| board.error(error.into()))?;
            }
        }
        self.enter(Zone::Adapter);
        let mut earliest = u64::MAX;
        for board in &mut self.boards {
            if board.given > 0 {
                board.advance()?;
            }
            earliest = earliest.min(board.time);
        }
        Ok(earliest)
    }

    fn run_cycles(&mut self, memory: &mut impl Memory, mut now: u64) -> Result<u64, BoardError> {
        for _ in 0..self.trips_per_run {
            self.serve(memory, now);
            now = self.trip(now, self.quiet_cycles(memory, now))?;
            if now >= memory.limit() {
                break;
            }
        }
        Ok(now)
    }
}

impl Cores for Adapter {
    type Error = BoardError;

    fn count(&self) -> usize {
        self.seats.len()
    }

    fn requests(&self, core: usize, now: u64) -> Requests {
        let seat = &self.seats[core];
        self.boards[seat.board].requests(seat.index, now)
    }

    /// A board is never blocked: only its clock can show that a core waits.
    fn run(&mut self, memory: &mut impl Memory, from: u64) -> Result<Progress, BoardError> {
        self.enter(Zone::Adapter);
        let reached = self.run_cycles(memory, from);
        self.enter(Zone::Model);
        Ok(Progress { reached: reached?, blocked: false })
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, BoardError> {
        let boards = self.boards.iter_mut().map(Shell::counters).collect::<Result<Vec<_>, _>>()?;
        Ok(self.seats.iter().map(|seat| boards[seat.board][seat.index]).collect())
    }
}
