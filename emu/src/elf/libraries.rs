//! The libraries that a process has mapped, so that messages can name addresses in them.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use object::elf;

use super::reader::Reader;
use super::symbols::spell;
use super::{Program, read};

/// Mapped code, which starts at `offset` in its file.
pub(super) struct Library {
    addrs: Range<u32>,
    path: PathBuf,
    offset: u64,
}

pub(super) type Libraries = Arc<Mutex<Vec<Library>>>;

impl Program {
    /// A clone with no libraries. Its own clones share those that are noted.
    pub(crate) fn for_new_process(&self) -> Self {
        Self { libraries: Libraries::default(), ..self.clone() }
    }

    pub(crate) fn note_library(&self, addrs: Range<u32>, path: &Path, offset: u64) {
        self.libraries().push(Library { addrs, path: path.to_owned(), offset });
    }

    pub(crate) fn note_loader(&self, loader: &Self) {
        for (segment, path) in loader.segments.iter().zip(loader.path.iter().cycle()) {
            self.note_library(segment.addrs.clone(), path, segment.file.start as u64);
        }
    }

    /// Takes note that `gone` is unmapped.
    pub(crate) fn forget_libraries(&self, gone: &Range<u32>) {
        self.libraries().retain_mut(|Library { addrs, offset, .. }| {
            if gone.contains(&addrs.start) {
                *offset += u64::from(gone.end - std::mem::replace(&mut addrs.start, gone.end));
            } else if addrs.contains(&gone.start) && addrs.end <= gone.end {
                addrs.end = gone.start;
            }
            addrs.start < addrs.end
        });
    }

    /// As in `memcpy+0x10 in libc.so.6`, or else `libc.so.6+0x1234` with the address that the file gives it.
    pub(super) fn symbol_in_library(&self, addr: u32) -> Option<String> {
        let libraries = self.libraries();
        let library = libraries.iter().rfind(|library| library.addrs.contains(&addr))?;
        let offset = library.offset + u64::from(addr - library.addrs.start);
        let (bytes, name) = (read(&library.path).ok()?, library.path.file_name()?.display());
        let file = Reader::new(&bytes).ok()?;
        let headers = file.program_headers().ok()?;
        let segment =
            headers.iter().find(|it| it.kind == elf::PT_LOAD && it.file.contains(&offset))?;
        let linked = segment.addr.checked_add(offset - segment.file.start)?;
        // Of several names for one function, the shortest is the one that programs use.
        let around =
            file.symbols().into_iter().filter(|it| it.addr <= linked && linked - it.addr < it.size);
        Some(match around.min_by_key(|symbol| symbol.name.len()) {
            Some(symbol) => format!("{} in {name}", spell(symbol.name, linked - symbol.addr)),
            None => format!("{name}+{linked:#x}"),
        })
    }

    fn libraries(&self) -> MutexGuard<'_, Vec<Library>> {
        self.libraries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
