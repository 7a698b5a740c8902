//! The L1 caches and mailboxes of an emulated board, behind their registers.

use coreswap_emu::cache::protocol::{Agent, HomeResponse, HomeResponseKind, Line, Side, State};
use coreswap_emu::cache::{Contents, L1, Refusal, Shape};
use coreswap_emu::mailbox::{DOORBELL, FIRMWARE, MAILBOX, WORDS};
use coreswap_emu::memory::Rights;
use coreswap_emu::ports::{Access, AccessKind, Fetched, Memory, Progress};
use coreswap_hdl::{Caches, address, command, event, message_bit, progress_bit, register, tallies};

use super::lines::Lines;
use super::log::Log;
use crate::message::{Message, field, in_field};
use crate::{Batch, Operation};

/// Skipping stops here, which leaves time to count on.
const LAST_SKIP: u64 = u64::MAX << 32;
const LAST_DATA: u16 = register::DATA + 0xff;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Call {
    None,
    Waiting,
    Answered,
}

/// What stands beside one core.
struct PrivateCaches {
    /// By [`Side`].
    l1s: [L1<Lines>; 2],
    /// The mailbox in lanes, and then the two words of the answer to a call.
    mailbox: Box<[u32; WORDS + 2]>,
    call: Call,
}

/// What a command's data goes to.
#[derive(Clone, Copy)]
enum Target {
    Line(Side, usize),
    Mailbox,
}

pub struct BoardCaches {
    shape: Caches,
    cores: Vec<PrivateCaches>,
    log: Log,
    /// The first cycle not run.
    now: u64,
    /// The first cycle that the cores may not run without a look at the above.
    pause: u64,
    /// No snoop is put off to the end of an earlier cycle.
    deferred_until: u64,
    /// Every core waits for an answer.
    blocked: bool,
    /// Whether the last `UNTIL` was reached.
    obeying: bool,
    skip_low: u32,
    address: u32,
    /// The core, the target and the word there.
    cursor: Option<(usize, Target, usize)>,
}

impl BoardCaches {
    pub fn new(shape: Caches, cores: usize) -> Self {
        let private = |core| {
            let l1 = |side, size, ways| {
                let shape = Shape { size, ways, line_size: shape.line_size };
                L1::new(Agent { core, side }, shape, Lines::new(shape))
            };
            let instruction = l1(Side::Instruction, shape.l1i_size, shape.l1i_ways);
            let l1s = [instruction, l1(Side::Data, shape.l1d_size, shape.l1d_ways)];
            PrivateCaches { l1s, mailbox: Box::new([0; _]), call: Call::None }
        };
        Self {
            shape,
            cores: (0..cores as u16).map(private).collect(),
            log: Log::default(),
            now: 0,
            pause: 0,
            deferred_until: u64::MAX,
            blocked: false,
            obeying: false,
            skip_low: 0,
            address: 0,
            cursor: None,
        }
    }

    pub fn shape(&self) -> Caches {
        self.shape
    }

    /// Writes `UNTIL`. `cores` is as [`Cores::run`](coreswap_emu::ports::Cores::run). Returns the
    /// first cycle not run.
    pub fn run<E>(
        &mut self,
        until: u32,
        mut cores: impl FnMut(&mut Self, u64) -> Result<Progress, E>,
    ) -> Result<u64, E> {
        let until = self.log.start.saturating_add(field(until, progress_bit::RAN).into());
        while self.now < until.min(self.log.end) {
            self.pause = until.min(self.deferred_until.saturating_add(1));
            if self.blocked {
                self.now = self.limit();
            } else {
                let progress = cores(self, self.now)?;
                (self.now, self.blocked) = (progress.reached, progress.blocked);
            }
            if self.deferred_until < self.now {
                self.answer_deferred();
            }
        }
        (self.obeying, self.cursor) = (self.now == until, None);
        Ok(self.now)
    }

    /// Performs the writes in a batch. Returns the first cycle not run.
    pub fn perform<E>(
        &mut self,
        batch: &Batch,
        mut cores: impl FnMut(&mut Self, u64) -> Result<Progress, E>,
    ) -> Result<u64, E> {
        for operation in batch.operations() {
            let Operation::Write(first, values) = operation else { continue };
            for (address, &value) in (first..).zip(values) {
                match address {
                    register::UNTIL => _ = self.run(value, &mut cores)?,
                    _ => self.write(address, value),
                }
            }
        }
        Ok(self.now)
    }

    fn answer_deferred(&mut self) {
        (self.deferred_until, self.blocked) = (u64::MAX, false);
        for PrivateCaches { l1s: [_, data], .. } in &mut self.cores {
            if data.deferred_until() < self.now {
                data.answer_deferred(self.now - 1, &mut self.log);
                self.log.take_notes(self.now, data.contents());
            }
            self.deferred_until = self.deferred_until.min(data.deferred_until());
        }
    }

