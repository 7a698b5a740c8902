//! Tiny ELF files.

use coreswap_emu::elf::Program;
use coreswap_emu::isa::Arch;

pub const ENTRY: u32 = 0x1_0000;
/// The start of 64 KiB of writable zeroes.
pub const DATA: u32 = 0x2_0000;

/// Offsets of fields. The data segment's are 32 past the code segment's.
pub mod at {
    pub const TYPE: usize = 16;
    pub const MACHINE: usize = 18;
    pub const ENTRY: usize = 24;
    pub const FLAGS: usize = 36;
    pub const CODE_TYPE: usize = 52;
    pub const CODE_ADDR: usize = 60;
    pub const CODE_FILE_SIZE: usize = 68;
    pub const DATA_TYPE: usize = 84;
    pub const DATA_ADDR: usize = 92;
}

#[derive(Clone)]
pub struct Image {
    pub bytes: Vec<u8>,
    arch: Arch,
}

impl Image {
    /// One word of code and a data segment.
    pub fn new(arch: Arch) -> Self {
        let mut bytes = vec![0; 120];
        bytes[..7].copy_from_slice(b"\x7fELF\x01\x01\x01");
        bytes[5] += u8::from(arch.is_big_endian());
        let machine = match arch {
            Arch::Ppc405 => 20,
            Arch::Rv32 => 243,
            _ => 8,
        };
        let mut image = Self { bytes, arch }.half(at::TYPE, 2).half(at::MACHINE, machine);
        image = image.word(20, 1).word(at::ENTRY, ENTRY).word(28, 52).half(42, 32).half(44, 2);
        let code = [1, 116, ENTRY, ENTRY, 4, 4, 5, 4];
        let data = [1, 0, DATA, DATA, 0, 0x1_0000, 6, 4];
        for (index, value) in code.into_iter().chain(data).chain([0x1234_5678]).enumerate() {
            image = image.word(at::CODE_TYPE + 4 * index, value);
        }
        image
    }

    /// Replaces the code.
    pub fn code(mut self, words: &[u32]) -> Self {
        self.bytes.truncate(116);
        self.bytes.extend(words.iter().flat_map(|&word| self.arch.swap_lanes(word).to_le_bytes()));
        let len = 4 * words.len() as u32;
        self.word(at::CODE_FILE_SIZE, len).word(at::CODE_FILE_SIZE + 4, len)
    }

    pub fn word(mut self, offset: usize, value: u32) -> Self {
        self.bytes[offset..][..4].copy_from_slice(&self.arch.swap_lanes(value).to_le_bytes());
        self
    }

    pub fn half(mut self, offset: usize, value: u16) -> Self {
        let big = self.arch.is_big_endian();
        let bytes = if big { value.to_be_bytes() } else { value.to_le_bytes() };
        self.bytes[offset..][..2].copy_from_slice(&bytes);
        self
    }

    pub fn program(self) -> Program {
        Program::parse(self.bytes).unwrap()
    }
}

/// A seeded xorshift generator.
pub fn random_numbers() -> impl FnMut() -> u32 {
    let mut state = 0x2545_f491_u32;
    move || {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
        state
    }
}
