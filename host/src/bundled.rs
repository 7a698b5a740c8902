//! The programs that `coreswap run` knows by name. `programs/build` makes their executables.

use std::ffi::OsString;

/// Every bundled program.
pub(crate) const NAMES: [&str; 3] = ["fft", "radix", "lu"];

/// What the room for arguments in `programs/bare/team.c` starts with, and its size.
const ARGUMENTS: &[u8] = b"\0coreswap's arguments";
const ARGUMENT_BYTES: usize = 256;

/// An instruction set that the bundled programs are built for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum BundledIsa {
    /// PowerPC 405
    Ppc405,
    /// Big-endian MIPS32r2, which uses the FPU with --bare
    Mips,
    /// RV32IMA, or RV32IM with --bare
    Rv32,
    /// RV64GC, which uses the FPU
    Rv64,
}

/// One folder's executables, in the order of [`NAMES`].
macro_rules! executables {
    ($folder:literal) => {
        [
            include_bytes!(concat!("../programs/", $folder, "/fft")),
            include_bytes!(concat!("../programs/", $folder, "/radix")),
            include_bytes!(concat!("../programs/", $folder, "/lu")),
        ]
    };
}

/// The executable of the bundled program `name`, if there is one.
pub(crate) fn find(name: &str, isa: BundledIsa) -> Option<&'static [u8]> {
    let executables: [&[u8]; NAMES.len()] = match isa {
        BundledIsa::Ppc405 => executables!("ppc405"),
        BundledIsa::Mips => executables!("mips"),
        BundledIsa::Rv32 => executables!("rv32"),
        BundledIsa::Rv64 => executables!("rv64"),
    };
    index(name).map(|index| executables[index])
}

/// Why a bundled program cannot run on bare metal.
#[derive(Debug, thiserror::Error)]
pub(crate) enum BareError {
    #[error(
        "the bundled {0} runs on bare metal only as MIPS or RISC-V; add --isa rv32, rv64 or mips, or leave out --bare"
    )]
    NoBuild(String),
    #[error("the arguments of a bare-metal {0} must fit in {ARGUMENT_BYTES} bytes; shorten them")]
    LongArguments(String),
}

/// The bare-metal executable of the bundled program `name`, if there is one.
///
/// Bare metal has no way to pass arguments, so they are written into the executable.
pub(crate) fn find_bare(
    name: &str,
    isa: BundledIsa,
    args: &[OsString],
) -> Result<Option<Vec<u8>>, BareError> {
    let Some(index) = index(name) else { return Ok(None) };
    let executables: [&[u8]; NAMES.len()] = match isa {
        BundledIsa::Ppc405 => return Err(BareError::NoBuild(name.to_owned())),
        BundledIsa::Mips => executables!("mips-bare"),
        BundledIsa::Rv32 => executables!("rv32-bare"),
        BundledIsa::Rv64 => executables!("rv64-bare"),
    };
    let mut block = vec![args.len() as u8];
    for arg in args {
        block.extend(arg.as_encoded_bytes().iter().chain(&[0]));
    }
    if block.len() > ARGUMENT_BYTES {
        return Err(BareError::LongArguments(name.to_owned()));
    }
    let mut bytes = executables[index].to_vec();
    let at = bytes.windows(ARGUMENTS.len()).position(|window| window == ARGUMENTS);
    bytes[at.expect("programs/bare/team.c is in every build")..][..block.len()]
        .copy_from_slice(&block);
    Ok(Some(bytes))
}

fn index(name: &str) -> Option<usize> {
    NAMES.iter().position(|&known| known == name)
}
