//! Builds guests with Debian's cross compilers, which link hard-float glibc.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::rig::{Run, guest_path, scratch};

/// The start of the names of the tools for little-endian MIPS, and the name of its folder under `/usr`.
pub const MIPSEL: &str = "mipsel-linux-gnu";
/// Likewise for RV64GC.
pub const RISCV64: &str = "riscv64-linux-gnu";

/// A program, which is removed when this is dropped.
pub struct Guest {
    /// Where it is.
    pub path: PathBuf,
    _folder: TempDir,
}

impl Guest {
    /// A static little-endian MIPS program. `flags` override the defaults.
    pub fn build(source: impl AsRef<Path>, flags: &[&str]) -> Self {
        Self::build_with(MIPSEL, source, &[&["-O2", "-static"], flags].concat())
    }

    /// A program in C or C++, with no flags but these. A relative `source` starts at `tests/guests/`.
    pub fn build_with(triple: &str, source: impl AsRef<Path>, flags: &[&str]) -> Self {
        let (source, folder) = (guest_path(source), scratch());
        let path = folder.path().join(source.file_stem().expect("a source is a file"));
        let driver =
            if source.extension().is_some_and(|ending| ending == "cpp") { "g++" } else { "gcc" };
        let compiler = Run::new(Command::new(format!("{triple}-{driver}")));
        compiler.arg(source).args(flags).arg("-o").arg(&path).finish().exits(0);
        Self { path, _folder: folder }
    }
}
