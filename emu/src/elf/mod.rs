//! Reads a guest executable, or says why it cannot run.

mod error;
mod identify;
mod provenance;
mod symbols;

use std::ops::Range;
use std::sync::Arc;

pub use error::ElfError;
use identify::{arch, file_header, needs_wide_fpu};
use object::Endianness;
use object::elf::{self, FileHeader32, ProgramHeader32};
use object::read::elf::{Dyn, FileHeader, ProgramHeader};

use crate::device_page::DEVICE_PAGE;
use crate::isa::Arch;
use crate::memory::Rights;

/// The size of the largest executable.
pub const MAX_BYTES: usize = 256 << 20;

const MAX_HEADERS: usize = 256;
/// Where a position-independent executable goes.
const PIE_BASE: u32 = 0x0040_0000;

type Header = FileHeader32<Endianness>;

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
            return Err(ElfError::mips_variant(arch, "64-bit floating-point registers (-mfp64)"));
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
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Program({}, entry {:#010x})", self.arch, self.entry)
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
