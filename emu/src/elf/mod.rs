//! Reads a guest executable, or says why it cannot run.

mod error;
mod identify;
mod libraries;
mod linking;
mod provenance;
mod reader;
mod symbols;

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use error::ElfError;
use identify::{arch, needs_wide_fpu};
use libraries::Libraries;
pub(crate) use linking::Needs;
use object::elf;
use reader::{ProgramHeader, Reader};

use crate::device_page::DEVICE_PAGE;
use crate::isa::Arch;
use crate::memory::{PAGE, Rights};

/// The size of the largest executable.
pub const MAX_BYTES: usize = 256 << 20;

/// Where a position-independent executable goes.
const PIE_BASE: u32 = 0x0040_0000;

/// Reads a file that may be an executable.
///
/// # Errors
///
/// Also if it is larger than [`MAX_BYTES`], or no regular file.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe or a device could wait for ever.
    let found = path.metadata()?;
    if !found.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if found.len() > MAX_BYTES as u64 {
        return Err(io::Error::other(format!("it is over the limit of {} MiB", MAX_BYTES >> 20)));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// An executable that passed every check. Clones share its bytes.
#[derive(Clone)]
pub struct Program {
    bytes: Arc<Vec<u8>>,
    arch: Arch,
    /// The header's `e_flags`.
    flags: u32,
    /// What was added to the addresses in the file.
    pub(crate) bias: u32,
    pub(crate) entry: u32,
    /// In order of address, apart from each other, and below the device page.
    pub(crate) segments: Vec<Segment>,
    /// Where the program headers are once loaded, or 0.
    pub(crate) headers_addr: u32,
    pub(crate) header_count: u32,
    pub(crate) executable_stack: bool,
    /// The loader that it names, if it is dynamically linked.
    pub(crate) interpreter: Option<PathBuf>,
    pub(crate) path: Option<PathBuf>,
    libraries: Libraries,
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
        let file = Reader::new(&bytes)?;
        let arch = arch(&file)?;
        let bias = match file.kind {
            elf::ET_EXEC => 0,
            elf::ET_DYN => PIE_BASE,
            elf::ET_REL => return Err(ElfError::NotExecutable("an object file")),
            elf::ET_CORE => return Err(ElfError::NotExecutable("a core dump")),
            _ => return Err(ElfError::Damaged("its type is unknown")),
        };
        let headers = file.program_headers()?;
        let interpreter = linking::interpreter(&headers)?;
        // A static position-independent executable has a dynamic segment too, but names no library.
        if interpreter.is_none() && headers.iter().any(linking::needs_library) {
            return Err(if bias == 0 {
                ElfError::Dynamic
            } else {
                ElfError::NotExecutable("a library")
            });
        }
        if matches!(arch, Arch::Mips | Arch::Mipsel) && headers.iter().any(needs_wide_fpu) {
            return Err(ElfError::mips_variant(arch, "64-bit floating-point registers (-mfp64)"));
        }
        let segments = segments(&headers, arch, bias, bytes.len())?;
        let linked_entry = within_limit("the entry point", file.entry)?;
        let entry = linked_entry.wrapping_add(bias);
        let runs = |s: &Segment| s.rights.allow(Rights::EXECUTE) && s.addrs.contains(&entry);
        if !entry.is_multiple_of(if arch.is_riscv() { 2 } else { 4 }) || !segments.iter().any(runs)
        {
            let library = entry == PIE_BASE && bias != 0;
            let otherwise = ElfError::Entry(linked_entry);
            return Err(if library { ElfError::NotExecutable("a library") } else { otherwise });
        }
        let offset = file.headers_offset as usize;
        let holder = segments.iter().find(|segment| segment.file.contains(&offset));
        let stack = headers.iter().find(|header| header.kind == elf::PT_GNU_STACK);
        Ok(Self {
            arch,
            flags: file.flags.0,
            bias,
            entry,
            headers_addr: holder.map_or(0, |s| s.addrs.start + (offset - s.file.start) as u32),
            header_count: headers.len() as u32,
            executable_stack: stack.is_none_or(|stack| stack.flags.contains(elf::PF_X)),
            segments,
            interpreter,
            path: None,
            libraries: Libraries::default(),
            bytes: Arc::new(bytes),
        })
    }

    /// Says which file it came from. A dynamically linked program may look for libraries beside that.
    #[must_use]
    pub fn with_path(self, path: &Path) -> Self {
        Self { path: Some(path.to_owned()), ..self }
    }

    /// From the first page that it takes to the last.
    pub(crate) fn pages(&self) -> Range<u32> {
        let (first, last) = (&self.segments[0], &self.segments[self.segments.len() - 1]);
        first.addrs.start & !(PAGE - 1)..last.addrs.end.next_multiple_of(PAGE)
    }

    /// With its first page at `start`, where it has room, if it is position-independent.
    pub(crate) fn moved_to(mut self, start: u32) -> Self {
        let distance = if self.bias == 0 { 0 } else { start.wrapping_sub(self.pages().start) };
        let segments =
            self.segments.iter_mut().flat_map(|it| [&mut it.addrs.start, &mut it.addrs.end]);
        for addr in segments.chain([&mut self.bias, &mut self.entry, &mut self.headers_addr]) {
            *addr = addr.wrapping_add(distance);
        }
        self
    }

    /// The instruction set that the header names.
    pub fn arch(&self) -> Arch {
        self.arch
    }

    /// Whether the header's flags name RISC-V's compressed instructions or a hard-float ABI.
    pub(crate) fn is_beyond_rv32ima(&self) -> bool {
        self.arch.is_riscv() && self.flags & 7 != 0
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

fn within_limit(what: &'static str, addr: u64) -> Result<u32, ElfError> {
    u32::try_from(addr).map_err(|_| ElfError::BeyondLimit { what, addr })
}

fn segments(
    headers: &[ProgramHeader],
    arch: Arch,
    bias: u32,
    file_bytes: usize,
) -> Result<Vec<Segment>, ElfError> {
    let mut segments: Vec<Segment> = Vec::new();
    for header in headers.iter().filter(|header| header.kind == elf::PT_LOAD && header.size != 0) {
        if header.file.end > file_bytes as u64 {
            return Err(ElfError::Truncated("a segment"));
        }
        let file = header.file.start as usize..header.file.end as usize;
        if file.len() as u64 > header.size {
            return Err(ElfError::Damaged("a segment is larger in the file than in memory"));
        }
        let addr = within_limit("the segment at", header.addr)?;
        let physical = within_limit("the load address", header.physical)?.wrapping_add(bias);
        let end = (header.addr + u64::from(bias)).saturating_add(header.size);
        if arch == Arch::Rv64 {
            within_limit("the segment that ends at", end)?;
        }
        let size = header.size as u32;
        let misplaced = |problem| Err(ElfError::Misplaced { addr, size, problem });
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
            .filter(|&(flag, _)| header.flags.contains(flag))
            .fold(Rights::READ, |all, (_, right)| all | right);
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
