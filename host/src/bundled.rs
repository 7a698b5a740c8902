//! The programs that `coreswap run` knows by name. `programs/build` makes their executables.

/// Every bundled program.
pub(crate) const NAMES: [&str; 3] = ["fft", "radix", "lu"];

/// An instruction set that the bundled programs are built for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum BundledIsa {
    /// PowerPC 405
    Ppc405,
    /// Big-endian MIPS32r2
    Mips,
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
    };
    NAMES.iter().position(|&known| known == name).map(|index| executables[index])
}
