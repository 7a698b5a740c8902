//! Builds RISC-V guests of either width with Debian's bare-metal compiler, and runs them under QEMU.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::rig::{Run, guest_path, scratch};

/// The bits in a register.
pub const WIDTHS: [u32; 2] = [32, 64];

/// A program, which is removed when this is dropped.
pub struct Guest {
    pub path: PathBuf,
    width: u32,
    _folder: TempDir,
}

impl Guest {
    /// `source` starts at `tests/guests/`. `flags` are split at spaces, and override the defaults.
    pub fn build(width: u32, source: impl AsRef<Path>, flags: &str) -> Self {
        let (source, folder) = (guest_path(source), scratch());
        let path = folder.path().join(source.file_stem().expect("a source is a file"));
        let target = match width {
            32 => ["-march=rv32imafdc", "-mabi=ilp32d"],
            _ => ["-march=rv64imafdc", "-mabi=lp64d"],
        };
        let gcc = Run::new(Command::new("riscv64-unknown-elf-gcc"))
            .with(|command| command.current_dir(guest_path("bare/riscv")))
            .args(target)
            .args(["-O2", "-mcmodel=medany"]);
        gcc.arg(source).args(flags.split_whitespace()).arg("-o").arg(&path).finish().exits(0);
        Self { path, width, _folder: folder }
    }

    /// One from `bare/riscv/`, at 0x8000_0000 and with no C library. Each hart calls `main` with its number.
    pub fn bare(width: u32, name: impl AsRef<Path>, flags: &str) -> Self {
        let flags = format!("-nostdlib -ffreestanding -T link.ld start.S {flags}");
        Self::build(width, Path::new("bare/riscv").join(name), &flags)
    }

    pub fn qemu_user(&self) -> Run {
        Run::new(Command::new(format!("qemu-riscv{}", self.width))).arg(&self.path)
    }

    /// Prepares a run on QEMU's `virt` machine, in the program's folder. `options` are split at spaces.
    pub fn qemu_virt(&self, options: &str) -> Run {
        Run::new(Command::new(format!("qemu-system-riscv{}", self.width)))
            .with(|command| command.current_dir(self.folder()))
            .args("-M virt -display none -monitor none -nic none -bios none".split(' '))
            .args(options.split(' '))
            .arg("-kernel")
            .arg(self.path.file_name().expect("a program is a file"))
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().expect("a program is in a folder")
    }
}
