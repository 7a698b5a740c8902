//! Reads a guest executable, or says why it cannot run.

use std::ops::Range;
use std::sync::Arc;

use object::Endianness;
use object::elf::{self, FileHeader32, ProgramHeader32};
use object::read::elf::{Dyn, FileHeader, ProgramHeader, Sym};

use crate::isa::Arch;
use crate::memory::Rights;
use crate::system::DEVICE_PAGE;

/// The size of the largest executable.
pub const MAX_BYTES: usize = 256 << 20;

const MAX_HEADERS: usize = 256;
/// Where a position-independent executable goes.
const PIE_BASE: u32 = 0x0040_0000;
const MIPS_COMPRESSED: u32 = 0x0600_0000;
const RISCV_COMPRESSED: u32 = 1;
const RISCV_HARD_FLOAT: u32 = 6;
const MAX_SYMBOL_BYTES: usize = 120;

const BUILD: &str = "build one with `zig cc -static -target powerpc-linux-musleabi \
                     -mcpu=ppc-hard_float`, with `-target mips-linux-musleabi -mcpu=mips32r2`, or \
                     with `-target riscv32-linux-musl -mcpu=generic_rv32+m+a`";

type Header = FileHeader32<Endianness>;

/// Why a file cannot run. Each message reads well after the file's name and a colon.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum ElfError {
    #[error("the file is larger than the limit of {} MiB; strip it", MAX_BYTES >> 20)]
    TooLarge,
    #[error("this is {0}, not an ELF executable; {BUILD}")]
    NotElf(&'static str),
    #[error("the ELF file is truncated: it ends inside {0}; copy or build it again")]
    Truncated(&'static str),
    #[error("the ELF file is damaged: {0}; copy or build it again")]
    Damaged(&'static str),
    #[error(
        "this is a 64-bit program for {0}, and guests are 32-bit PowerPC, MIPS or RISC-V; {BUILD}"
    )]
    Wide(String),
    #[error("this is a program for {0}, and guests are 32-bit PowerPC, MIPS or RISC-V; {BUILD}")]
    Foreign(String),
    #[error("this is little-endian PowerPC code, and the 405 is big-endian; {BUILD}")]
    LittleEndianPowerPc,
    #[error(
        "this program uses {0}, and the MIPS core runs MIPS32r2 with the o32 ABI; build it with \
         `zig cc -static -target mips-linux-musleabi -mcpu=mips32r2`"
    )]
    MipsVariant(&'static str),
    #[error(
        "this program uses {0}, and the RISC-V core runs little-endian RV32IMA; build it with `zig \
         cc -static -target riscv32-linux-musl -mcpu=generic_rv32+m+a`, or for --bare with `-target \
         riscv32-freestanding -mcpu=generic_rv32+m`"
    )]
    RiscvVariant(&'static str),
    #[error("this is {0}, not an executable; link a program with -static and run that")]
    NotExecutable(&'static str),
    #[error("the program is dynamically linked, and guests get no libraries; link it with -static")]
    Dynamic,
    #[error(
        "the segment of {size:#x} bytes at {addr:#010x} {problem}; link the program to lie below \
         {DEVICE_PAGE:#010x}, with its segments apart"
    )]
    Misplaced { addr: u32, size: u32, problem: &'static str },
    #[error(
        "the entry point {0:#010x} is not an instruction in the program's code; define `_start` \
         (`__start` on MIPS), or name the entry with -Wl,-e,SYMBOL"
    )]
    Entry(u32),
}

/// A static executable that passed every check. Clones share its bytes.
#[derive(Clone)]
pub struct Program {
    bytes: Arc<Vec<u8>>,
    arch: Arch,
    /// What was added to the addresses in the file.
    bias: u32,
    pub(crate) entry: u32,
    /// In order of address, apart from each other, and below the device page.
    pub(crate) segments: Vec<Segment>,
    /// Where the program headers are once loaded, or 0.
    pub(crate) headers_addr: u32,
    pub(crate) header_count: u32,
    pub(crate) executable_stack: bool,
}

#[derive(Clone)]
pub(crate) struct Segment {
    pub addrs: Range<u32>,
    /// Where a boot loader would put the contents.
    pub physical: u32,
    pub rights: Rights,
    file: Range<usize>,
}

