//! Programs for either width, that need only what the firmware does.

use coreswap_emu::isa::encode::opcode::{LOAD, OP_IMM, STORE, SYSTEM};
use coreswap_emu::isa::encode::{addi, i_type, jal, lui, s_type};
use coreswap_hdl::{address, isa};

/// A program ends by going here, beyond the reach of any prefetcher.
pub const END: u32 = address::FIRMWARE + 0x8000;
/// No core rounds `mtvec` down from here.
pub const HANDLER: u32 = address::FIRMWARE + 0x100;
pub const MTVEC: u32 = 0x305;
const MEPC: u32 = 0x341;
const MRET: u32 = 0x3020_0073;
/// Only the handler uses it.
const SPARE: u32 = 15;

/// What a board says of its core.
#[derive(Clone, Copy)]
pub struct Core {
    /// `ISA` and `PARAMETERS`.
    pub isa: u32,
    pub extensions: u32,
}

impl Core {
    pub fn lists(self, letter: u8) -> bool {
        self.extensions >> (letter - b'A') & 1 != 0
    }

    pub fn has_traps(self) -> bool {
        self.lists(b'Z')
    }
}

/// The words from the firmware's address on.
pub struct Assembler {
    core: Core,
    words: Vec<u32>,
}

impl Assembler {
    /// On a core that has traps, an instruction that takes one is stepped over.
    pub fn new(core: Core) -> Self {
        let mut program = Self { core, words: Vec::new() };
        if core.has_traps() {
            let handler = [csrr(SPARE, MEPC), addi(SPARE, SPARE, 4), csrw(MEPC, SPARE), MRET];
            let offset = HANDLER - address::FIRMWARE;
            program.words.push(jal(0, offset + 4 * handler.len() as u32));
            program.words.resize(offset as usize / 4, 0);
            program.push(handler).address(SPARE, HANDLER).push([csrw(MTVEC, SPARE)]);
        }
        program
    }

    pub fn push(&mut self, words: impl IntoIterator<Item = u32>) -> &mut Self {
        self.words.extend(words);
        self
    }

    /// Sets a register's low word.
    pub fn value(&mut self, register: u32, value: u32) -> &mut Self {
        self.push([lui(register, value.wrapping_add(0x800)), addi(register, register, value)])
    }

    /// Sets a register, with zeros above its low word.
    pub fn address(&mut self, register: u32, addr: u32) -> &mut Self {
        let shifts = [1, 5].map(|shift| i_type(OP_IMM, shift, register, register, 32));
        let is_wide = self.core.isa == isa::RV64;
        self.value(register, addr).push(shifts.into_iter().filter(|_| is_wide))
    }

    pub fn finish(mut self) -> Vec<u32> {
        let here = address::FIRMWARE + 4 * self.words.len() as u32;
        self.words.push(jal(0, END - here));
        self.words
    }
}

pub fn lw(register: u32, base: u32, offset: u32) -> u32 {
    i_type(LOAD, 2, register, base, offset)
}

pub fn sw(register: u32, base: u32, offset: u32) -> u32 {
    s_type(STORE, 2, base, register, offset)
}

pub fn csrr(register: u32, number: u32) -> u32 {
    i_type(SYSTEM, 2, register, 0, number)
}

pub fn csrw(number: u32, register: u32) -> u32 {
    i_type(SYSTEM, 1, 0, register, number)
}
