//! A device in Verilog, on a board.
//!
//! What its registers hold at the end of a cycle counts as done in that cycle, as a device in Rust
//! would have done it. The board runs ahead while nothing can reach it, up to the first cycle that
//! changes an output, and that change waits here until its cycle comes. A device that cannot act
//! alone falls behind instead, and catches up at its next access.

use coreswap_adapters::{DeviceAdapter, MemoryAccess};
use coreswap_emu::isa::Arch;
use coreswap_sim::{Cycle, NEVER};

use super::error::VerilogError;
use super::queue::{AccessQueue, Word};
use super::{Context, Transfer};
use crate::l1_subsystem::DeviceAnswer;

pub struct VerilogDevice {
    pub board: DeviceAdapter,
    arch: Arch,
    max_wait: Cycle,
    /// The word on its bus, and the cycle by which it must have answered.
    serving: Option<(Word, Cycle)>,
    /// Its request to memory, and how many transfers of that are under way.
    asked: Option<(MemoryAccess, usize)>,
}

impl VerilogDevice {
    pub fn new(board: DeviceAdapter, arch: Arch, max_wait: Cycle) -> Self {
        Self { board, arch, max_wait, serving: None, asked: None }
    }

    /// Whether it will do nothing from cycle `now` on, unless something reaches it.
    pub fn is_at_rest(&self, now: Cycle) -> bool {
        self.board.time() <= now && !self.needs_clock()
    }

    /// The next cycle after `now` in which to call [`VerilogDevice::cycle`].
    pub fn next_cycle(&self, now: Cycle, queue: &AccessQueue) -> Cycle {
        match self.board.time() {
            time if time > now + 1 && self.board.has_news() => time - 1,
            time if self.needs_clock() || !queue.is_empty() => time.max(now + 1),
            _ => NEVER,
        }
    }

    pub fn transferred(&mut self, Transfer { mut data, is_write, .. }: Transfer) {
        let Some((_, left)) = &mut self.asked else { return };
        *left -= 1;
        if let Some((access, _)) = self.asked.take_if(|(_, left)| *left == 0) {
            if access.bytes.is_some() && self.arch.is_big_endian() {
                data.reverse();
            }
            self.board.answer_memory(if is_write { &[] } else { &data });
        }
    }

    /// Does its part of the current cycle. Nothing new can reach it before `quiet_until`.
    pub fn cycle(
        &mut self,
        quiet_until: Cycle,
        queue: &mut AccessQueue,
        context: &mut Context,
    ) -> Result<Option<DeviceAnswer>, VerilogError> {
        let now = context.now;
        if self.board.time() <= now {
            self.clock(now, quiet_until, queue)?;
        }
        if self.board.time() > now + 1 {
            return Ok(None);
        }
        context.set_interrupt(self.board.interrupts());
        match (self.board.memory_access()?, &self.asked) {
            (Some(access), None) => self.asked = Some(self.start(access, context)),
            (access, Some((earlier, _))) if access.as_ref() != Some(earlier) => {
                return Err(VerilogError::Withdrawn(now));
            }
            _ => {}
        }
        let answer = self.board.answer();
        let Some(((word, _), value)) = self.serving.take_if(|_| answer.is_some()).zip(answer)
        else {
            return Ok(None);
        };
        if self.board.is_refusal() {
            return Err(VerilogError::Refused { cycle: now, access: word.to_string() });
        }
        Ok(queue.end_word(self.arch.swap_lanes(value) & word.access.mask()))
    }

    fn needs_clock(&self) -> bool {
        self.board.is_addressed() || self.board.acts_alone() && !self.board.is_idle()
    }

    fn clock(
        &mut self,
        now: Cycle,
        quiet_until: Cycle,
        queue: &mut AccessQueue,
    ) -> Result<(), VerilogError> {
        if self.serving.is_none()
            && let Some(word @ Word { access, .. }) = queue.begin_word()
        {
            let value = self.arch.swap_lanes(access.data & access.mask());
            let store = access.kind.writes().then_some(value);
            self.board.access(access.addr & !3, self.swap_enables(access.bytes), store);
            self.serving = Some((word, now.saturating_add(self.max_wait)));
        }
        let until = match self.serving {
            Some((word, deadline)) if deadline <= now => {
                let (access, waited) = (word.to_string(), self.max_wait);
                return Err(VerilogError::Silent { cycle: now, access, waited });
            }
            // Other accesses wait for this one, so only memory could change an input.
            Some((_, deadline)) if self.asked.is_none() => deadline,
            Some((_, deadline)) => deadline.min(quiet_until),
            None => quiet_until,
        };
        if self.needs_clock() {
            self.board.run(now, until)?;
        }
        Ok(())
    }

    /// Asks for the transfers that make up `access`, and returns it with their number.
    fn start(&self, access: MemoryAccess, context: &mut Context) -> (MemoryAccess, usize) {
        let before = context.asked.len();
        match (&access.data, access.bytes) {
            (None, _) => context.read_memory(access.addr, access.len),
            (Some(data), None) => context.write_memory(access.addr, data.clone()),
            (Some(_), Some(0)) => context.write_memory(access.addr, Vec::new()),
            (Some(word), Some(bytes)) => {
                let mut lanes: Vec<_> = (0..).zip(word.iter().copied()).collect();
                if self.arch.is_big_endian() {
                    lanes = (0..).zip(word.iter().copied().rev()).collect();
                }
                lanes.retain(|(at, _)| self.swap_enables(bytes) >> at & 1 != 0);
                // A transfer has no gaps.
                for run in lanes.chunk_by(|a, b| a.0 + 1 == b.0) {
                    let data = run.iter().map(|&(_, byte)| byte).collect();
                    context.write_memory(access.addr + run[0].0, data);
                }
            }
        }
        (access, context.asked.len() - before)
    }

    /// A bus carries a word as a number, so its byte enables go by significance and not by address.
    fn swap_enables(&self, bytes: u8) -> u8 {
        if self.arch.is_big_endian() { bytes.reverse_bits() >> 4 } else { bytes }
    }
}
