//! What kind of file this is, and which core its code is for.

use object::{Endianness, elf};

use super::ElfError;
use super::error::MIPSEL;
use super::reader::{ProgramHeader, Reader};
use crate::isa::Arch;

const MIPS_COMPRESSED: u32 = 0x0600_0000;
pub const RISCV_COMPRESSED: u32 = 1;
/// The field that names the floating-point ABI, and its value for the widest.
pub const RISCV_FLOAT_ABI: u32 = 6;
const RISCV_QUAD_FLOAT: u32 = 6;
const RISCV_NARROW_POINTERS: u32 = 0x20;

/// Guesses what was given in place of an executable.
pub fn recognise(bytes: &[u8]) -> &'static str {
    let start = &bytes[..bytes.len().min(4096)];
    let holds = |text: &[u8]| start.windows(text.len()).any(|window| window == text);
    match start {
        [] => "an empty file",
        [b'#', b'!', ..] => "a script",
        [b'M', b'Z', ..] => "a Windows program",
        [0xce | 0xcf, 0xfa, 0xed, 0xfe, ..] => "a macOS program",
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] | [b'!', b'<', b'a', b'r', ..] => "an archive",
        _ if start.contains(&0) => "binary data",
        _ if holds(b"#include") || holds(b"main(") => "C source",
        _ => "text",
    }
}

fn machine_name(machine: elf::Machine) -> String {
    let name = match machine {
        elf::EM_386 => "x86",
        elf::EM_X86_64 => "x86-64",
        elf::EM_ARM => "ARM",
        elf::EM_AARCH64 => "AArch64",
        elf::EM_RISCV => "RISC-V",
        elf::EM_PPC | elf::EM_PPC64 => "PowerPC",
        elf::EM_MIPS => "MIPS",
        elf::EM_SPARC | elf::EM_SPARC32PLUS | elf::EM_SPARCV9 => "SPARC",
        elf::EM_68K => "the Motorola 68000",
        elf::EM_S390 => "s390",
        elf::EM_LOONGARCH => "LoongArch",
        _ => return format!("ELF machine {}", machine.0),
    };
    name.to_owned()
}

pub fn arch(file: &Reader) -> Result<Arch, ElfError> {
    let big = file.endian == Endianness::Big;
    match file.machine {
        elf::EM_RISCV if big => Err(ElfError::RiscvVariant("big-endian data")),
        elf::EM_RISCV => match riscv_variant(file.flags) {
            Some(variant) => Err(ElfError::RiscvVariant(variant)),
            None => Ok(if file.is_wide { Arch::Rv64 } else { Arch::Rv32 }),
        },
        elf::EM_MIPS if file.is_wide && !big => Err(ElfError::Wide(MIPSEL.to_owned())),
        other if file.is_wide => Err(ElfError::Wide(machine_name(other))),
        elf::EM_PPC if big => Ok(Arch::Ppc405),
        elf::EM_PPC => Err(ElfError::LittleEndianPowerPc),
        elf::EM_MIPS => {
            let arch = if big { Arch::Mips } else { Arch::Mipsel };
            let variant = mips_variant(file.flags);
            variant.map_or(Ok(arch), |variant| Err(ElfError::mips_variant(arch, variant)))
        }
        other => Err(ElfError::Foreign(machine_name(other))),
    }
}

fn mips_variant(flags: elf::FileFlags) -> Option<&'static str> {
    if flags.contains(elf::EF_MIPS_ABI2) {
        Some("the n32 ABI")
    } else if matches!(flags.mips_abi(), elf::EF_MIPS_ABI_O64 | elf::EF_MIPS_ABI_EABI64) {
        Some("64-bit registers")
    } else if matches!(flags.mips_arch(), elf::EF_MIPS_ARCH_32R6 | elf::EF_MIPS_ARCH_64R6) {
        Some("MIPS release 6")
    } else if flags.contains(elf::EF_MIPS_NAN2008) {
        Some("the NaNs of IEEE 754-2008 (-mnan=2008)")
    } else {
        (flags.0 & MIPS_COMPRESSED != 0).then_some("microMIPS or MIPS16")
    }
}

fn riscv_variant(flags: elf::FileFlags) -> Option<&'static str> {
    if flags.0 & RISCV_FLOAT_ABI == RISCV_QUAD_FLOAT {
        Some("quad-precision floating point (the Q extension)")
    } else {
        (flags.0 & RISCV_NARROW_POINTERS != 0).then_some("the RV64ILP32 ABI")
    }
}

/// MIPS's ABI flags name the floating-point ABI in their eighth byte.
pub fn needs_wide_fpu(header: &ProgramHeader) -> bool {
    header.kind == elf::PT_MIPS_ABIFLAGS && matches!(header.contents.get(7), Some(4 | 6 | 7))
}
