//! What kind of file this is, and which core its code is for.

use object::Endianness;
use object::elf::{self, ProgramHeader32};
use object::read::elf::{FileHeader, ProgramHeader};

use super::error::MIPSEL;
use super::{ElfError, Header, MAX_BYTES};
use crate::isa::Arch;

const MIPS_COMPRESSED: u32 = 0x0600_0000;
const RISCV_COMPRESSED: u32 = 1;
const RISCV_HARD_FLOAT: u32 = 6;

pub fn file_header(bytes: &[u8]) -> Result<(&Header, Endianness), ElfError> {
    let magic = &elf::ELFMAG[..bytes.len().min(4)];
    if bytes.is_empty() || !bytes.starts_with(magic) {
        return Err(ElfError::NotElf(recognise(bytes)));
    }
    if bytes.len() > MAX_BYTES {
        return Err(ElfError::TooLarge);
    }
    let (header, _) =
        object::from_bytes::<Header>(bytes).map_err(|()| ElfError::Truncated("the file header"))?;
    let endian = match header.e_ident.data {
        elf::ELFDATA2MSB => Endianness::Big,
        elf::ELFDATA2LSB => Endianness::Little,
        _ => return Err(ElfError::Damaged("its byte order is unknown")),
    };
    match header.e_ident.class {
        elf::ELFCLASS32 => Ok((header, endian)),
        // The machine has the same offset in both classes.
        elf::ELFCLASS64 => Err(ElfError::Wide(match (header.e_machine(endian), endian) {
            (elf::EM_MIPS, Endianness::Little) => MIPSEL.to_owned(),
            (machine, _) => machine_name(machine),
        })),
        _ => Err(ElfError::Damaged("its word size is unknown")),
    }
}

/// Guesses what was given in place of an executable.
fn recognise(bytes: &[u8]) -> &'static str {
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

pub fn arch(header: &Header, endian: Endianness) -> Result<Arch, ElfError> {
    let big = endian == Endianness::Big;
    match header.e_machine(endian) {
        elf::EM_PPC if big => Ok(Arch::Ppc405),
        elf::EM_PPC => Err(ElfError::LittleEndianPowerPc),
        elf::EM_MIPS => {
            let arch = if big { Arch::Mips } else { Arch::Mipsel };
            let variant = mips_variant(header.e_flags(endian));
            variant.map_or(Ok(arch), |variant| Err(ElfError::mips_variant(arch, variant)))
        }
        elf::EM_RISCV if big => Err(ElfError::RiscvVariant("big-endian data")),
        elf::EM_RISCV => match riscv_variant(header.e_flags(endian)) {
            Some(variant) => Err(ElfError::RiscvVariant(variant)),
            None => Ok(Arch::Rv32),
        },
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
    match (flags.0 & RISCV_COMPRESSED != 0, flags.0 & RISCV_HARD_FLOAT != 0) {
        (true, true) => Some("compressed instructions and hard float"),
        (true, false) => Some("compressed instructions"),
        (false, true) => Some("hard float"),
        (false, false) => None,
    }
}

/// MIPS's ABI flags name the floating-point ABI in their eighth byte.
pub fn needs_wide_fpu(
    header: &ProgramHeader32<Endianness>,
    endian: Endianness,
    bytes: &[u8],
) -> bool {
    const WIDE_ABIS: [u8; 3] = [4, 6, 7];
    let abi = header.data(endian, bytes).ok().and_then(|flags| flags.get(7));
    header.p_type(endian) == elf::PT_MIPS_ABIFLAGS && abi.is_some_and(|abi| WIDE_ABIS.contains(abi))
}
