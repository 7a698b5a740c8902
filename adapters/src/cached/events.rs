//! Reading a board's log. Nothing in it is trusted to make sense.

use std::ops::Range;

use coreswap_emu::cache::protocol::{L1Request, L1RequestKind, State};
use coreswap_emu::mailbox::{DOORBELL, FIRMWARE, MAILBOX};
use coreswap_emu::ports::{Access, AccessKind, UNKNOWN_PC};
use coreswap_hdl::{event, message_bit};

use super::Listener;
use super::ledger::Core;
use crate::Problem;
use crate::adapter::alarms;
use crate::message::{ACCESS_KINDS, Message};

const OUT_OF_TURN: Problem = Problem::BadLog("has an event that no cache could have at that point");

/// The rest of a log.
pub struct Events<'a> {
    pub words: &'a [u32],
    pub line_words: usize,
}

impl<'a> Events<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u32], Problem> {
        self.words.split_off(..count).ok_or(Problem::BadLog("ends in the middle of an event"))
    }

    fn next(&mut self) -> Result<(Message, u32), Problem> {
        self.take(2).map(|words| (Message(words[0]), words[1]))
    }

    /// The next event, with the upper word if it is about a doubleword.
    fn next_with_upper(&mut self) -> Result<(Message, u32, Option<u32>), Problem> {
        let (first, word) = self.next()?;
        if first.code() != event::UPPER {
            return Ok((first, word, None));
        }
        let (message, addr) = self.next()?;
        let fits = message.code() >= event::MAILBOX && addr.is_multiple_of(8);
        fits.then_some((message, addr, Some(word))).ok_or(OUT_OF_TURN)
    }

    /// Takes in the log of a collection.
    pub fn collect(mut self, cores: &[Core]) -> Result<(), Problem> {
        while !self.words.is_empty() {
            let (message, line) = self.next()?;
            let holds = |core: &&Core| core.l1s[message.side() as usize].held.contains_key(&line);
            let core = cores.get(message.core()).filter(holds);
            let core = core.filter(|_| message.code() == event::CHANGED).ok_or(OUT_OF_TURN)?;
            core.write_line(line, self.take(self.line_words)?);
        }
        Ok(())
    }

    /// Takes in the log of a window that began at `start`, and whose events are within `cycles`.
    /// An error comes with its cycle.
    pub fn follow(
        mut self,
        start: u64,
        cycles: Range<u64>,
        cores: &mut [Core],
        listener: &mut dyn Listener,
    ) -> Result<(), (u64, Problem)> {
        while !self.words.is_empty() {
            let (message, addr, upper) =
                self.next_with_upper().map_err(|problem| (start, problem))?;
            let now = (start + u64::from(message.get(message_bit::STAMP))).wrapping_sub(1);
            let core = cores.get_mut(message.core()).filter(|_| cycles.contains(&now));
            let core = core.ok_or((start, Problem::BadLog("names a wrong core or cycle")))?;
            if matches!(message.code(), event::GET | event::CALL..) {
                core.note_request(
                    now,
                    addr,
                    (message.code() == event::GET).then(|| message.side()),
                );
            }
            let followed = match message.code() {
                event::ALARM | event::MAILBOX.. => {
                    self.of_core(now, message, (addr, upper), core, listener)
                }
                _ => self.of_cache(now, message, addr, core, listener),
            };
            followed.map_err(|problem| (now, problem))?;
        }
        Ok(())
    }

    fn of_cache(
        &mut self,
        now: u64,
        message: Message,
        addr: u32,
        core: &mut Core,
        listener: &mut dyn Listener,
    ) -> Result<(), Problem> {
        if !addr.is_multiple_of(4 * self.line_words as u32) {
            return Err(OUT_OF_TURN);
        }
        let (from, line) = (core.agent(message.side()), core.line(addr));
        let ledger = &mut core.l1s[from.side as usize];
        let held = ledger.held.get(&addr).copied().unwrap_or(State::Invalid);
        match (message.code(), ledger.missed_at) {
            (event::GET, None) => {
                ledger.missed_at = Some(now);
                match held {
                    State::Invalid => ledger.counts.misses += 1,
                    _ => ledger.counts.upgrades += 1,
                }
                let evicts = |&next: &u32| Message(next).code() == event::EVICTED;
                let victim = self.words.first().is_some_and(evicts).then(|| self.next());
                let victim = victim.transpose()?.map(|(evicted, victim)| (victim, evicted.flag()));
                let dropped = victim.and_then(|(victim, dirty)| (!dirty).then_some(victim));
                let kind = L1RequestKind::Get { exclusive: message.flag(), dropped };
                listener.tell_home(now, L1Request { from, line, kind });
                if let Some((victim, dirty)) = victim {
                    ledger.held.remove(&victim).ok_or(OUT_OF_TURN)?;
                    ledger.counts.writebacks += u64::from(dirty);
                    let line = core.line(victim);
                    if dirty {
                        core.write_line(victim, self.take(self.line_words)?);
                        listener.tell_home(
                            now,
                            L1Request { from, line, kind: L1RequestKind::WriteBack },
                        );
                    }
                    listener.changed(now, from, line, State::Invalid);
                }
            }
            (event::FILLED, Some(sent)) => {
                ledger.missed_at = None;
                ledger.counts.miss_cycles += (now + 1).checked_sub(sent).ok_or(OUT_OF_TURN)?;
                ledger.held.insert(addr, message.state());
                listener.changed(now, from, line, message.state());
            }
            (event::ACK, _) => {
                let (left, dirty) = (message.state(), message.flag());
                let snoop = ledger.snoops.iter().position(|&snooped| snooped == addr);
                ledger.snoops.swap_remove(
                    snoop.filter(|_| !dirty || held >= State::Exclusive).ok_or(OUT_OF_TURN)?,
                );
                if left < held {
                    ledger.counts.invalidations += u64::from(left == State::Invalid);
                    match left {
                        State::Invalid => ledger.held.remove(&addr),
                        _ => ledger.held.insert(addr, left),
                    };
                    listener.changed(now, from, line, left);
                }
                if dirty {
                    core.write_line(addr, self.take(self.line_words)?);
                }
                listener
                    .tell_home(now, L1Request { from, line, kind: L1RequestKind::Ack { dirty } });
            }
            _ => return Err(OUT_OF_TURN),
        }
        Ok(())
    }

    fn of_core(
        &mut self,
        now: u64,
        message: Message,
        (addr, upper): (u32, Option<u32>),
        core: &mut Core,
        listener: &mut dyn Listener,
    ) -> Result<(), Problem> {
        let kind = ACCESS_KINDS[message.code() as usize % 4];
        let bytes = if upper.is_some() { 0xff } else { message.get(message_bit::BYTES) as u8 };
        let access = |data| Access { kind, bytes, addr, data };
        let (access, pc) = match (message.code(), message.get(message_bit::FAULT)) {
            (event::ALARM, 0) => (Access::halt(addr), UNKNOWN_PC),
            (event::ALARM, code) => {
                return Err(alarms::broken_protocol(core.number, message.side(), code));
            }
            (event::CALL.., _) => self.take(2).map(|words| (access(words[0]), words[1]))?,
            _ if (MAILBOX..DOORBELL).contains(&addr) => {
                let access = access(self.take(kind.writes().into())?.first().copied().unwrap_or(0));
                if kind == AccessKind::Store {
                    let words = &mut core.mailbox[(addr - MAILBOX) as usize / 4..];
                    words[0] = words[0] & !access.mask() | access.data & access.mask();
                    upper.into_iter().for_each(|upper| words[1] = upper);
                }
                (access, FIRMWARE)
            }
            _ => return Err(OUT_OF_TURN),
        };
        core.asks_double = upper.is_some();
        match upper {
            Some(upper) => listener.left_memory_double(core.number, now, (&access, upper), pc),
            None => listener.left_memory(core.number, now, &access, pc),
        }
        Ok(())
    }
}
