//! Names for addresses.

use super::Program;
use super::reader::Reader;
use crate::memory::Rights;

const MAX_SYMBOL_BYTES: usize = 120;

struct Symbol<'a> {
    name: &'a [u8],
    addr: u32,
    /// 0 for an assembler's label.
    size: u32,
}

pub(super) fn spell(name: &[u8], offset: u64) -> String {
    let name = name[..name.len().min(MAX_SYMBOL_BYTES)].escape_ascii();
    if offset == 0 { name.to_string() } else { format!("{name}+{offset:#x}") }
}

impl Program {
    /// The function, variable or label around `addr`, as `name` or `name+0x10`.
    pub(crate) fn symbol(&self, addr: u32) -> Option<String> {
        self.own_symbol(addr).or_else(|| self.symbol_in_library(addr))
    }

    fn own_symbol(&self, addr: u32) -> Option<String> {
        let symbols = self.symbols();
        let before = || symbols.iter().filter(|symbol| symbol.addr <= addr);
        let symbol = before().find(|symbol| addr - symbol.addr < symbol.size).or_else(|| {
            // A label in code reaches as far as the next symbol.
            let segment = self.segments.iter().find(|segment| segment.addrs.contains(&addr))?;
            let label = before().max_by_key(|symbol| (symbol.addr, symbol.size))?;
            let reaches = segment.rights.allow(Rights::EXECUTE) || label.addr == addr;
            (label.size == 0 && reaches && segment.addrs.contains(&label.addr)).then_some(label)
        })?;
        Some(spell(symbol.name, (addr - symbol.addr).into()))
    }

    /// Where the function, variable or label of this name is once loaded.
    pub(crate) fn address_of(&self, name: &str) -> Option<u32> {
        // Global symbols follow the local ones.
        self.symbols().iter().rfind(|symbol| symbol.name == name.as_bytes()).map(|it| it.addr)
    }

    pub(crate) fn defines(&self, name: &str) -> bool {
        self.address_of(name).is_some()
    }

    fn symbols(&self) -> Vec<Symbol<'_>> {
        let all = Reader::new(&self.bytes).map(|file| file.symbols()).unwrap_or_default();
        let symbols = all.into_iter().filter_map(|symbol| {
            let (name, size) = (symbol.name, symbol.size.try_into().ok()?);
            // The compiler's own labels may cover several variables, and `$x` only marks code.
            let is_internal = name.is_empty() || name.starts_with(b".L") || name.starts_with(b"$");
            let addr = u32::try_from(symbol.addr).ok()?.wrapping_add(self.bias);
            (!is_internal).then_some(Symbol { name, addr, size })
        });
        symbols.collect()
    }
}