impl Program {
    /// Checks the contents of a file.
    pub fn parse(bytes: Vec<u8>) -> Result<Self, ElfError> {
        let (header, endian) = file_header(&bytes)?;
        let arch = arch(header, endian)?;
        let bias = match header.e_type(endian) {
            elf::ET_EXEC => 0,
            elf::ET_DYN => PIE_BASE,
            elf::ET_REL => return Err(ElfError::NotExecutable("an object file")),
            elf::ET_CORE => return Err(ElfError::NotExecutable("a core dump")),
            _ => return Err(ElfError::Damaged("its type is unknown")),
        };
        let headers = program_headers(header, endian, &bytes)?;
        if headers.iter().any(|header| needs_loader(header, endian, &bytes)) {
            return Err(ElfError::Dynamic);
        }
        let is_mips = matches!(arch, Arch::Mips | Arch::Mipsel);
        if is_mips && headers.iter().any(|header| needs_wide_fpu(header, endian, &bytes)) {
            return Err(ElfError::MipsVariant("64-bit floating-point registers (-mfp64)"));
        }
        let segments = segments(headers, endian, bias, bytes.len())?;
        let entry = header.e_entry(endian).wrapping_add(bias);
        let runs = |s: &Segment| s.rights.allow(Rights::EXECUTE) && s.addrs.contains(&entry);
        if !entry.is_multiple_of(4) || !segments.iter().any(runs) {
            let library = entry == PIE_BASE && bias != 0;
            let otherwise = ElfError::Entry(header.e_entry(endian));
            return Err(if library { ElfError::NotExecutable("a library") } else { otherwise });
        }
        let offset = header.e_phoff(endian) as usize;
        let holder = segments.iter().find(|segment| segment.file.contains(&offset));
        let stack = headers.iter().find(|header| header.p_type(endian) == elf::PT_GNU_STACK);
        Ok(Self {
            arch,
            bias,
            entry,
            headers_addr: holder.map_or(0, |s| s.addrs.start + (offset - s.file.start) as u32),
            header_count: headers.len() as u32,
            executable_stack: stack.is_none_or(|stack| stack.p_flags(endian).contains(elf::PF_X)),
            segments,
            bytes: Arc::new(bytes),
        })
    }

    /// The instruction set that the header names.
    pub fn arch(&self) -> Arch {
        self.arch
    }

    /// The start of a segment. The rest of it is zero.
    pub(crate) fn contents(&self, segment: &Segment) -> &[u8] {
        &self.bytes[segment.file.clone()]
    }

