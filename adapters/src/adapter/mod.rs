//! The adapter: makes the cores on boards look like any others.

pub(crate) mod alarms;
mod error;
pub(crate) mod handshake;
mod shell;
pub(crate) mod watch;

use std::sync::Arc;

use coreswap_emu::inorder::CoreParams;
use coreswap_emu::isa::{Arch, DataCache, Design, Features};
use coreswap_emu::ports::{Access, CoreCounters, Cores, Memory, Pins, Progress, Requests};
use coreswap_emu::sampling::{Place, Watcher};
use coreswap_emu::units::UnitSpec;
use coreswap_hdl::{Caches, ability};
pub use error::{BoardError, Problem};
use handshake::Identity;
use shell::Shell;
use watch::{PinWatch, Reporter};

use crate::meter::{Meter, Zone};
use crate::pins::{self, Inputs, Outputs};
use crate::{Driver, Playback, TimeSplit};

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
    pub(crate) name: String,
    pub(crate) driver: Box<dyn Driver>,
    pub(crate) cores: Vec<usize>,
    pub(crate) playback: Option<Playback>,
    /// Whether its traffic is being recorded.
    pub(crate) recorded: bool,
    /// What the probe has found of its cores' `mtvec`, or 0.
    pub(crate) vector_alignment: u32,
    /// Whether it has said, with the shape of its caches, that its cores have their own.
    pub(crate) has_data_cache: bool,
}

impl Board {
    /// `name` stands for the board in errors. `cores` are the model's numbers for its first cores.
    pub fn new(name: impl Into<String>, driver: Box<dyn Driver>, mut cores: Vec<usize>) -> Self {
        cores.sort_unstable();
        Self {
            name: name.into(),
            driver,
            cores,
            playback: None,
            recorded: false,
            vector_alignment: 0,
            has_data_cache: false,
        }
    }

    /// If it is a recording, the way to learn whether the run matched all of it.
    pub fn playback(&self) -> Option<Playback> {
        self.playback.clone()
    }

    /// Asks for the shape of its L1 caches, if it has any.
    pub fn caches(&mut self) -> Result<Option<Caches>, BoardError> {
        let driver = self.driver.as_mut();
        let identity = Identity::read(driver);
        self.has_data_cache = identity.as_ref().is_ok_and(|it| it.can(ability::DATA_CACHE));
        match identity.and_then(|identity| identity.caches(driver)) {
            Ok(found) => Ok(found.map(|(caches, _)| caches)),
            Err(problem) => Err(BoardError { board: self.name.clone(), cycle: None, problem }),
        }
    }

    /// What its cores' own data caches leave alone, if they have any. It must have been asked for
    /// its [caches](Board::caches).
    pub fn data_cache(&mut self) -> Result<Option<DataCache>, BoardError> {
        if !self.has_data_cache {
            return Ok(None);
        }
        let driver = self.driver.as_mut();
        match Identity::read(driver).and_then(|identity| identity.features(driver)) {
            Ok(features) => Ok(features.data_cache),
            Err(problem) => Err(BoardError { board: self.name.clone(), cycle: None, problem }),
        }
    }

    /// A board for each of its cores, if those can run apart and on any thread.
    ///
    /// # Errors
    /// Otherwise the board itself.
    pub fn divide(mut self) -> Result<Vec<Self>, Self> {
        let drivers = self.driver.divide();
        if drivers.is_empty() {
            return Err(self);
        }
        let alone = |(driver, &core)| Self {
            vector_alignment: self.vector_alignment,
            ..Self::new(self.name.clone(), driver, vec![core])
        };
        Ok(drivers.into_iter().zip(&self.cores).map(alone).collect())
    }

    /// Its name and its driver, to serve it or to reach its registers.
    pub fn into_driver(self) -> (String, Box<dyn Driver>) {
        (self.name, self.driver)
    }
}

