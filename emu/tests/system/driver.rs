//! Plays the part of PowerPC cores and their firmware.

use coreswap_emu::isa::Arch;
use coreswap_emu::mailbox::Context;
use coreswap_emu::system::{Effect, Launch, Outcome, Request, System};

use crate::image::Image;

/// The firmware's slots for the condition register and for the exception's vector.
const CR: usize = 33;
const VECTOR: usize = 39;
const SYSTEM_CALL: u32 = 0xc00;
const SUMMARY_OVERFLOW: u32 = 0x1000_0000;

pub const EXIT: u32 = 1;
pub const MMAP2: u32 = 192;
pub const GETTID: u32 = 207;
pub const FUTEX: u32 = 221;
pub const CLOCK_NANOSLEEP64: u32 = 407;

pub struct Driver {
    pub system: System,
    pub now: u64,
    /// The registers of each core that is not waiting at its doorbell.
    pub running: Vec<Option<Box<Context>>>,
    /// Every effect but the answers to doorbells.
    pub effects: Vec<Effect>,
}

impl Driver {
    /// A process whose cores are still in reset. A cycle is a microsecond.
    pub fn unbooted(mut launch: Launch) -> Self {
        launch.clock_hz = 1_000_000;
        let running = vec![None; launch.cores];
        let system = System::new(&Image::new(Arch::Ppc405).program(), launch).unwrap();
        Self { system, now: 0, running, effects: Vec::new() }
    }

    pub fn new(cores: usize) -> Self {
        let mut driver = Self::unbooted(Launch::new(cores));
        (0..cores).rev().for_each(|core| driver.boot(core));
        driver
    }

    pub fn boot(&mut self, core: usize) {
        self.serve(core, Request::Doorbell(Box::default()));
    }

    pub fn serve(&mut self, core: usize, request: Request) {
        self.system.serve(self.now, core, request, &mut self.effects);
        self.tick(self.now);
    }

    pub fn tick(&mut self, now: u64) {
        self.now = now;
        self.system.tick(now, &mut self.effects);
        assert!(self.system.next_timer().is_none_or(|cycle| cycle > now));
        for effect in std::mem::take(&mut self.effects) {
            match effect {
                Effect::Resume { core, context } => {
                    assert!(self.running[core].replace(context).is_none(), "core {core} is busy");
                }
                other => self.effects.push(other),
            }
        }
    }

    /// Makes a system call, and returns what the core then holds, if it goes on at once.
    pub fn call(&mut self, core: usize, number: u32, args: &[u32]) -> Option<i64> {
        let mut context = self.running[core].take().expect("the core has a thread");
        (context.0[0], context.0[VECTOR]) = (number, SYSTEM_CALL);
        context.0[3..9].fill(0);
        context.0[3..][..args.len()].copy_from_slice(args);
        self.serve(core, Request::Doorbell(context));
        self.result(core)
    }

    /// The result of a core's last call, with an error's number negated.
    pub fn result(&self, core: usize) -> Option<i64> {
        let registers = &self.running[core].as_ref()?.0;
        Some(i64::from(registers[3]) * if registers[CR] & SUMMARY_OVERFLOW == 0 { 1 } else { -1 })
    }

    /// Starts a thread whose thread pointer is `label`.
    pub fn spawn(&mut self, core: usize, label: u32) -> Option<i64> {
        self.call(core, 120, &[0x9_0f00, 0, 0, label])
    }

    /// The label of the thread on each core. The first thread's is 0.
    pub fn labels(&self) -> Vec<Option<u32>> {
        self.running.iter().map(|context| Some(context.as_ref()?.0[2])).collect()
    }

    pub fn put(&self, addr: u32, words: &[u32]) {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
        self.system.space().write(addr, &bytes);
    }

    pub fn word(&self, addr: u32) -> u32 {
        self.system.space().load(addr).swap_bytes()
    }

    pub fn outcome(&self) -> Option<&Outcome> {
        self.effects.iter().find_map(|effect| match effect {
            Effect::End(outcome) => Some(outcome),
            _ => None,
        })
    }

    pub fn notices(&self) -> usize {
        self.effects.iter().filter(|effect| matches!(effect, Effect::Notice(_))).count()
    }
}
