//! The adapter for boards that hold their cores' L1 caches.
//!
//! Only the messages of the coherence protocol cross the link, each stamped with its cycle. The
//! lines that they are about go between the board and guest memory beside them.

mod events;
mod ledger;
mod reservations;
#[cfg(test)]
mod tests;
mod watch;
mod window;

use std::ops::Range;

use coreswap_emu::cache::protocol::{HomeResponse, Side};
use coreswap_emu::cache::{Counts, Uplink};
use coreswap_emu::isa::{Design, Features};
use coreswap_emu::memory::Space;
use coreswap_emu::ports::{Access, CoreCounters, Pins};
use reservations::Reservations;
use window::CachedBoard;

use crate::meter::{Meter, Zone};
use crate::{Board, BoardError, Setup, TimeSplit};

/// Hears what leaves the cores and their caches. Cores go by the model's numbers.
pub trait Listener: Uplink {
    /// Takes an access that was not to memory, or that memory forbade. The board has answered it
    /// if it was the firmware's to its mailbox. Any other waits for [`CachedAdapter::answer`].
    fn left_memory(&mut self, core: usize, now: u64, access: &Access, pc: u32);
    /// Likewise a doubleword, with the upper word that it stores. It waits for
    /// [`CachedAdapter::answer_double`]. The default leaves that word out.
    fn left_memory_double(&mut self, core: usize, now: u64, request: (&Access, u32), pc: u32) {
        self.left_memory(core, now, request.0, pc);
    }
}

/// The cores and caches of some boards.
///
/// Cores go by the model's numbers, and any but those of these boards makes a method panic.
pub struct CachedAdapter {
    boards: Vec<CachedBoard>,
    /// By the model's number for a core: its board, and its index there.
    seats: Vec<Option<(usize, usize)>>,
    meter: Meter,
}

impl CachedAdapter {
    /// Checks each board and resets its cores. `space` gives each core's memory.
    pub fn connect(
        boards: Vec<Board>,
        setup: &Setup,
        space: &dyn Fn(usize) -> Space,
    ) -> Result<Self, BoardError> {
        let mut seats = Vec::new();
        for (board, Board { cores, .. }) in boards.iter().enumerate() {
            for (index, &number) in cores.iter().enumerate() {
                seats.resize(seats.len().max(number + 1), None);
                seats[number] = Some((board, index));
            }
        }
        let boards = boards.into_iter().map(|board| CachedBoard::connect(board, setup, space));
        let boards = boards.collect::<Result<_, _>>()?;
        Ok(Self { boards, seats, meter: Meter::new(setup.metered) })
    }

    fn seat(&self, core: usize) -> (usize, usize) {
        self.seats[core].expect("a core of these boards")
    }

    /// The model's number for each core, rising.
    pub fn numbers(&self) -> Vec<usize> {
        (0..self.seats.len()).filter(|&core| self.seats[core].is_some()).collect()
    }

    /// Each core's number, and what its board says that it is.
    pub fn designs(&self) -> Vec<(usize, Design)> {
        let design = |core| (core, self.boards[self.seat(core).0].design);
        self.numbers().into_iter().map(design).collect()
    }

    /// Each core's number, and what it has beside its instructions.
    pub fn features(&self) -> Vec<(usize, Features)> {
        let of = |core| (core, self.boards[self.seat(core).0].features.clone());
        self.numbers().into_iter().map(of).collect()
    }

    /// What the user should hear before the run.
    pub fn notices(&self) -> Vec<String> {
        let doubtful =
            self.boards.iter().filter(|board| board.reservations == Reservations::Doubtful);
        let notice = |board: &CachedBoard| {
            format!(
                "board `{}` has the caches of an older shell, which can lose an atomic update when \
                 cores contend, and a recording cannot watch for that; to be sure, record with a \
                 rebuilt board or with `--l1 host`",
                board.name
            )
        };
        doubtful.map(notice).collect()
    }

    /// Takes a message that reaches its cache at the end of cycle `arrival`, which is not yet run.
    pub fn deliver(&mut self, arrival: u64, message: HomeResponse) {
        let (board, index) = self.seat(message.to.core.into());
        self.boards[board].deliver(arrival, index, message);
    }

    /// Answers the access that a core waits for, and replaces its mailbox, which is in lanes.
    pub fn answer(&mut self, core: usize, mailbox: impl Iterator<Item = u32>, lanes: u32) {
        self.answer_double(core, mailbox, lanes.into());
    }

    /// Likewise for an access of either width.
    pub fn answer_double(&mut self, core: usize, mailbox: impl Iterator<Item = u32>, lanes: u64) {
        let (board, index) = self.seat(core);
        self.boards[board].answer(index, mailbox, lanes);
    }

