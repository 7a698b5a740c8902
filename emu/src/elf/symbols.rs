//! Names for addresses.

use object::elf;
use object::read::elf::{FileHeader, Sym};

use super::Program;
use super::identify::file_header;
use crate::memory::Rights;

const MAX_SYMBOL_BYTES: usize = 120;

struct Symbol<'a> {
    name: &'a [u8],
    addr: u32,
    /// 0 for an assembler's label.
    size: u32,
}

impl Program {
    /// The function, variable or label around `addr`, as `name` or `name+0x10`.
    pub(crate) fn symbol(&self, addr: u32) -> Option<String> {
        let symbols = self.symbols().unwrap_or_default();
        let before = || symbols.iter().filter(|symbol| symbol.addr <= addr);
        let symbol = before().find(|symbol| addr - symbol.addr < symbol.size).or_else(|| {
            // A label in code reaches as far as the next symbol.
            let segment = self.segments.iter().find(|segment| segment.addrs.contains(&addr))?;
            let label = before().max_by_key(|symbol| (symbol.addr, symbol.size))?;
            let reaches = segment.rights.allow(Rights::EXECUTE) || label.addr == addr;
            (label.size == 0 && reaches && segment.addrs.contains(&label.addr)).then_some(label)
        })?;
        let name = symbol.name[..symbol.name.len().min(MAX_SYMBOL_BYTES)].escape_ascii();
        Some(match addr - symbol.addr {
            0 => name.to_string(),
            offset => format!("{name}+{offset:#x}"),
        })
    }

    pub(crate) fn defines(&self, name: &str) -> bool {
        self.symbols().is_some_and(|all| all.iter().any(|symbol| symbol.name == name.as_bytes()))
    }

    fn symbols(&self) -> Option<Vec<Symbol<'_>>> {
        let bytes = self.bytes.as_slice();
        let (header, endian) = file_header(bytes).ok()?;
        let sections = header.sections(endian, bytes).ok()?;
        let table = sections.symbols(endian, bytes, elf::SHT_SYMTAB).ok()?;
        let symbols = table.iter().filter_map(|symbol| {
            let size = match symbol.st_type() {
                elf::STT_FUNC | elf::STT_OBJECT => symbol.st_size(endian),
                elf::STT_NOTYPE if !symbol.is_undefined(endian) => 0,
                _ => return None,
            };
            let name = symbol.name(endian, table.strings()).ok()?;
            // The compiler's own labels may cover several variables, and `$x` only marks code.
            let is_internal = name.is_empty() || name.starts_with(b".L") || name.starts_with(b"$");
            let addr = symbol.st_value(endian).wrapping_add(self.bias);
            (!is_internal).then_some(Symbol { name, addr, size })
        });
        Some(symbols.collect())
    }
}
