//! An emulated board's window of cycles, and the events in it.

use coreswap_emu::cache::Uplink;
use coreswap_emu::cache::protocol::{Agent, L1Request, L1RequestKind, Line, State};
use coreswap_hdl::{begin_bit, event, message_bit};

use super::lines::Lines;
use crate::message::{Message, field};

/// What a cache has said, and the log has yet to take in.
enum Note {
    Sent(L1Request),
    Changed(u32, State),
}

#[derive(Default)]
pub struct Log {
    pub words: Vec<u32>,
    /// The window's first cycle.
    pub start: u64,
    /// The first cycle that it may not run.
    pub end: u64,
    grace: u64,
    room: usize,
    notes: Vec<Note>,
}

impl Log {
    /// Writes `BEGIN`.
    pub fn begin(&mut self, now: u64, terms: u32) {
        self.words.clear();
        (self.start, self.end) = (now, u64::MAX);
        self.grace = field(terms, begin_bit::GRACE).into();
        self.room = field(terms, begin_bit::ROOM) as usize;
    }

    pub fn is_full(&self) -> bool {
        self.words.len() > self.room
    }

    /// Adds an event to the last of the cycles before `after`.
    pub fn add(&mut self, after: u64, message: Message, addr: u32, rest: &[u32]) {
        self.words.extend([message.with(message_bit::STAMP, (after - self.start) as u32).0, addr]);
        self.words.extend(rest);
        if self.is_full() {
            self.end = self.end.min(after);
        }
    }

    /// Notes that the last of the cycles before `after` has sent something.
    pub fn sent(&mut self, after: u64) {
        self.end = self.end.min(after + self.grace);
    }

    /// Turns what the cache with these `lines` has just said into events.
    #[inline]
    pub fn take_notes(&mut self, after: u64, lines: &mut Lines) {
        let mut notes = std::mem::take(&mut self.notes);
        for note in notes.drain(..) {
            match note {
                Note::Sent(message) => self.add_sent(after, message, lines),
                Note::Changed(line, state) => {
                    lines.find(line).into_iter().for_each(|slot| lines.slots[slot].state = state);
                }
            }
        }
        self.notes = notes;
    }

    fn add_sent(
        &mut self,
        after: u64,
        L1Request { from, line, kind }: L1Request,
        lines: &mut Lines,
    ) {
        self.sent(after);
        let about = |code| Message::new(code, from.core.into()).on(from.side);
        let slot = lines.find(line.addr);
        let message = match kind {
            L1RequestKind::Get { exclusive, .. } => about(event::GET).flagged(exclusive),
            L1RequestKind::WriteBack => about(event::EVICTED).flagged(true),
            L1RequestKind::Ack { dirty } => {
                let left = slot.map_or(State::Invalid, |slot| lines.slots[slot].state);
                about(event::ACK).flagged(dirty).in_state(left)
            }
        };
        let data = slot.filter(|_| kind.carries_data()).map_or(&mut [][..], |slot| {
            lines.slots[slot].changed = false;
            lines.words(slot)
        });
        self.add(after, message, line.addr, data);
        if let L1RequestKind::Get { dropped: Some(victim), .. } = kind {
            self.add(after, about(event::EVICTED), victim, &[]);
        }
    }
}

impl Uplink for Log {
    fn tell_home(&mut self, _now: u64, message: L1Request) {
        self.notes.push(Note::Sent(message));
    }

    fn changed(&mut self, _now: u64, _agent: Agent, line: Line, state: State) {
        self.notes.push(Note::Changed(line.addr, state));
    }
}
