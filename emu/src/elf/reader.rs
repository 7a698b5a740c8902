//! The tables of an ELF file, in one form for both classes and byte orders.

use std::ops::Range;

use object::Endianness;
use object::elf::{self, FileHeader32, FileHeader64};
use object::read::elf::{self as read, Dyn, FileHeader, SectionHeader, Sym};

use super::identify::recognise;
use super::{ElfError, MAX_BYTES};

const MAX_HEADERS: usize = 256;

/// A file that starts with a whole ELF header.
pub struct Reader<'a> {
    pub is_wide: bool,
    pub endian: Endianness,
    pub kind: elf::FileType,
    pub machine: elf::Machine,
    pub flags: elf::FileFlags,
    pub entry: u64,
    pub headers_offset: u64,
    bytes: &'a [u8],
}

pub struct ProgramHeader<'a> {
    pub kind: elf::ProgramType,
    pub flags: elf::ProgramFlags,
    pub addr: u64,
    pub physical: u64,
    pub size: u64,
    /// Not checked against the file's length.
    pub file: Range<u64>,
    /// Empty if it is not within the file.
    pub contents: &'a [u8],
    /// The tags and values of a dynamic segment.
    pub dynamic: Vec<(elf::DynamicTag, u64)>,
}

pub struct Section<'a> {
    pub name: &'a [u8],
    pub flags: elf::SectionFlags,
    pub addr: u64,
    pub contents: &'a [u8],
}

pub struct Symbol<'a> {
    pub name: &'a [u8],
    pub addr: u64,
    /// 0 for an assembler's label.
    pub size: u64,
}

/// Calls the generic `method` for the file's class.
macro_rules! by_class {
    ($reader:ident.$method:ident()) => {
        match $reader.is_wide {
            true => $reader.$method::<FileHeader64<Endianness>>(),
            false => $reader.$method::<FileHeader32<Endianness>>(),
        }
    };
}

trait Class: FileHeader<Endian = Endianness> {}
impl<H: FileHeader<Endian = Endianness>> Class for H {}

fn header<H: Class>(bytes: &[u8]) -> Result<&H, ElfError> {
    let header = object::from_bytes(bytes).map(|(header, _)| header);
    header.map_err(|()| ElfError::Truncated("the file header"))
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self, ElfError> {
        let magic = &elf::ELFMAG[..bytes.len().min(4)];
        if bytes.is_empty() || !bytes.starts_with(magic) {
            return Err(ElfError::NotElf(recognise(bytes)));
        }
        if bytes.len() > MAX_BYTES {
            return Err(ElfError::TooLarge);
        }
        let ident = header::<FileHeader32<Endianness>>(bytes)?.e_ident;
        let endian = match ident.data {
            elf::ELFDATA2MSB => Endianness::Big,
            elf::ELFDATA2LSB => Endianness::Little,
            _ => return Err(ElfError::Damaged("its byte order is unknown")),
        };
        match ident.class {
            elf::ELFCLASS32 => Self::of::<FileHeader32<Endianness>>(bytes, endian),
            elf::ELFCLASS64 => Self::of::<FileHeader64<Endianness>>(bytes, endian),
            _ => Err(ElfError::Damaged("its word size is unknown")),
        }
    }

    fn of<H: Class>(bytes: &'a [u8], endian: Endianness) -> Result<Self, ElfError> {
        let header = header::<H>(bytes)?;
        Ok(Self {
            is_wide: header.is_type_64(),
            endian,
            kind: header.e_type(endian),
            machine: header.e_machine(endian),
            flags: header.e_flags(endian),
            entry: header.e_entry(endian).into(),
            headers_offset: header.e_phoff(endian).into(),
            bytes,
        })
    }

    pub fn program_headers(&self) -> Result<Vec<ProgramHeader<'a>>, ElfError> {
        by_class!(self.read_program_headers())
    }

    /// None if the table is damaged, since a program runs without it.
    pub fn sections(&self) -> Vec<Section<'a>> {
        by_class!(self.read_sections()).unwrap_or_default()
    }

    /// Its functions, variables and labels; of a stripped file, those that it exports.
    pub fn symbols(&self) -> Vec<Symbol<'a>> {
        by_class!(self.read_symbols()).unwrap_or_default()
    }

    fn read_program_headers<H: Class>(&self) -> Result<Vec<ProgramHeader<'a>>, ElfError> {
        use read::ProgramHeader as _;
        let (header, endian, bytes) = (header::<H>(self.bytes)?, self.endian, self.bytes);
        if !(1..=MAX_HEADERS).contains(&header.e_phnum(endian).into()) {
            return Err(ElfError::Damaged("it has no program headers, or too many"));
        }
        if usize::from(header.e_phentsize(endian)) != size_of::<H::ProgramHeader>() {
            return Err(ElfError::Damaged("its program headers have the wrong size"));
        }
        let table = header.program_headers(endian, bytes);
        let table = table.map_err(|_| ElfError::Truncated("the program headers"))?;
        let convert = |header: &'a H::ProgramHeader| {
            let (offset, stored) = header.file_range(endian);
            let dynamic = header.dynamic(endian, bytes).ok().flatten().unwrap_or_default();
            let entries =
                dynamic.iter().take(1024).map(|it| (it.d_tag(endian), it.d_val(endian).into()));
            ProgramHeader {
                kind: header.p_type(endian),
                flags: header.p_flags(endian),
                addr: header.p_vaddr(endian).into(),
                physical: header.p_paddr(endian).into(),
                size: header.p_memsz(endian).into(),
                file: if stored == 0 { 0..0 } else { offset..offset.saturating_add(stored) },
                contents: header.data(endian, bytes).unwrap_or_default(),
                dynamic: entries.take_while(|&(tag, _)| tag != elf::DT_NULL).collect(),
            }
        };
        Ok(table.iter().map(convert).collect())
    }

    fn read_sections<H: Class>(&self) -> Option<Vec<Section<'a>>> {
        let (endian, bytes) = (self.endian, self.bytes);
        let table = header::<H>(bytes).ok()?.sections(endian, bytes).ok()?;
        let sections = table.iter().filter_map(|section| {
            Some(Section {
                name: table.section_name(endian, section).ok()?,
                flags: section.sh_flags(endian),
                addr: section.sh_addr(endian).into(),
                contents: section.data(endian, bytes).ok()?,
            })
        });
        Some(sections.collect())
    }

    fn read_symbols<H: Class>(&self) -> Option<Vec<Symbol<'a>>> {
        let (endian, bytes) = (self.endian, self.bytes);
        let sections = header::<H>(bytes).ok()?.sections(endian, bytes).ok()?;
        let mut table = sections.symbols(endian, bytes, elf::SHT_SYMTAB).ok()?;
        if table.is_empty() {
            table = sections.symbols(endian, bytes, elf::SHT_DYNSYM).ok()?;
        }
        let symbols = table.iter().filter_map(|symbol| {
            let size = match symbol.st_type() {
                _ if symbol.is_undefined(endian) => return None,
                elf::STT_FUNC | elf::STT_OBJECT => symbol.st_size(endian).into(),
                elf::STT_NOTYPE => 0,
                _ => return None,
            };
            let name = symbol.name(endian, table.strings()).ok()?;
            Some(Symbol { name, addr: symbol.st_value(endian).into(), size })
        });
        Some(symbols.collect())
    }
}
