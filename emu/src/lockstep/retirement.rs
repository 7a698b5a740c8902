//! A core's retired instructions, held one by one against the emulator's.
//!
//! A core tells of an instruction some cycles before or after its data access. So both wait in queues,
//! and the emulator runs an instruction once it has all that it needs.

use std::collections::VecDeque;

use super::Coverage;
use super::difference::Difference;
use super::halves::{Halves, is_other_word};
use super::shadow::{Checked, LONGEST_PAUSE, matches};
use crate::elf::Program;
use crate::isa::riscv::retirement::{Retiring, Start};
use crate::isa::{Arch, Design, Features, Isa, Rv32, Rv64};
use crate::mailbox::FIRMWARE;
use crate::memory::Space;
use crate::ports::{Access, AccessKind, Retired};
use crate::system::instruction::spell;
use crate::system::{DEVICE_PAGE, System};

/// More than any core has in flight, of either instructions or accesses.
const LONGEST_QUEUE: usize = 1 << 12;

pub struct Tracer {
    number: usize,
    program: Program,
    space: Space,
    design: Design,
    features: Features,
    cpu: Box<dyn Retiring>,
    has_reached_firmware: bool,
    /// With their cycles.
    retired: VecDeque<(u64, Retired)>,
    answered: VecDeque<(Access, u64)>,
    /// Whether the oldest of `retired` has begun, and the access that it waits for.
    running: Option<(Start, Option<Access>)>,
    halves: Halves,
    last_access: Option<Access>,
    /// Whether the core has ever fetched the program as instructions, and not as data.
    tells_fetches: bool,
    /// Whether its instruction port, and its data port, wait for an answer.
    waits: [bool; 2],
    /// The last cycle in which the core retired something, or such a wait ended.
    alive_at: u64,
    pub coverage: Coverage,
}

impl Tracer {
    pub fn new(number: usize, design: Design, system: &System) -> Self {
        let program = system.program_of(number).clone();
        Self {
            number,
            cpu: match program.arch() {
                Arch::Rv64 => Box::new(Rv64::reset()),
                _ => Box::new(Rv32::reset()),
            },
            program,
            space: system.space_of(number).clone(),
            design,
            features: system.features(number).clone(),
            has_reached_firmware: false,
            retired: VecDeque::new(),
            answered: VecDeque::new(),
            running: None,
            halves: Halves::default(),
            last_access: None,
            tells_fetches: false,
            waits: [false; 2],
            alive_at: 0,
            coverage: Coverage::default(),
        }
    }

    pub fn see_retired(&mut self, now: u64, retired: &Retired) -> Checked {
        // The shell's jumps from the reset address come first.
        self.has_reached_firmware |= retired.pc == FIRMWARE;
        self.retired.extend(self.has_reached_firmware.then_some((now, *retired)));
        self.alive_at = now;
        self.catch_up()
    }

    pub fn see_fetch(&mut self, now: u64, addr: u32, answered: bool) {
        self.tells_fetches |= addr < FIRMWARE;
        if std::mem::replace(&mut self.waits[0], !answered) {
            self.alive_at = now;
        }
    }

    pub fn see_access(&mut self, now: u64) {
        (self.waits[1], self.alive_at) = (true, now);
    }

    pub fn see_answer(&mut self, now: u64, access: &Access, lanes: u64) -> Checked {
        (self.waits[1], self.alive_at) = (false, now);
        // A cache and its write buffer hide which instruction an access is for.
        match self.features.data_cache {
            Some(_) => self.coverage.unchecked += 1,
            None => self.answered.push_back((*access, lanes)),
        }
        self.catch_up()
    }

    /// Fails if the core has stopped long before cycle `now`, and not for an interrupt.
    pub fn check_alive(&self, now: u64) -> Checked {
        if self.waits.contains(&true) || now.saturating_sub(self.alive_at) <= LONGEST_PAUSE {
            return Ok(());
        }
        let pc = self.cpu.next_pc();
        let word = self.program.arch().instruction_at(&self.space, pc);
        if self.cpu.may_stop(word, self.design) {
            return Ok(());
        }
        let retired = Retired::new(pc, word);
        Err(self.wrong((self.alive_at, retired), "that it retires", "nothing more retires".into()))
    }

    fn catch_up(&mut self) -> Checked {
        while let Some(&oldest @ (_, retired)) = self.retired.front() {
            let (start, next) = match self.running {
                Some(running) => running,
                None if self.awaits_access(&retired) => break,
                None => self.begin(oldest)?,
            };
            let next = self.feed(oldest, next)?;
            self.running = next.map(|_| (start, next));
            if next.is_some() {
                break;
            }
            self.finish(oldest, start)?;
            self.retired.pop_front();
        }
        match (self.retired.front(), self.answered.front()) {
            (Some(&oldest), _) if self.retired.len() > LONGEST_QUEUE => {
                Err(self.differs(oldest, self.running.and_then(|it| it.1), None))
            }
            (_, Some(&(actual, _))) if self.answered.len() > LONGEST_QUEUE => {
                let next = Retired::new(self.cpu.next_pc(), 0);
                Err(self.differs((self.alive_at, next), None, Some(actual)))
            }
            _ => Ok(()),
        }
    }