/// What the adapter asks of every board.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The instruction set and byte order.
    pub arch: Arch,
    /// Whether a RISC-V program is built for compressed instructions or hard float.
    pub beyond_rv32ima: bool,
    /// The cores' parameters.
    pub params: CoreParams,
    /// Whether they must have been built with a predictor that takes the place of the one in those.
    pub own_predictor: bool,
    /// Their function units.
    pub units: UnitSpec,
    /// How to clock them.
    pub clocking: Clocking,
    /// Whether to measure driver and adapter time.
    pub metered: bool,
    /// By core, what its hart id reads as in reset. By default that is the core's number.
    pub hart_ids: Vec<u16>,
    /// Whether cores that have RVFI tell their memory what they retire. It takes a trip for each cycle.
    pub traces: bool,
}

impl Setup {
    /// Default cores, clocked ahead and metered.
    pub fn new(arch: Arch) -> Self {
        Self {
            arch,
            beyond_rv32ima: false,
            params: CoreParams::default(),
            own_predictor: false,
            units: UnitSpec::default(),
            clocking: Clocking::Ahead,
            metered: true,
            hart_ids: Vec::new(),
            traces: false,
        }
    }
}

struct Seat {
    /// The model's number for the core.
    number: usize,
    board: usize,
    index: usize,
    watch: PinWatch,
}

