//! One untimed core with its firmware, driven through the mailbox as the host drives it.

use std::collections::HashMap;

use crate::isa::{Design, Effects, Isa, Registers, Slow, Trap};
use crate::mailbox::{Context, DOORBELL, FIRMWARE, MAILBOX, WORDS};
use crate::ports::{Access, AccessKind};

/// Where programs start.
pub const CODE: u32 = 0x1000;
/// Somewhere for their data.
pub const DATA: u32 = 0x8000;

/// What one instruction asked of the core.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Log {
    pub now: u64,
    pub reads: Registers,
    pub accesses: Vec<Access>,
    pub late: Option<(Registers, u8)>,
    pub slow: Option<Slow>,
    pub branch: Option<(bool, bool)>,
}

impl Effects for Log {
    fn now(&self) -> u64 {
        self.now
    }

    fn instructions(&self) -> u64 {
        self.now.saturating_sub(1)
    }

    fn access(&mut self, access: Access) {
        self.accesses.push(access);
    }

    fn late(&mut self, registers: Registers, cycles: u8) {
        self.late = Some((registers, cycles));
    }

    fn slow(&mut self, operation: Slow) {
        self.slow = Some(operation);
    }

    fn branch(&mut self, taken: bool, static_guess: bool) {
        self.branch = Some((taken, static_guess));
    }
}

pub struct Bench<I> {
    pub cpu: I,
    now: u64,
    /// Only these addresses can be fetched.
    code: HashMap<u32, u32>,
    lanes: HashMap<u32, u32>,
    reserved: Option<u32>,
    /// What the next run starts from, and what the last one left.
    pub context: Context,
    /// The last run's instructions, without the firmware's.
    pub logs: Vec<Log>,
}

impl<I: Isa> Bench<I> {
    pub fn user() -> Self {
        Self::boot(false)
    }

    pub fn supervisor() -> Self {
        Self::boot(true)
    }

    fn boot(privileged: bool) -> Self {
        let mut bench = Self {
            cpu: I::reset(),
            now: 0,
            code: HashMap::new(),
            lanes: HashMap::new(),
            reserved: None,
            context: Context::default(),
            logs: Vec::new(),
        };
        for (addr, words) in I::ARCH.firmware() {
            bench.place(addr, &words);
        }
        assert_eq!(bench.resume(), Trap::Reset);
        bench.context = I::ARCH.start(CODE, privileged);
        bench
    }

    /// Sets slots of the context.
    pub fn with(mut self, slots: &[(usize, u32)]) -> Self {
        for &(slot, value) in slots {
            self.context.0[slot] = value;
        }
        self
    }

    pub fn slot(&self, slot: usize) -> u32 {
        self.context.0[slot]
    }

    pub fn pc(&self) -> u32 {
        self.slot(Context::PC)
    }

    pub fn place(&mut self, addr: u32, words: &[u32]) {
        self.code.extend(words.iter().enumerate().map(|(i, &word)| (addr + 4 * i as u32, word)));
    }

    pub fn word(&self, addr: u32) -> u32 {
        I::ARCH.swap_lanes(self.lanes.get(&addr).copied().unwrap_or(0))
    }

    pub fn set_word(&mut self, addr: u32, value: u32) {
        self.lanes.insert(addr, I::ARCH.swap_lanes(value));
    }

    /// Runs `program` until it traps. Running off its end is a bad fetch.
    pub fn run(&mut self, program: &[u32]) -> Trap {
        self.code.retain(|&addr, _| !(CODE..2 * CODE).contains(&addr));
        self.place(CODE, program);
        self.context.0[Context::PC] = CODE;
        self.resume()
    }

    /// Runs `program`, which must reach its end.
    #[track_caller]
    pub fn completes(mut self, program: &[u32]) -> Self {
        let trap = self.run(program);
        assert_eq!((trap, self.pc()), (Trap::BadFetch, CODE + 4 * program.len() as u32));
        self
    }

    /// Answers the doorbell with the context, and runs until it rings again.
    pub fn resume(&mut self) -> Trap {
        I::ARCH.depart(&mut self.context, Design::InOrder).unwrap();
        let mailbox = (MAILBOX..).step_by(4).zip(0..WORDS);
        mailbox.clone().for_each(|(addr, slot)| self.set_word(addr, self.context.0[slot]));
        self.logs.clear();
        let rang = (0..1000).any(|_| self.step());
        assert!(rang, "the firmware never rang");
        mailbox.for_each(|(addr, slot)| self.context.0[slot] = self.word(addr));
        I::ARCH.trap(&mut self.context)
    }

    /// Runs one instruction. Returns whether it rang the doorbell.
    fn step(&mut self) -> bool {
        self.cpu.take_interrupt();
        let pc = self.cpu.pc();
        let Some(&word) = self.code.get(&pc) else {
            self.cpu.refuse_fetch();
            return false;
        };
        if pc < FIRMWARE {
            // What the firmware fails to save must not linger from the last run.
            self.lanes.retain(|&addr, _| addr < MAILBOX);
        }
        let (op, reads) = I::decode(word);
        self.now += 1;
        let mut log = Log { now: self.now, reads, ..Log::default() };
        self.cpu.execute(&op, &mut log);
        let mut pending = log.accesses.first().copied();
        while let Some(access) = pending {
            let mut answer = u64::from(self.answer(Access { bytes: access.bytes & 0xf, ..access }));
            let failed = access.kind == AccessKind::StoreConditional && answer == 0;
            if access.is_double() && !failed {
                let kind = if access.kind.writes() { AccessKind::Store } else { AccessKind::Load };
                let (addr, data) = (access.addr + 4, self.cpu.upper_data());
                answer |= u64::from(self.answer(Access { kind, bytes: 0xf, addr, data })) << 32;
            }
            pending = self.cpu.resume_wide(answer);
            log.accesses.extend(pending);
        }
        let rang = log.accesses.iter().any(|access| access.addr == DOORBELL);
        if pc < FIRMWARE {
            self.logs.push(log);
        }
        rang
    }

    fn answer(&mut self, access: Access) -> u32 {
        let addr = access.addr & !3;
        let word = self.lanes.entry(addr).or_default();
        let stored = *word & !access.mask() | access.data & access.mask();
        match access.kind {
            AccessKind::Load => *word,
            AccessKind::LoadReserved => {
                self.reserved = Some(addr);
                *word
            }
            AccessKind::Store => {
                *word = stored;
                0
            }
            AccessKind::StoreConditional => {
                let held = self.reserved.take() == Some(addr);
                *word = if held { stored } else { *word };
                held.into()
            }
        }
    }
}
