//! Every core's accesses, held against a plain copy of memory and of the reservations.
//!
//! Cores run ahead of each other, so accesses are not heard in order of time. But those that
//! conflict on a line must be, or they would have taken effect in the wrong order. That is verified
//! too, and so nothing has to be kept for sorting.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use coreswap_emu::cache::protocol::Line;
use coreswap_emu::ports::{Access, AccessKind};
use coreswap_sim::Cycle;
use rustc_hash::FxHashMap;

use super::violation::{Breach, Loss};

/// A cycle and a core. Within a cycle, accesses take effect in the order of the cores.
type Turn = (Cycle, usize);

/// What is known of a doubleword: the bits that have been loaded or stored since the system wrote it.
#[derive(Clone, Copy, Default)]
struct Doubleword {
    lanes: u64,
    known: u64,
}

impl Doubleword {
    fn learn(&mut self, lanes: u64, bits: u64) {
        *self = Self { lanes: self.lanes & !bits | lanes & bits, known: self.known | bits };
    }
}

struct History {
    last_write: Turn,
    last_use: Turn,
    contents: Box<[Doubleword]>,
    /// The cores that have reserved it since another wrote it. Some may have moved on.
    reservers: Vec<usize>,
}

struct Records {
    line_size: u32,
    lines: FxHashMap<Line, History>,
    /// By core: the line that it may store to conditionally, or why there is none.
    reservations: Vec<Result<Line, Loss>>,
}

/// Clones share one record.
#[derive(Clone)]
pub struct Judge(Arc<Mutex<Records>>);

impl Judge {
    pub fn new(cores: usize, line_size: u32) -> Self {
        let reservations = vec![Err(Loss::NotReserved); cores];
        Self(Arc::new(Mutex::new(Records { line_size, lines: FxHashMap::default(), reservations })))
    }

    fn records(&self) -> MutexGuard<'_, Records> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Hears of an access to `line` that has just had this answer. `upper` is the upper word
    /// of a doubleword that it stores.
    pub fn access(
        &self,
        (cycle, core): Turn,
        line: Line,
        (access, upper): (&Access, u32),
        answer: u64,
    ) -> Result<(), Breach> {
        let (mut records, addr) = (self.records(), access.addr);
        let is_double = access.bytes == 0xff;
        if is_double && !addr.is_multiple_of(8) {
            return Err(Breach::Misaligned { core, addr });
        }
        if access.kind == AccessKind::StoreConditional {
            let held = std::mem::replace(&mut records.reservations[core], Err(Loss::NotReserved));
            if answer == 0 {
                return Ok(());
            }
            if held != Ok(line) {
                let loss = held.err().unwrap_or(Loss::NotReserved);
                return Err(Breach::NotAtomic { core, addr, loss });
            }
        }
        let history = records.history(line);
        let writes = matches!(access.kind, AccessKind::Store | AccessKind::StoreConditional);
        let (then, other) = if writes { history.last_use } else { history.last_write };
        if (then, other) > (cycle, core) {
            return Err(Breach::OutOfOrder { core, addr, other, then });
        }
        history.last_use = history.last_use.max((cycle, core));
        let held = &mut history.contents[(addr - line.addr) as usize / 8];
        let shift = 8 * (addr & 4);
        if writes {
            let enabled = std::array::from_fn(|byte| (access.bytes >> byte & 1) * 0xff);
            let data = u64::from(upper) << 32 | u64::from(access.data);
            held.learn(data << shift, u64::from_le_bytes(enabled) << shift);
            history.last_write = (cycle, core);
            records.end_others_reservations((cycle, core), line);
            return Ok(());
        }
        let port = if is_double { u64::MAX } else { u32::MAX.into() };
        let known = held.known >> shift & port;
        let expected = held.lanes >> shift & known | answer & !known;
        if answer != expected {
            return Err(Breach::WrongValue { core, addr, found: answer, expected });
        }
        held.learn(answer << shift, port << shift);
        if access.kind == AccessKind::LoadReserved {
            if !history.reservers.contains(&core) {
                history.reservers.push(core);
            }
            records.reservations[core] = Ok(line);
        }
        Ok(())
    }

    /// Hears that a core has gone to its mailbox, a device or the system.
    pub fn left_memory(&self, (cycle, core): Turn) {
        let reservation = &mut self.records().reservations[core];
        *reservation = reservation.and(Err(Loss::LeftMemory { cycle }));
    }

    /// Hears that a core whose accesses are not seen has given up a line that it wrote.
    pub fn written_unseen(&self, turn: Turn, line: Line) {
        let mut records = self.records();
        records.history(line).contents.fill(Doubleword::default());
        records.end_others_reservations(turn, line);
    }

    /// Hears that the system or a device has written or remapped some addresses, just before `cycle`.
    pub fn changed_by_system(&self, cycle: Cycle, space: u16, addrs: &Range<u32>) {
        let Records { line_size, lines, reservations } = &mut *self.records();
        let starts = addrs.start - addrs.start % *line_size..addrs.end;
        let changed = |line: &Line| line.space == space && starts.contains(&line.addr);
        for reservation in reservations.iter_mut().filter(|held| held.as_ref().is_ok_and(changed)) {
            *reservation = Err(Loss::WrittenBySystem { cycle });
        }
        if starts.len() / *line_size as usize > lines.len() {
            return lines.retain(|line, _| !changed(line));
        }
        for addr in starts.clone().step_by(*line_size as usize) {
            lines.remove(&Line { space, addr });
        }
    }
}

impl Records {
    fn history(&mut self, line: Line) -> &mut History {
        self.lines.entry(line).or_insert_with(|| History {
            last_write: (0, 0),
            last_use: (0, 0),
            contents: vec![Doubleword::default(); self.line_size as usize / 8].into(),
            reservers: Vec::new(),
        })
    }

    fn end_others_reservations(&mut self, (cycle, core): Turn, line: Line) {
        let Some(history) = self.lines.get_mut(&line) else { return };
        for other in history.reservers.extract_if(.., |other| *other != core) {
            if self.reservations[other] == Ok(line) {
                self.reservations[other] = Err(Loss::WrittenByCore { core, cycle });
            }
        }
    }
}