/// The cores of all boards, in the order of their numbers.
///
/// All of a board's cores share a round trip, and all boards make theirs at the same time.
pub struct Adapter {
    boards: Vec<Shell>,
    seats: Vec<Seat>,
    arch: Arch,
    /// The first cycle in which any core must be watched.
    watch_from: u64,
    clocking: Clocking,
    /// Whether any core tells what it retires.
    traces: bool,
    trips_per_run: u32,
    round_trips: u64,
    meter: Meter,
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
                watch: PinWatch::closed(),
            }));
        }
        seats.sort_by_key(|seat| seat.number);
        let instant = boards.iter().all(|board| board.driver.is_instant());
        let boards = boards.into_iter().map(|board| Shell::connect(board, setup));
        let boards: Vec<_> = boards.collect::<Result<_, _>>()?;
        let traces = boards.iter().any(|board| board.features.has_rvfi);
        Ok(Self {
            boards,
            traces,
            seats,
            arch: setup.arch,
            watch_from: 0,
            clocking: if traces { Clocking::Cycle } else { setup.clocking },
            trips_per_run: if instant { INSTANT_TRIPS } else { 1 },
            round_trips: 0,
            meter: Meter::new(setup.metered),
        })
    }

    /// The model's number for each core.
    pub fn numbers(&self) -> Vec<usize> {
        self.seats.iter().map(|seat| seat.number).collect()
    }

    /// Each core's number, and what its board says that it is.
    pub fn designs(&self) -> Vec<(usize, Design)> {
        self.seats.iter().map(|seat| (seat.number, self.boards[seat.board].design)).collect()
    }

    /// Each core's number, and what it has beside its instructions.
    pub fn features(&self) -> Vec<(usize, Features)> {
        let of = |seat: &Seat| (seat.number, self.boards[seat.board].features.clone());
        self.seats.iter().map(of).collect()
    }

    /// Tells `watcher` of the cores. It must come before the first run.
    pub fn watch(&mut self, watcher: &Arc<dyn Watcher>) {
        for seat in &mut self.seats {
            let reporter = Reporter { watcher: Arc::clone(watcher), core: seat.number };
            seat.watch = PinWatch::new(reporter, self.arch, self.boards[seat.board].design);
        }
    }

    /// Where the `index`th core is, once it is [watched](Adapter::watch).
    pub fn place(&self, index: usize) -> Place {
        self.seats[index].watch.place(self.requests(index, u64::MAX))
    }

    /// For each core, its PC if it waits for an interrupt. It takes a round trip, which
    /// [`Cores::is_asleep`] cannot make.
    pub fn sleepers(&mut self) -> Result<Vec<Option<u32>>, BoardError> {
        let boards = self.boards.iter_mut().map(Shell::sleepers).collect::<Result<Vec<_>, _>>()?;
        Ok(self.seats.iter().map(|seat| boards[seat.board][seat.index]).collect())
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
        self.meter.split()
    }

    /// The usual case, with nothing to look up.
    fn run_one_board(&mut self, memory: &mut impl Memory) -> Result<u64, BoardError> {
        let mut trips = self.trips_per_run;
        while trips > 0 {
            trips = match self.boards[0].time >= self.watch_from {
                true => self.make_trips::<true>(memory, trips)?,
                false => self.make_trips::<false>(memory, trips)?,
            };
        }
        Ok(self.boards[0].time)
    }

    /// Goes on for as long as the cores are to be `WATCHED`, or not to be, so that the usual loop has no
    /// call for that. Returns the trips that are left, or 0 at the memory's limit.
    #[inline(never)]
    fn make_trips<const WATCHED: bool>(
        &mut self,
        memory: &mut impl Memory,
        trips: u32,
    ) -> Result<u32, BoardError> {
        let Self { boards, meter, .. } = self;
        let board = &mut boards[0];
        for left in (0..trips).rev() {
            let (now, mut answered) = (board.time, false);
            for core in 0..self.seats.len() {
                let (seat, words) =
                    ((core, &mut self.seats[core].watch.last_fetch), board.pins(core));
                answered |= match pins::asks_double(words.0) {
                    false => serve(memory, meter, seat, now, words),
                    true => serve_double(memory, meter, seat, now, (board, core))?,
                };
            }
            if WATCHED {
                self.watch_from = watch(&mut self.seats, std::slice::from_mut(board), now);
            }
            let holds = answered || self.clocking == Clocking::Cycle;
            board.prepare(if holds { 1 } else { memory.promise() - now });
            self.round_trips += 1;
            meter.enter(Zone::Driver);
            let trip = board.driver.exchange(&board.batch, &mut board.reply);
            meter.enter(Zone::Adapter);
            board.advance(trip)?;
            if board.time >= memory.limit() {
                break;
            } else if (board.time >= self.watch_from) != WATCHED {
                return Ok(left);
            }
        }
        Ok(0)
    }

    /// Boards stop at different cycles, so each trip is for those that are furthest behind.
    #[inline(never)]
    fn run_boards(&mut self, memory: &mut impl Memory, mut now: u64) -> Result<u64, BoardError> {
        let Self { boards, meter, .. } = self;
        for _ in 0..self.trips_per_run {
            for (core, seat) in self.seats.iter_mut().enumerate() {
                let board = &mut boards[seat.board];
                if board.time == now {
                    let (index, seat) = (seat.index, (core, &mut seat.watch.last_fetch));
                    let words = board.pins(index);
                    board.answered |= match pins::asks_double(words.0) {
                        false => serve(memory, meter, seat, now, words),
                        true => serve_double(memory, meter, seat, now, (board, index))?,
                    };
                }
            }
            if now >= self.watch_from {
                self.watch_from = watch(&mut self.seats, boards, now);
            }
            let quiet = match self.clocking {
                Clocking::Cycle => 1,
                // Another board may stop early, with a request that bears on this one.
                Clocking::Ahead => (memory.promise() - now).min(memory.lookahead()),
            };
            for board in boards.iter_mut().filter(|board| board.time == now) {
                let answered = std::mem::take(&mut board.answered);
                board.prepare(if answered { 1 } else { quiet });
                self.round_trips += 1;
                meter.enter(Zone::Driver);
                let sent = board.driver.send(&board.batch);
                meter.enter(Zone::Adapter);
                sent.map_err(|error| board.error(error.into()))?;
            }
            for board in boards.iter_mut().filter(|board| board.time == now) {
                meter.enter(Zone::Driver);
                let trip = board.driver.receive(&board.batch, &mut board.reply);
                meter.enter(Zone::Adapter);
                board.advance(trip)?;
            }
            if self.traces {
                tell_retired(&self.seats, boards, now, memory)?;
            }
            now = boards.iter().map(|board| board.time).min().unwrap_or(u64::MAX);
            if now >= memory.limit() {
                break;
            }
        }
        Ok(now)
    }
}

/// Hands a core's requests to the memory, and the answers to its inputs. Returns whether there were
/// any: an answer may be held for one cycle only.
#[inline(always)]
fn serve(
    memory: &mut impl Memory,
    meter: &mut Meter,
    seat @ (core, _): (usize, &mut u32),
    now: u64,
    words: (&Outputs, &mut Inputs),
) -> bool {
    answer(
        memory,
        meter,
        seat,
        now,
        words,
        #[inline(always)]
        |memory, access, pc| memory.access(core, now, access, pc),
    )
}