    /// Writes any register but `UNTIL`.
    pub fn write(&mut self, address: u16, value: u32) {
        match address {
            register::SKIP_LOW => self.skip_low = value,
            register::SKIP_HIGH if self.is_idle() => {
                let cycles = u64::from(value) << 32 | u64::from(self.skip_low);
                self.now += cycles.min(LAST_SKIP.saturating_sub(self.now));
            }
            register::BEGIN => {
                self.log.begin(self.now, value);
                (self.obeying, self.cursor) = (true, None);
            }
            register::ADDRESS => self.address = value,
            register::COMMAND if self.obeying => self.cursor = self.obey(Message(value)),
            register::DATA..=LAST_DATA => {
                let Some((core, target, at)) = &mut self.cursor else { return };
                let private = &mut self.cores[*core];
                let words = match *target {
                    Target::Line(side, slot) => private.l1s[side as usize].contents().words(slot),
                    Target::Mailbox => private.mailbox.as_mut_slice(),
                };
                words.get_mut(*at).into_iter().for_each(|word| *word = value);
                *at += 1;
            }
            _ => {}
        }
    }

    /// Returns where the command's data goes.
    fn obey(&mut self, message: Message) -> Option<(usize, Target, usize)> {
        let (core, side, log) = (message.core(), message.side(), &mut self.log);
        let private = self.cores.get_mut(core)?;
        let addr = self.address & !(self.shape.line_size - 1);
        let rights = Rights::from_bits(message.get(message_bit::RIGHTS));
        let l1 = &mut private.l1s[side as usize];
        let mut receive = |l1: &mut L1<Lines>, kind| {
            let down = HomeResponse { to: l1.agent(), line: Line { space: 0, addr }, kind };
            l1.receive(self.now.saturating_sub(1), down, log);
            log.take_notes(self.now, l1.contents());
        };
        self.blocked &= message.code() == command::CLEAN;
        let (target, word) = match message.code() {
            command::FILL => {
                let slot = l1.contents().admit(addr)?;
                l1.contents().slots[slot].rights = rights;
                receive(l1, HomeResponseKind::Fill(message.state()));
                let filled = Message::new(event::FILLED, core).on(side).in_state(message.state());
                log.add(self.now, filled, addr, &[]);
                (Target::Line(side, slot), 0)
            }
            command::SNOOP => {
                receive(l1, HomeResponseKind::Snoop(message.state()));
                self.deferred_until = self.deferred_until.min(l1.deferred_until());
                return None;
            }
            command::REFRESH => {
                let slot = l1.contents().find(addr)?;
                l1.contents().slots[slot].rights = rights;
                l1.remap(&(addr..addr + 1));
                (Target::Line(side, slot), 0)
            }
            command::CLEAN => {
                let (lines, changed) = (l1.contents(), Message::new(event::CHANGED, core).on(side));
                for at in 0..lines.slots.len() {
                    let slot = &mut lines.slots[at];
                    if slot.changed && slot.state != State::Invalid && !log.is_full() {
                        slot.changed = false;
                        log.add(self.now, changed, slot.line, lines.words(at));
                    }
                }
                return None;
            }
            command::UNRESERVE => {
                private.l1s[Side::Data as usize].unreserve(&(0..u32::MAX));
                return None;
            }
            command::MAILBOX => (Target::Mailbox, self.address.wrapping_sub(MAILBOX) as usize / 4),
            command::ANSWER => {
                private.call = Call::Answered;
                (Target::Mailbox, WORDS)
            }
            _ => return None,
        };
        Some((core, target, word))
    }

    /// Notices that a core may go on without an answer, since its pins have changed.
    pub fn wake(&mut self) {
        self.blocked = false;
    }

    fn is_idle(&self) -> bool {
        self.blocked && self.deferred_until == u64::MAX
    }

    fn progress(&self) -> u32 {
        in_field((self.now - self.log.start) as u32, progress_bit::RAN)
            | in_field(self.log.words.len() as u32, progress_bit::LOGGED)
            | in_field(self.is_idle().into(), progress_bit::IDLE)
    }

