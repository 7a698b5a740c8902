//! What the host knows of a core on a board, from its events.

use std::ops::Range;

use coreswap_emu::cache::Counts;
use coreswap_emu::cache::protocol::{Agent, Line, Side, State};
use coreswap_emu::mailbox::WORDS;
use coreswap_emu::memory::Space;
use coreswap_hdl::tallies;
use rustc_hash::FxHashMap;

/// One cache.
#[derive(Default)]
pub struct Ledger {
    /// Its lines. One that is exclusive here may be modified there.
    pub held: FxHashMap<u32, State>,
    /// When the open miss was sent.
    pub missed_at: Option<u64>,
    /// The lines of the snoops that it has been given, and has not answered.
    pub snoops: Vec<u32>,
    pub counts: Counts,
}

impl Ledger {
    /// The lines held among `addrs`, which starts at a line, in rising order.
    pub fn held_within(&self, addrs: Range<u32>, line_size: u32) -> Vec<u32> {
        let lines = addrs.clone().step_by(line_size as usize);
        if lines.len() <= self.held.len() {
            return lines.filter(|line| self.held.contains_key(line)).collect();
        }
        let mut found: Vec<_> = self.held.keys().copied().filter(|at| addrs.contains(at)).collect();
        found.sort_unstable();
        found
    }
}

pub struct Core {
    /// The model's number for it.
    pub number: usize,
    pub space: Space,
    /// By [`Side`].
    pub l1s: [Ledger; 2],
    /// What the board's mailbox holds, or will once it has had the commands that wait.
    pub mailbox: Box<[u32; WORDS]>,
    /// Whether its last access that left memory was to a doubleword.
    pub asks_double: bool,
    /// The reserved line, as of the last collection.
    pub reservation: Option<u32>,
    pub watch: Option<super::watch::CoreWatch>,
}

impl Core {
    pub fn new(number: usize, space: Space) -> Self {
        let (l1s, mailbox) = (Default::default(), Box::new([0; WORDS]));
        Self { number, space, l1s, mailbox, asks_double: false, reservation: None, watch: None }
    }

    pub fn agent(&self, side: Side) -> Agent {
        Agent { core: self.number as u16, side }
    }

    pub fn line(&self, addr: u32) -> Line {
        Line { space: self.space.id(), addr }
    }

    /// Writes a line that came off the board to guest memory.
    pub fn write_line(&self, line: u32, words: &[u32]) {
        for (offset, &lanes) in (0..).step_by(4).zip(words) {
            self.space.store(line + offset, lanes, !0);
        }
    }

    /// Takes in its tally words, which have wrapped once at most since the last time.
    pub fn tally(&mut self, words: &[u32; tallies::WORDS]) {
        let counts = &mut self.l1s[Side::Data as usize].counts;
        for (count, low) in [
            (&mut counts.accesses, words[tallies::ACCESSES]),
            (&mut counts.failed_stores, words[tallies::FAILED_STORES]),
        ] {
            *count += u64::from(low.wrapping_sub(*count as u32));
        }
        self.reservation = words[tallies::RESERVATION].checked_sub(1);
    }
}
