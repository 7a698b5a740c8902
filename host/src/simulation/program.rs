//! The program of a run, and reading it.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

use coreswap_emu::elf::{self, ElfError};
use coreswap_emu::isa::Arch;
use coreswap_emu::system::{Launch, LoadError};

use super::Options;
use crate::bundled::{self, BareError, BundledIsa};

#[derive(Debug, thiserror::Error)]
pub enum ProgramError {
    #[error(
        "cannot read the program {}: {source}; name an ELF file, or one of the bundled {}",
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
    #[error(transparent)]
    Linking(LoadError),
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
            None => elf::read(path)
                .map_err(|source| ProgramError::Unreadable { path: path.into(), source })?,
        };
        let program = elf::Program::parse(bytes)
            .map_err(|source| ProgramError::Elf { path: path.into(), source })?;
        if needs_semihosting && !program.uses_semihosting() {
            return Err(ProgramError::BareArguments);
        }
        match isa.is_none_or(|isa| isa == build_for(program.arch())) {
            true => Ok(program.with_path(path)),
            false => Err(ProgramError::OtherIsa { path: path.into(), arch: program.arch() }),
        }
    }

    /// The loader and the libraries that it would start with.
    pub(crate) fn linked_files(&self, options: &Options) -> Result<Vec<PathBuf>, ProgramError> {
        let (program, mut launch) = (self.load(options.bare)?, Launch::new(1));
        options.link(&mut launch);
        launch.linked_files(&program).map_err(ProgramError::Linking)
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
        Arch::Rv64 => BundledIsa::Rv64,
        other => unreachable!("coreswap-emu is pinned to this version, yet knows {other}"),
    }
}
