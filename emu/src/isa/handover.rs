//! Moving a running thread to another core, which may be hardware, and so only takes a [`Context`].
//!
//! The firmware saves the thread as it would for an exception. A bare-metal program also owns privileged
//! registers that no context holds, so it resumes through a few more instructions that restore them.

use super::{Arch, Isa};
use crate::mailbox::{Context, FIRMWARE, WORDS, slot_addr};
use crate::memory::{Rights, Space};

/// Room for the different ways back of 256 cores. No firmware image reaches it.
const PLANTED: u32 = FIRMWARE + 0x3000;
const PLANTED_WORDS: u32 = 0x5000 / 4;
/// RV64's hold their values themselves, and are the longer for it.
const WIDE_PLANTED_WORDS: u32 = 0x1_0000;

/// Instructions that a core runs on to get out of the program's own exception handler.
pub const HANDLER_LENGTH: u64 = 100_000;

/// The instructions at the PC, and 4 bytes before it.
#[derive(Clone, Copy)]
pub struct Code {
    pub before: u32,
    pub next: u32,
}

pub trait Movable: Isa + Clone {
    /// Whether the thread can be saved before its next instruction.
    fn can_leave(&self, code: Code, bare: bool, overtime: u64) -> bool;
    /// What brings a privileged core with the same general registers to this state.
    /// `instructions` is how many this core has run.
    fn way_back(&self, code: Code, instructions: u64) -> WayBack;
    /// Ends a wait for an interrupt early, as an instruction set may.
    fn rouse(&mut self) {}
    /// Takes an exception into the firmware, whatever handlers a bare-metal program has set.
    fn enter_firmware(&mut self, bare: bool);
}

#[derive(Default)]
pub struct WayBack {
    pub code: Vec<u32>,
    /// They go in the last words of the mailbox, which the firmware does not use.
    values: Vec<u32>,
}

impl WayBack {
    /// The address at which the code will find `value`.
    pub fn keep(&mut self, value: u32) -> u32 {
        self.values.push(value);
        slot_addr(WORDS - self.values.len())
    }
}

/// Puts the code beside the firmware, unless another core's is the same, and makes `context` resume there.
pub fn plant(WayBack { code, values }: WayBack, arch: Arch, space: &Space, context: &mut Context) {
    let lanes = || code.iter().map(|&word| arch.swap_lanes(word));
    let stored = |start: u32| (start..).step_by(4).map(|addr| space.load(addr)).take(code.len());
    let usable = |&start: &u32| stored(start).eq(lanes()) || stored(start).all(|word| word == 0);
    let (first, words) = match arch {
        Arch::Rv64 => (FIRMWARE - 4 * WIDE_PLANTED_WORDS, WIDE_PLANTED_WORDS),
        _ => (PLANTED, PLANTED_WORDS),
    };
    let mut starts = (0..words - code.len() as u32).map(|word| first + 4 * word);
    let start = starts.find(usable).expect("there is room for every core's");
    space.set_rights(start, 4 * code.len() as u32, Rights::READ | Rights::EXECUTE);
    (start..).step_by(4).zip(lanes()).for_each(|(addr, word)| space.store(addr, word, !0));
    context.0.iter_mut().rev().zip(values).for_each(|(word, value)| *word = value);
    context.0[Context::PC] = start;
}
