//! What a dynamically linked file asks of its loader.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use object::elf;

use super::identify::arch;
use super::reader::{ProgramHeader, Reader};
use super::{ElfError, Program};
use crate::isa::Arch;

const MAX_NAME_BYTES: usize = 4096;

#[derive(Default)]
pub(crate) struct Needs {
    pub libraries: Vec<PathBuf>,
    /// Where to look for them first.
    pub folders: Vec<PathBuf>,
}

impl Needs {
    /// Those of an ELF file, if it is one for `wanted`.
    pub fn of(bytes: &[u8], wanted: Arch) -> Option<Self> {
        let file = Reader::new(bytes).ok().filter(|file| arch(file) == Ok(wanted))?;
        let headers = file.program_headers().ok()?;
        let dynamic =
            headers.iter().map(|header| &header.dynamic).find(|entries| !entries.is_empty());
        let values =
            |wanted| dynamic.into_iter().flatten().filter(move |it| it.0 == wanted).map(|it| it.1);
        let strings = values(elf::DT_STRTAB).next().unwrap_or_default();
        let text = |offset: u64| {
            let addr = strings.checked_add(offset)?;
            let mut loaded = headers.iter().filter(|header| header.kind == elf::PT_LOAD);
            loaded.find_map(|it| {
                string(it.contents.get(addr.checked_sub(it.addr)?.try_into().ok()?..)?)
            })
        };
        let lists = values(elf::DT_RUNPATH).chain(values(elf::DT_RPATH)).filter_map(text).take(2);
        Some(Self {
            libraries: values(elf::DT_NEEDED).filter_map(text).map(path).collect(),
            folders: lists.flat_map(|list| list.split(|&byte| byte == b':')).map(path).collect(),
        })
    }
}

impl Program {
    pub(crate) fn needs(&self) -> Needs {
        Needs::of(&self.bytes, self.arch).unwrap_or_default()
    }
}

/// The loader that a file names, if it names any.
pub(super) fn interpreter(headers: &[ProgramHeader]) -> Result<Option<PathBuf>, ElfError> {
    let header = headers.iter().find(|header| header.kind == elf::PT_INTERP);
    let name = header
        .map(|header| string(header.contents).ok_or(ElfError::Damaged("its loader has no name")));
    Ok(name.transpose()?.map(path))
}

pub(super) fn needs_library(header: &ProgramHeader) -> bool {
    header.dynamic.iter().any(|&(tag, _)| tag == elf::DT_NEEDED)
}

/// What comes before the first zero, unless that is nothing.
fn string(bytes: &[u8]) -> Option<&[u8]> {
    let len = bytes.iter().take(MAX_NAME_BYTES).position(|&byte| byte == 0)?;
    (len > 0).then(|| &bytes[..len])
}

fn path(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}
