//! The snoop filter: exactly which L1s hold each line.
//!
//! Nearly every line has one holder, so a line is two bytes in a table that is laid out like guest
//! memory. A hash map of all lines would miss the host's caches on every look-up.

use rustc_hash::FxHashMap;

use super::protocol::{Agent, Line, Side};

const CHUNK_LINES: usize = 2048;

/// An entry is one of these, or else a sole holder's number plus one.
const NOBODY: u16 = 0;
const SEVERAL: u16 = u16::MAX;

pub struct Filter {
    line_shift: u32,
    /// Chunks are made when first needed.
    chunks: Vec<[u16; CHUNK_LINES]>,
    /// By address space and then by address: a chunk's place, plus one.
    tables: Vec<Vec<u32>>,
    /// The space and number of the last chunk that was used, and its place.
    last: (Option<(u16, usize)>, usize),
    /// The holders of lines marked `SEVERAL`, in the order in which they came. Never iterated.
    shared: FxHashMap<Line, Vec<Agent>>,
}

fn entry_for(agent: Agent) -> u16 {
    2 * agent.core + u16::from(agent.side == Side::Data) + 1
}

fn agent_in(entry: u16) -> Agent {
    let side = if entry.is_multiple_of(2) { Side::Data } else { Side::Instruction };
    Agent { core: (entry - 1) / 2, side }
}

impl Filter {
    pub fn new(line_size: u32) -> Self {
        Self {
            line_shift: line_size.trailing_zeros(),
            chunks: Vec::new(),
            tables: Vec::new(),
            last: (None, 0),
            shared: FxHashMap::default(),
        }
    }

    #[inline]
    fn entry(&mut self, line: Line) -> &mut u16 {
        let index = (line.addr >> self.line_shift) as usize;
        let chunk = (line.space, index / CHUNK_LINES);
        if self.last.0 != Some(chunk) {
            self.last = (Some(chunk), self.place(chunk));
        }
        &mut self.chunks[self.last.1][index % CHUNK_LINES]
    }

    fn place(&mut self, (space, number): (u16, usize)) -> usize {
        match self.tables.get(usize::from(space)).and_then(|table| table.get(number)) {
            Some(&place @ 1..) => place as usize - 1,
            _ => self.add_chunk(space.into(), number),
        }
    }

    #[cold]
    fn add_chunk(&mut self, space: usize, number: usize) -> usize {
        self.tables.resize(self.tables.len().max(space + 1), Vec::new());
        let table = &mut self.tables[space];
        table.resize(table.len().max(number + 1), 0);
        self.chunks.push([NOBODY; CHUNK_LINES]);
        table[number] = self.chunks.len() as u32;
        self.chunks.len() - 1
    }

    /// Calls `visit` with the line's holders.
    #[inline]
    pub fn with_holders<R>(&mut self, line: Line, visit: impl FnOnce(&[Agent]) -> R) -> R {
        match *self.entry(line) {
            NOBODY => visit(&[]),
            SEVERAL => visit(&self.shared[&line]),
            sole => visit(&[agent_in(sole)]),
        }
    }

    /// Adds a holder that is not one yet.
    #[inline]
    pub fn add(&mut self, line: Line, agent: Agent) {
        let entry = self.entry(line);
        match std::mem::replace(entry, SEVERAL) {
            NOBODY => *entry = entry_for(agent),
            SEVERAL => self.shared.entry(line).or_default().push(agent),
            sole => _ = self.shared.insert(line, vec![agent_in(sole), agent]),
        }
    }

    /// Drops the holders that `keep` refuses.
    #[inline]
    pub fn retain(&mut self, line: Line, keep: impl Fn(Agent) -> bool) {
        let entry = self.entry(line);
        match *entry {
            NOBODY => {}
            SEVERAL => {
                let holders = self.shared.entry(line).or_default();
                holders.retain(|&agent| keep(agent));
                if holders.is_empty() {
                    self.shared.remove(&line);
                    *self.entry(line) = NOBODY;
                }
            }
            sole if keep(agent_in(sole)) => {}
            _ => *entry = NOBODY,
        }
    }

    /// Whether the line's one holder may write it. That ends when a second holder comes.
    #[inline]
    pub fn is_owned(&mut self, line: Line) -> bool {
        let entry = *self.entry(line);
        entry != NOBODY && entry != SEVERAL && agent_in(entry).side == Side::Data
    }

    /// Makes `agent` the only holder.
    #[inline]
    pub fn give(&mut self, line: Line, agent: Agent) {
        if std::mem::replace(self.entry(line), entry_for(agent)) == SEVERAL {
            self.shared.remove(&line);
        }
    }
}
