//! Builds guests with Debian's cross compiler, which links hard-float glibc.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::rig::{Run, guest_path, scratch};

/// A static little-endian MIPS program, which is removed when this is dropped.
pub struct Guest {
    /// Where it is.
    pub path: PathBuf,
    _folder: TempDir,
}

impl Guest {
    /// A relative `source` starts at `tests/guests/`. `flags` override the defaults.
    pub fn build(source: impl AsRef<Path>, flags: &[&str]) -> Self {
        let (source, folder) = (guest_path(source), scratch());
        let path = folder.path().join(source.file_stem().expect("a source is a file"));
        let gcc = Run::new(Command::new("mipsel-linux-gnu-gcc")).args(["-O2", "-static"]);
        gcc.arg(source).args(flags).arg("-o").arg(&path).finish().exits(0);
        Self { path, _folder: folder }
    }
}