    /// The function or variable around `addr`, as `name` or `name+0x10`.
    pub(crate) fn symbol(&self, addr: u32) -> Option<String> {
        let bytes = self.bytes.as_slice();
        let (header, endian) = file_header(bytes).ok()?;
        let sections = header.sections(endian, bytes).ok()?;
        let table = sections.symbols(endian, bytes, elf::SHT_SYMTAB).ok()?;
        let (name, offset) = table.iter().find_map(|symbol| {
            let offset = addr.wrapping_sub(self.bias).checked_sub(symbol.st_value(endian))?;
            let placed = matches!(symbol.st_type(), elf::STT_FUNC | elf::STT_OBJECT);
            let around = placed && offset < symbol.st_size(endian);
            let name = around.then(|| symbol.name(endian, table.strings()))?.ok()?;
            // The compiler's own labels may cover several variables.
            (!name.starts_with(b".L")).then_some((name, offset))
        })?;
        let name = name[..name.len().min(MAX_SYMBOL_BYTES)].escape_ascii();
        Some(if offset == 0 { name.to_string() } else { format!("{name}+{offset:#x}") })
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Program({}, entry {:#010x})", self.arch, self.entry)
    }
}

fn file_header(bytes: &[u8]) -> Result<(&Header, Endianness), ElfError> {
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
        elf::ELFCLASS64 => Err(ElfError::Wide(machine_name(header.e_machine(endian)))),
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

fn arch(header: &Header, endian: Endianness) -> Result<Arch, ElfError> {
    let big = endian == Endianness::Big;
    match header.e_machine(endian) {
        elf::EM_PPC if big => Ok(Arch::Ppc405),
        elf::EM_PPC => Err(ElfError::LittleEndianPowerPc),
        elf::EM_MIPS => match mips_variant(header.e_flags(endian)) {
            Some(variant) => Err(ElfError::MipsVariant(variant)),
            None => Ok(if big { Arch::Mips } else { Arch::Mipsel }),
        },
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

fn program_headers<'a>(
    header: &Header,
    endian: Endianness,
    bytes: &'a [u8],
) -> Result<&'a [ProgramHeader32<Endianness>], ElfError> {
    if !(1..=MAX_HEADERS).contains(&header.e_phnum(endian).into()) {
        return Err(ElfError::Damaged("it has no program headers, or too many"));
    }
    if usize::from(header.e_phentsize(endian)) != size_of::<ProgramHeader32<Endianness>>() {
        return Err(ElfError::Damaged("its program headers have the wrong size"));
    }
    header.program_headers(endian, bytes).map_err(|_| ElfError::Truncated("the program headers"))
}

/// MIPS's ABI flags name the floating-point ABI in their eighth byte.
fn needs_wide_fpu(header: &ProgramHeader32<Endianness>, endian: Endianness, bytes: &[u8]) -> bool {
    const WIDE_ABIS: [u8; 3] = [4, 6, 7];
    let abi = header.data(endian, bytes).ok().and_then(|flags| flags.get(7));
    header.p_type(endian) == elf::PT_MIPS_ABIFLAGS && abi.is_some_and(|abi| WIDE_ABIS.contains(abi))
}

/// A static position-independent executable has a dynamic segment too, but names no library.
fn needs_loader(header: &ProgramHeader32<Endianness>, endian: Endianness, bytes: &[u8]) -> bool {
    let entries = header.dynamic(endian, bytes).ok().flatten().unwrap_or_default();
    let mut tags = entries.iter().take(1024).map(|entry| entry.d_tag(endian));
    header.p_type(endian) == elf::PT_INTERP || tags.any(|tag| tag == elf::DT_NEEDED)
}

fn segments(
    headers: &[ProgramHeader32<Endianness>],
    endian: Endianness,
    bias: u32,
    file_bytes: usize,
) -> Result<Vec<Segment>, ElfError> {
    let mut segments: Vec<Segment> = Vec::new();
    for header in headers {
        let (addr, size) = (header.p_vaddr(endian), header.p_memsz(endian));
        if header.p_type(endian) != elf::PT_LOAD || size == 0 {
            continue;
        }
        let (offset, stored) = header.file_range(endian);
        let file = if stored == 0 { 0..0 } else { offset as usize..(offset + stored) as usize };
        if file.end > file_bytes {
            return Err(ElfError::Truncated("a segment"));
        }
        if stored > u64::from(size) {
            return Err(ElfError::Damaged("a segment is larger in the file than in memory"));
        }
        let misplaced = |problem| Err(ElfError::Misplaced { addr, size, problem });
        let end = u64::from(addr) + u64::from(bias) + u64::from(size);
        if end > 1 << 32 {
            return misplaced("wraps around the address space");
        } else if end > u64::from(DEVICE_PAGE) {
            return misplaced("overlaps the addresses of the device page and the firmware");
        }
        let addrs = addr + bias..end as u32;
        if segments.iter().any(|s| s.addrs.start < addrs.end && addrs.start < s.addrs.end) {
            return misplaced("overlaps another");
        }
        let rights = [(elf::PF_W, Rights::WRITE), (elf::PF_X, Rights::EXECUTE)]
            .into_iter()
            .filter(|&(flag, _)| header.p_flags(endian).contains(flag))
            .fold(Rights::READ, |all, (_, right)| all | right);
        let physical = header.p_paddr(endian).wrapping_add(bias);
        segments.push(Segment { addrs, physical, rights, file });
    }
    if segments.is_empty() {
        return Err(ElfError::Damaged("it has nothing to load"));
    }
    if segments.iter().map(|segment| segment.file.len()).sum::<usize>() > MAX_BYTES {
        return Err(ElfError::Damaged("its segments repeat the same bytes"));
    }
    segments.sort_by_key(|segment| segment.addrs.start);
    Ok(segments)
}