    /// Changes a core's pins from the cycle of the next run on, which no board may have passed. Returns
    /// false if the core has none.
    pub fn set_pins(&mut self, core: usize, pins: Pins) -> bool {
        let (board, index) = self.seat(core);
        self.boards[board].set_pins(index, pins)
    }

    /// For each core in the order of their numbers, its PC if it waits for an interrupt.
    pub fn sleepers(&mut self) -> Result<Vec<Option<u32>>, BoardError> {
        let boards = self.boards.iter_mut().map(CachedBoard::sleepers);
        let boards = boards.collect::<Result<Vec<_>, _>>()?;
        Ok(self.seats.iter().flatten().map(|&(board, index)| boards[board][index]).collect())
    }

    /// The next cycle for which to call [`CachedAdapter::run`], or `u64::MAX`.
    pub fn next_work(&self) -> u64 {
        self.boards.iter().map(CachedBoard::next_work).min().unwrap_or(u64::MAX)
    }

    /// Runs each board that has work in cycle `now` for a window, all at the same time.
    ///
    /// Every message that arrives before `horizon` must have been delivered, bar those that the
    /// cores are yet to cause, which take `lookahead` cycles at the least.
    pub fn run(
        &mut self,
        now: u64,
        horizon: u64,
        lookahead: u64,
        listener: &mut dyn Listener,
    ) -> Result<(), BoardError> {
        self.meter.enter(Zone::Adapter);
        let outcome = self.run_due(now, horizon, lookahead, listener);
        self.meter.enter(Zone::Model);
        outcome
    }

    fn run_due(
        &mut self,
        now: u64,
        horizon: u64,
        lookahead: u64,
        listener: &mut dyn Listener,
    ) -> Result<(), BoardError> {
        // A board minds its own messages, but another may send as soon as it has work.
        let (mut due, mut others) = (0, u64::MAX);
        for work in self.boards.iter().map(CachedBoard::next_work) {
            due += usize::from(work <= now);
            others = others.min(if work > now { work } else { u64::MAX });
        }
        let others = if due > 1 { now } else { others };
        let limit = horizon.min(others.saturating_add(lookahead));
        for board in self.boards.iter_mut().filter(|board| board.next_work() <= now) {
            board.start_window(now, limit, lookahead, &mut self.meter)?;
        }
        let meter = &mut self.meter;
        self.boards.iter_mut().try_for_each(|board| board.finish_window(now, listener, meter))
    }

    /// Brings guest memory and [`CachedAdapter::counts`] up to date with the caches, in no
    /// simulated time. Until the next run, the host may then read and write that memory.
    pub fn collect(&mut self) -> Result<(), BoardError> {
        let meter = &mut self.meter;
        meter.enter(Zone::Adapter);
        let outcome = (self.boards.iter_mut().try_for_each(|board| board.start_collecting(meter)))
            .and_then(|()| {
                self.boards.iter_mut().try_for_each(|board| board.finish_collecting(meter))
            });
        meter.enter(Zone::Model);
        outcome
    }

    /// Notices that the host, since collecting, has changed the contents or the rights of `addrs`
    /// in the space with this id. Reservations on them are lost.
    pub fn refresh(&mut self, space: u16, addrs: &Range<u32>) {
        self.boards.iter_mut().for_each(|board| board.refresh(space, addrs));
    }

    /// A cache's counters. Its accesses and failed stores are as of the last collection.
    pub fn counts(&self, core: usize, side: Side) -> Counts {
        let (board, index) = self.seat(core);
        self.boards[board].cores[index].l1s[side as usize].counts
    }

    /// Every core's counters, in the order of their numbers.
    pub fn counters(&mut self) -> Result<Vec<CoreCounters>, BoardError> {
        let boards = self.boards.iter_mut().map(CachedBoard::counters);
        let boards = boards.collect::<Result<Vec<_>, _>>()?;
        Ok(self.seats.iter().flatten().map(|&(board, index)| boards[board][index]).collect())
    }

    /// The round trips since reset, summed over the boards.
    pub fn round_trips(&self) -> u64 {
        self.boards.iter().map(|board| board.round_trips).sum()
    }

    /// The frames that had to be sent again, summed over the boards.
    pub fn retries(&self) -> u64 {
        self.boards.iter().map(|board| board.driver.retries()).sum()
    }

    /// The time in drivers and in the adapter so far; zero unless metered.
    pub fn time_split(&mut self) -> TimeSplit {
        self.meter.split()
    }
}