    /// Only its access tells whether a core has carried out a misaligned load or store.
    fn awaits_access(&self, retired: &Retired) -> bool {
        let is_misaligned = self.cpu.misaligned(retired.instruction).is_some();
        is_misaligned && self.features.data_cache.is_none() && self.answered.is_empty()
    }

    fn begin(
        &mut self,
        oldest @ (_, retired): (u64, Retired),
    ) -> Result<(Start, Option<Access>), Box<Difference>> {
        let (arch, pc) = (self.program.arch(), self.cpu.next_pc());
        if !self.cpu.go_to(&retired) {
            let expected = format!("the instruction at {pc:#010x} to be next");
            return Err(self.wrong(oldest, &expected, "this one".into()));
        }
        let word = arch.instruction_at(&self.space, retired.pc);
        let mask = if word & 3 == 3 { !0 } else { 0xffff };
        // Some cores show a compressed instruction as it is expanded, or nothing for one that traps.
        let is_comparable = !retired.trapped && (retired.instruction & 3 == 3) == (mask == !0);
        if is_comparable && (word ^ retired.instruction) & mask != 0 {
            let actual = format!("the instruction {}", spell(arch, retired.instruction));
            return Err(self.wrong(oldest, "what memory holds there", actual));
        }
        let seen = match (&self.features.data_cache, self.cpu.misaligned(word)) {
            (None, _) => self.answered.front().map(|&(access, _)| access),
            (Some(_), addr) => {
                addr.filter(|_| !retired.trapped).map(|addr| Access { addr, ..Access::default() })
            }
        };
        let is_unknown = self.features.data_cache.iter().any(|it| it.invalidate.contains(&word));
        let mut next = None;
        let start =
            self.cpu.start((word, is_unknown), &retired, (self.design, seen.as_ref()), &mut next);
        if retired.trapped && !start.traps {
            return Err(self.wrong(oldest, "no exception", "it traps".into()));
        }
        Ok((start, next.map(|whole| self.halves.split(whole, self.cpu.upper_word()))))
    }

    /// Answers the instruction's accesses, and returns the first that the core has yet to show.
    fn feed(
        &mut self,
        oldest: (u64, Retired),
        mut next: Option<Access>,
    ) -> Result<Option<Access>, Box<Difference>> {
        while let Some(expected) = next {
            let last = self.last_access;
            self.last_access = self.answered.front().map(|&(access, _)| access).or(last);
            let lanes = match self.answered.pop_front() {
                _ if self.features.data_cache.is_some() => 1,
                None => break,
                Some((actual, lanes)) if matches(&expected, &actual, false) => {
                    self.coverage.matched += 1;
                    lanes
                }
                Some((actual, _)) if self.may_be_fetch(&actual) => continue,
                Some((actual, _)) if is_other_word(&actual, next, last) => continue,
                Some((actual, _)) => return Err(self.differs(oldest, next, Some(actual))),
            };
            next = match self.halves.join(&expected, lanes) {
                Err(upper) => Some(upper),
                Ok(lanes) => {
                    let whole = self.cpu.answer(lanes);
                    whole.map(|whole| self.halves.split(whole, self.cpu.upper_word()))
                }
            };
        }
        // Else a loop without loads and stores would fill the queue with its own fetches.
        if self.answered.len() > LONGEST_QUEUE / 2 && self.may_be_fetch(&self.answered[0].0) {
            self.answered.drain(..2);
        }
        Ok(next)
    }

    fn may_be_fetch(&self, access: &Access) -> bool {
        !self.tells_fetches && access.kind == AccessKind::Load && access.addr < DEVICE_PAGE
    }

    fn finish(&mut self, oldest @ (_, retired): (u64, Retired), start: Start) -> Checked {
        self.coverage.instructions += 1;
        if start.traps {
            return Ok(());
        }
        let is_unknown = start.is_unknown || start.accesses && self.features.data_cache.is_some();
        if is_unknown && start.register == retired.register {
            self.cpu.adopt(&retired);
        }
        let (arch, result) = (self.program.arch(), self.cpu.general(start.register));
        let bits = u64::MAX >> (64 - 8 * arch.word_bytes());
        let digits = 2 + 2 * arch.word_bytes() as usize;
        let say = |register: u8, value: u64| match register {
            0 => "no register to be written".to_owned(),
            _ => format!("x{register} = {:#0digits$x}", value & bits),
        };
        let is_same = start.register == retired.register
            && (start.register == 0 || (result ^ retired.result) & bits == 0);
        match is_same {
            true => Ok(()),
            false => Err(self.wrong(
                oldest,
                &say(start.register, result),
                say(retired.register, retired.result),
            )),
        }
    }

    #[cold]
    fn wrong(&self, at: (u64, Retired), expected: &str, actual: String) -> Box<Difference> {
        let mut difference = self.differs(at, None, None);
        difference.effects = Some((expected.to_owned(), actual));
        difference
    }

    #[cold]
    fn differs(
        &self,
        (cycle, retired): (u64, Retired),
        expected: Option<Access>,
        actual: Option<Access>,
    ) -> Box<Difference> {
        Box::new(Difference {
            core: self.number,
            cycle,
            pc: retired.pc,
            expected,
            actual,
            trapped: false,
            last_match: None,
            instruction: Some(self.program.arch().instruction_at(&self.space, retired.pc)),
            effects: None,
            program: Box::new(self.program.clone()),
        })
    }
}
