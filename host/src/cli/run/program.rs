//! Finding and reading the program that the user named.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use coreswap_emu::elf::{ElfError, MAX_BYTES, Program};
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
    #[error("a bare-metal program from a file gets no arguments; leave out those, or --bare")]
    BareArguments,
}

/// A bundled program's name wins over a file's; `./fft` names the file.
///
/// `bare` holds the arguments of a run on bare metal.
pub fn load(
    path: &Path,
    isa: Option<BundledIsa>,
    bare: Option<&[OsString]>,
) -> Result<Program, ProgramError> {
    let name = path.to_str().unwrap_or_default();
    let build = isa.unwrap_or(BundledIsa::Ppc405);
    let bundled = match bare {
        Some(args) => bundled::find_bare(name, build, args)?,
        None => bundled::find(name, build).map(<[u8]>::to_vec),
    };
    let bytes = match bundled {
        Some(bytes) => bytes,
        None if bare.is_some_and(|args| !args.is_empty()) => {
            return Err(ProgramError::BareArguments);
        }
        None => {
            read(path).map_err(|source| ProgramError::Unreadable { path: path.into(), source })?
        }
    };
    let program =
        Program::parse(bytes).map_err(|source| ProgramError::Elf { path: path.into(), source })?;
    match (isa, program.arch()) {
        (None, _)
        | (Some(BundledIsa::Ppc405), Arch::Ppc405)
        | (Some(BundledIsa::Mips), Arch::Mips | Arch::Mipsel)
        | (Some(BundledIsa::Rv32), Arch::Rv32) => Ok(program),
        (_, arch) => Err(ProgramError::OtherIsa { path: path.into(), arch }),
    }
}

/// As [`load`], for one that runs beside `first`, whose instruction set picks a bundled build.
pub fn load_beside(
    path: &Path,
    first: &Program,
    bare: Option<&[OsString]>,
) -> Result<Program, ProgramError> {
    let is_bundled = bundled::NAMES.iter().any(|name| path.as_os_str() == *name);
    let isa = match first.arch() {
        Arch::Mips | Arch::Mipsel => BundledIsa::Mips,
        Arch::Rv32 => BundledIsa::Rv32,
        _ => BundledIsa::Ppc405,
    };
    load(path, is_bundled.then_some(isa), bare)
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
