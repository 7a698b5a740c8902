//! The program of a run, and reading it.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use coreswap_emu::elf::{self, ElfError, MAX_BYTES};
use coreswap_emu::isa::Arch;

use crate::bundled::{self, BareError, BundledIsa};

#[derive(Debug, thiserror::Error)]
pub enum ProgramError {
    #[error(
        "cannot read the program {}: {source}; name a static ELF file, or one of the bundled {}",
        .path.display(), bundled::NAMES.join(", ")
    )]
    Unreadable { path: PathBuf, source: io::Error },
    #[error("{}: {source}", .path.display())]
    Elf { path: PathBuf, source: ElfError },
    #[error("{} is built for {arch}; leave out --isa, which picks a bundled program's build", .path.display())]
    OtherIsa { path: PathBuf, arch: Arch },
    #[error(transparent)]
    Bare(#[from] BareError),
    #[error(
        "a bare-metal program from a file gets no arguments unless it uses RISC-V semihosting; leave \
         out those, or --bare"
    )]
    BareArguments,
}

/// A guest program and its arguments.
#[derive(Clone, Debug)]
#[must_use]
pub struct Program {
    pub(crate) path: PathBuf,
    isa: Option<BundledIsa>,
    args: Vec<OsString>,
}

impl Program {
    /// An ELF file, or one of the bundled `fft`, `radix` and `lu`. Write `./fft` for a file of that name.
    pub fn new(name_or_path: impl Into<PathBuf>) -> Self {
        Self { path: name_or_path.into(), isa: None, args: Vec::new() }
    }

    /// Adds arguments.
    pub fn args(mut self, args: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        self.args.extend(args.into_iter().map(Into::into));
        self
    }

    /// Picks a bundled program's build, which is otherwise for the PowerPC 405.
    pub fn isa(self, isa: impl Into<Option<BundledIsa>>) -> Self {
        Self { isa: isa.into(), ..self }
    }

    /// Its file's name alone, and then its arguments.
    pub(super) fn argv(&self) -> Vec<Vec<u8>> {
        let name = self.path.file_name().unwrap_or_default();
        let all = [name].into_iter().chain(self.args.iter().map(AsRef::as_ref));
        all.map(|text| text.as_encoded_bytes().to_vec()).collect()
    }

    pub(crate) fn load(&self, bare: bool) -> Result<elf::Program, ProgramError> {
        let Self { path, isa, args } = self;
        let (name, build) = (path.to_str().unwrap_or_default(), isa.unwrap_or(BundledIsa::Ppc405));
        let bundled = match bare {
            true => bundled::find_bare(name, build, args)?,
            false => bundled::find(name, build).map(<[u8]>::to_vec),
        };
        let needs_semihosting = bare && bundled.is_none() && !args.is_empty();
        let bytes = match bundled {
            Some(bytes) => bytes,
            None => read(path)
                .map_err(|source| ProgramError::Unreadable { path: path.into(), source })?,
        };
        let program = elf::Program::parse(bytes)
            .map_err(|source| ProgramError::Elf { path: path.into(), source })?;
        if needs_semihosting && !program.uses_semihosting() {
            return Err(ProgramError::BareArguments);
        }
        match isa.is_none_or(|isa| isa == build_for(program.arch())) {
            true => Ok(program),
            false => Err(ProgramError::OtherIsa { path: path.into(), arch: program.arch() }),
        }
    }

    /// As [`Program::load`], for one that runs beside `first`, whose instruction set picks a bundled build.
    pub(super) fn load_beside(
        &self,
        first: &elf::Program,
        bare: bool,
    ) -> Result<elf::Program, ProgramError> {
        let is_bundled = bundled::NAMES.iter().any(|name| self.path.as_os_str() == *name);
        let isa = self.isa.or(is_bundled.then(|| build_for(first.arch())));
        self.clone().isa(isa).load(bare)
    }
}

fn build_for(arch: Arch) -> BundledIsa {
    match arch {
        Arch::Ppc405 => BundledIsa::Ppc405,
        Arch::Mips | Arch::Mipsel => BundledIsa::Mips,
        Arch::Rv32 => BundledIsa::Rv32,
        other => unreachable!("coreswap-emu is pinned to this version, yet knows {other}"),
    }
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe or a device could wait for ever.
    let found = fs::metadata(path)?;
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
