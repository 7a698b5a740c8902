//! Watching cores whose caches are on their board, by their misses and by the board's postscript.

use std::sync::Arc;

use coreswap_emu::cache::protocol::Side;
use coreswap_emu::isa::Design;
use coreswap_emu::sampling::{Place, Sighting, Watcher};

use super::CachedAdapter;
use super::ledger::Core;
use crate::adapter::watch::{Footprints, Reporter};
use crate::postscript::Reader;

impl CachedAdapter {
    /// Tells `watcher` of the cores. It must come before the first run.
    pub fn watch(&mut self, watcher: &Arc<dyn Watcher>) {
        for board in &mut self.boards {
            for core in &mut board.cores {
                let reporter = Reporter { watcher: Arc::clone(watcher), core: core.number };
                let footprints = Footprints::new(reporter, Place::Line);
                core.watch =
                    Some(CoreWatch { footprints, is_rtl: board.design != Design::InOrder });
            }
        }
    }

    /// Where a core that is [watched](CachedAdapter::watch) was at the end of its last window.
    pub fn place(&self, core: usize) -> Place {
        let (board, index) = self.seat(core);
        let board = &self.boards[board];
        match (board.postscript.pcs.get(index), &board.cores[index].watch) {
            (Some(&pc), _) => Place::Pc(pc),
            (_, Some(watch)) => watch.footprints.place(),
            _ => Place::Unknown,
        }
    }
}

pub struct CoreWatch {
    footprints: Footprints,
    is_rtl: bool,
}

impl Core {
    /// Takes a miss, or with no side, a request to the system.
    pub fn note_request(&mut self, now: u64, addr: u32, side: Option<Side>) {
        if let Some(CoreWatch { footprints, .. }) = &mut self.watch {
            footprints.stir(now);
            footprints.request(now, addr, side == Some(Side::Instruction));
        }
    }

    /// Adds the words of a line of `size` bytes, as one of its caches is to have them.
    pub fn add_words(&self, side: Side, (line, size): (u32, u32), words: &mut Vec<u32>) {
        let addrs = (0..size).step_by(4).map(|offset| line + offset);
        match &self.watch {
            Some(CoreWatch { footprints, is_rtl: true }) if side == Side::Instruction => {
                let watcher = &footprints.reporter.watcher;
                words.extend(
                    addrs.map(|at| watcher.instruction(self.number, at, self.space.load(at))),
                );
            }
            _ => words.extend(addrs.map(|at| self.space.load(at))),
        }
    }
}

/// Takes the words after the log of a board of in-order cores.
pub fn read_postscript(reader: &mut Reader, words: &[u32], cores: &[Core]) {
    reader.read(words, cores.len(), |index, end, spin| {
        if let Some(watch) = &cores[index].watch {
            watch.footprints.reporter.tell(end, Sighting::Spins(spin));
        }
    });
}

/// Takes note that a board of cores in Verilog has run every cycle before `now`.
pub fn pass(cores: &mut [Core], now: u64) {
    cores.iter_mut().filter_map(|core| core.watch.as_mut()).for_each(|it| it.footprints.pass(now));
}
