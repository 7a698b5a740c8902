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
            Arch::Rv32 | Arch::Rv64 => 243,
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

    /// The same in ELF's 64-bit class. Each segment moves up by `shift`.
    pub fn widened(&self, shift: u64) -> Vec<u8> {
        let word = |at: usize| u32::from_le_bytes(self.bytes[at..][..4].try_into().unwrap());
        let long = |at| u64::from(word(at));
        let mut bytes = self.bytes[..at::ENTRY].to_vec();
        bytes[4] = 2;
        let mut longs = vec![long(at::ENTRY) + shift, 64, 0, long(at::FLAGS) | 56 << 48, 2];
        for header in [at::CODE_TYPE, at::DATA_TYPE] {
            let [kind, offset, addr, _, stored, size, flags, align] =
                std::array::from_fn(|field| long(header + 4 * field));
            let addr = addr + shift;
            longs.extend([kind | flags << 32, offset + 60, addr, addr, stored, size, align]);
        }
        bytes.extend(longs.into_iter().flat_map(u64::to_le_bytes));
        bytes.extend(&self.bytes[116..]);
        bytes
    }

    pub fn program(self) -> Program {
        Program::parse(if self.arch == Arch::Rv64 { self.widened(0) } else { self.bytes }).unwrap()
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