    /// Reads from `PROGRESS` upwards, and returns the words past the log.
    pub fn read_log<'a>(&self, reply: &'a mut [u32]) -> &'a mut [u32] {
        let Some((progress, rest)) = reply.split_first_mut() else { return &mut [] };
        *progress = self.progress();
        let (logged, unused) = rest.split_at_mut(self.log.words.len().min(rest.len()));
        logged.copy_from_slice(&self.log.words[..logged.len()]);
        unused.fill(0);
        unused
    }

    /// Ends the cores' next run before `cycle` at the latest.
    pub fn pause_at(&mut self, cycle: u64) {
        self.pause = self.pause.min(cycle);
    }

    pub fn read(&self, address: u16) -> u32 {
        let from = |base: u16| usize::from(address - base);
        match address {
            register::LINE_SIZE..register::LOG_SIZE => {
                self.shape.registers()[from(register::LINE_SIZE)]
            }
            register::LOG_SIZE => *self.shape.log_sizes(1).end() as u32,
            register::LOG.. => self.log.words.get(from(register::LOG)).copied().unwrap_or(0),
            register::PROGRESS => self.progress(),
            register::TALLIES.. => {
                let at = from(register::TALLIES);
                let Some(PrivateCaches { l1s: [_, data], .. }) =
                    self.cores.get(at / tallies::WORDS)
                else {
                    return 0;
                };
                match at % tallies::WORDS {
                    tallies::ACCESSES => data.counts().accesses as u32,
                    tallies::FAILED_STORES => data.counts().failed_stores as u32,
                    _ => data.reservation().map_or(0, |line| line + 1),
                }
            }
            _ => 0,
        }
    }

    #[cold]
    #[inline(never)]
    fn fetch_slowly(&mut self, core: usize, now: u64, addr: u32) -> Option<Fetched> {
        let [l1, _] = &mut self.cores[core].l1s;
        let answer = l1.fetch_slowly(now, addr, &mut self.log);
        self.log.take_notes(now + 1, l1.contents());
        answer
    }

    #[cold]
    #[inline(never)]
    fn access_slowly(&mut self, core: usize, now: u64, access: Access, pc: u32) -> Option<u32> {
        self.carry_on(core, now, (access, 0), pc).map(|lanes| lanes as u32)
    }

    /// Takes an access that is no plain hit, with the upper word if it is to a doubleword.
    #[cold]
    #[inline(never)]
    fn carry_on(
        &mut self,
        core: usize,
        now: u64,
        request @ (access, upper): (Access, u32),
        pc: u32,
    ) -> Option<u64> {
        let PrivateCaches { l1s: [_, l1], call, .. } = &mut self.cores[core];
        if access.addr >= address::DEVICES {
            l1.unreserve(&(0..u32::MAX));
            return self.leave_memory(core, now, request, pc);
        }
        // Once the host has a conditional store, the loss of the reservation no longer decides it.
        if access.kind == AccessKind::StoreConditional && !matches!(call, Call::None) {
            return self.leave_memory(core, now, request, pc);
        }
        // The access may answer a snoop, whose event must have both words.
        let answer =
            l1.access_slowly(now, &access, &mut self.log).map(|lower| match access.is_double() {
                true => l1.contents().finish_double(&access, upper, lower),
                false => lower.into(),
            });
        self.log.take_notes(now + 1, l1.contents());
        match answer {
            Ok(lanes) => Some(lanes),
            Err(Refusal::NotYet) => None,
            Err(Refusal::Forbidden) => self.leave_memory(core, now, request, pc),
        }
    }

    /// Takes an access that is not to memory, or that memory forbids.
    fn leave_memory(
        &mut self,
        core: usize,
        now: u64,
        (access, upper): (Access, u32),
        pc: u32,
    ) -> Option<u64> {
        let PrivateCaches { mailbox, call, .. } = &mut self.cores[core];
        let Access { kind, bytes, addr, data } = access;
        let event =
            |code| Message::new(code + kind as u32, core).with(message_bit::BYTES, bytes.into());
        let read = |words: &[u32]| match access.is_double() {
            true => u64::from(words[1]) << 32 | u64::from(words[0]),
            false => words[0].into(),
        };
        if *call == Call::None && access.is_double() {
            let upper = if kind.writes() { upper } else { 0 };
            self.log.add(now + 1, Message::new(event::UPPER, core), upper, &[]);
        }
        match call {
            Call::Waiting => None,
            Call::Answered => {
                *call = Call::None;
                Some(read(&mailbox[WORDS..]))
            }
            Call::None if (MAILBOX..DOORBELL).contains(&addr) && pc >= FIRMWARE => {
                self.log.add(now + 1, event(event::MAILBOX), addr, &[data][..kind.writes().into()]);
                let words = &mut mailbox[(addr - MAILBOX) as usize / 4..];
                if kind == AccessKind::Store {
                    words[0] = words[0] & !access.mask() | data & access.mask();
                    words[1] = if access.is_double() { upper } else { words[1] };
                }
                Some(if kind.writes() { 0 } else { read(words) })
            }
            Call::None => {
                *call = Call::Waiting;
                self.log.add(now + 1, event(event::CALL), addr, &[data, pc]);
                self.log.sent(now + 1);
                None
            }
        }
    }
}

impl Memory for BoardCaches {
    #[inline(always)]
    fn fetch(&mut self, core: usize, now: u64, addr: u32) -> Option<Fetched> {
        match self.cores[core].l1s[Side::Instruction as usize].fetch_hit(addr) {
            Some(lanes) => Some(Fetched::Word(lanes)),
            None => self.fetch_slowly(core, now, addr),
        }
    }

    #[inline(always)]
    fn access(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> Option<u32> {
        match self.cores[core].l1s[Side::Data as usize].access_hit(access) {
            Some(lanes) => Some(lanes),
            None => self.access_slowly(core, now, *access, pc),
        }
    }

    #[inline(always)]
    fn access_double(
        &mut self,
        core: usize,
        now: u64,
        access: &Access,
        upper: u32,
        pc: u32,
    ) -> Option<u64> {
        match self.cores[core].l1s[Side::Data as usize].double_hit(access, upper) {
            Some(lanes) => Some(lanes),
            None => self.carry_on(core, now, (*access, upper), pc),
        }
    }

    #[inline(always)]
    fn limit(&self) -> u64 {
        self.pause.min(self.log.end)
    }
}
