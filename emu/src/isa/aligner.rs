//! Making instructions of aligned words, where RISC-V's may have 16 bits or straddle two words.
//!
//! Each instruction takes one fetch. One that straddles has its first half from the fetch before, so
//! only a jump to it takes two. The low bits of a fetch's address tell an onlooker which part it is
//! for: the second half of an instruction is fetched by the address of its last byte.

use super::Arch;
use crate::memory::{Rights, Space};
use crate::ports::Fetched;

/// Whether a RISC-V instruction ends after its lower half.
#[inline(always)]
pub const fn is_compressed(instruction: u32) -> bool {
    instruction & 3 != 3
}

/// The last fetch.
#[derive(Clone, Copy, Default)]
pub struct Aligner {
    addr: u32,
    word: u32,
}

impl Aligner {
    /// What to fetch next for the instruction at `pc`.
    #[inline(always)]
    pub fn address(&self, arch: Arch, pc: u32) -> u32 {
        if !arch.is_riscv() || pc & 2 == 0 {
            return pc;
        }
        let has_first_half = (self.addr ^ pc < 4) & !is_compressed(self.word >> 16);
        pc.wrapping_add(3 * u32::from(has_first_half))
    }

    /// The address of the instruction that a fetch was for.
    pub fn instruction_of(addr: u32) -> u32 {
        if addr & 1 == 0 { addr } else { addr.wrapping_sub(3) }
    }

    /// Takes the answer to a fetch. Returns the instruction, from bit 0 up, if it is whole.
    #[inline(always)]
    pub fn align(&mut self, arch: Arch, addr: u32, fetched: Fetched) -> Option<Fetched> {
        let (true, Fetched::Word(word)) = (arch.is_riscv(), fetched) else { return Some(fetched) };
        let last = std::mem::replace(self, Self { addr, word });
        match addr & 3 {
            0 => Some(fetched),
            2 => is_compressed(word >> 16).then_some(Fetched::Word(word >> 16)),
            _ => Some(Fetched::Word(last.word >> 16 | word << 16)),
        }
    }

    /// All that [`Aligner::align`] does for a multiple of 4.
    #[inline(always)]
    pub fn note(&mut self, arch: Arch, addr: u32, fetched: Fetched) {
        if let (true, Fetched::Word(word)) = (arch.is_riscv(), fetched) {
            *self = Self { addr, word };
        }
    }

    /// Takes what a debugger has written there, without the cycle that a new fetch would cost.
    pub fn refresh(&mut self, space: &Space) {
        if !self.is_clear() {
            self.word = space.at(self.addr).load(self.addr);
        }
    }

    pub fn is_clear(&self) -> bool {
        self.word == 0
    }

    /// Forgets a half that may have been overwritten.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.word = 0;
    }
}

impl Arch {
    /// The low bits of a PC that are always zero.
    #[inline(always)]
    pub(crate) const fn alignment_bits(self) -> u32 {
        if self.is_riscv() { 1 } else { 2 }
    }

    /// The instruction at `pc` as a value, whatever its page allows. A compressed one has zeros above it.
    pub(crate) fn instruction_at(self, space: &Space, pc: u32) -> u32 {
        if !self.is_riscv() {
            return self.swap_lanes(space.at(pc).load(pc));
        }
        let half = |addr: u32| space.at(addr).load(addr) >> (8 * (addr & 2)) & 0xffff;
        if is_compressed(half(pc)) { half(pc) } else { half(pc.wrapping_add(2)) << 16 | half(pc) }
    }

    /// The same in lanes, as a core would have it after its fetches.
    pub(crate) fn fetch(self, space: &Space, pc: u32) -> Fetched {
        let instruction = self.instruction_at(space, pc);
        let last =
            pc.wrapping_add(if self.is_riscv() && is_compressed(instruction) { 1 } else { 3 });
        let allowed = [pc, last].iter().all(|&at| space.at(at).rights(at).allow(Rights::EXECUTE));
        if allowed { Fetched::Word(self.swap_lanes(instruction)) } else { Fetched::Refused }
    }
}