/// Likewise with a doubleword. Out of line, so that programs without doublewords do not pay for it.
#[cold]
#[inline(never)]
fn serve_double(
    memory: &mut impl Memory,
    meter: &mut Meter,
    (core, last_fetch): (usize, &mut u32),
    now: u64,
    (board, index): (&mut Shell, usize),
) -> Result<bool, BoardError> {
    board.notice_doublewords()?;
    let (mut upper, words) = (board.upper_output(index), board.pins(index));
    let answered = answer(memory, meter, (core, last_fetch), now, words, |memory, access, pc| {
        let lanes = memory.access_double(core, now, access, upper, pc)?;
        upper = (lanes >> 32) as u32;
        Some(lanes as u32)
    });
    board.set_upper_input(index, upper);
    Ok(answered)
}

/// `ask` makes the data access, and gives the answer's lower word.
#[inline(always)]
fn answer<M: Memory>(
    memory: &mut M,
    meter: &mut Meter,
    (core, last_fetch): (usize, &mut u32),
    now: u64,
    (outputs, inputs): (&Outputs, &mut Inputs),
    ask: impl FnOnce(&mut M, &Access, u32) -> Option<u32>,
) -> bool {
    let Requests { fetch, access, pc } = pins::decode_requests(outputs);
    meter.enter(Zone::Model);
    let (mut data, mut fetched) = (None, None);
    if let Some(access) = &access {
        data = ask(memory, access, pc);
    }
    if let Some(addr) = fetch {
        *last_fetch = addr;
        fetched = memory.fetch(core, now, addr);
    }
    meter.enter(Zone::Adapter);
    *inputs = pins::encode_answers(fetched, data);
    fetched.is_some() || data.is_some()
}

/// Tells the memory what the cores have retired in cycle `now`, which every board has just run.
#[cold]
fn tell_retired(
    seats: &[Seat],
    boards: &mut [Shell],
    now: u64,
    memory: &mut impl Memory,
) -> Result<(), BoardError> {
    for (number, board) in boards.iter_mut().enumerate().filter(|(_, it)| it.features.has_rvfi) {
        let cores = (0..seats.len()).filter(|&core| seats[core].board == number);
        for (core, retired) in cores.zip(board.retired()?) {
            retired.iter().for_each(|retired| memory.retired(core, now, retired));
        }
    }
    Ok(())
}

/// Watches the pins of the boards that have just been served. Returns the next cycle that needs this.
#[cold]
#[inline(never)]
fn watch(seats: &mut [Seat], boards: &mut [Shell], now: u64) -> u64 {
    for seat in seats.iter_mut() {
        if boards[seat.board].time == now {
            seat.watch.see(now, boards[seat.board].pins(seat.index));
        }
    }
    seats.iter().map(|seat| seat.watch.from).min().unwrap_or(u64::MAX)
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

    fn upper_data(&self, core: usize) -> u32 {
        let seat = &self.seats[core];
        self.boards[seat.board].upper_output(seat.index)
    }

    fn set_pins(&mut self, core: usize, pins: Pins) -> Result<bool, BoardError> {
        let seat = &self.seats[core];
        self.boards[seat.board].set_pins(seat.index, pins)
    }

    /// A board is never blocked: only its clock can show that a core waits.
    fn run(&mut self, memory: &mut impl Memory, from: u64) -> Result<Progress, BoardError> {
        self.meter.enter(Zone::Adapter);
        let reached = match self.boards.len() {
            1 if !self.traces => self.run_one_board(memory),
            _ => self.run_boards(memory, from),
        };
        // For `upper_data`, which cannot ask the board.
        let reached = reached.and_then(|reached| {
            self.boards.iter_mut().try_for_each(Shell::notice_doublewords).map(|()| reached)
        });
        self.meter.enter(Zone::Model);
        Ok(Progress { reached: reached?, blocked: false })
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, BoardError> {
        let boards = self.boards.iter_mut().map(Shell::counters).collect::<Result<Vec<_>, _>>()?;
        Ok(self.seats.iter().map(|seat| boards[seat.board][seat.index]).collect())
    }
}
