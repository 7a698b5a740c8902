//! What a file shows of how it was built, so that no message advises what the user has already done.

use std::path::Path;

use object::elf;

use super::Program;
use super::identify::{RISCV_COMPRESSED, RISCV_FLOAT_ABI};
use super::reader::Reader;
use crate::isa::Arch;
use crate::memory::Rights;

/// The extensions that our RISC-V cores have, those that they imply, and those of hints alone.
#[rustfmt::skip]
const OUR_EXTENSIONS: [&str; 23] = [
    "i", "e", "m", "a", "f", "d", "c", "b", "zicsr", "zifencei", "zicntr", "zicond", "zba", "zbb", "zbs",
    "zmmul", "zaamo", "zalrsc", "zca", "zcf", "zcd", "zihintpause", "zihintntl",
];

impl Program {
    /// Its instructions with their addresses, and any data that lies among them. A compressed one has
    /// zeros above it.
    pub(crate) fn code(&self) -> impl Iterator<Item = (u32, u32)> {
        let mut parts = self.sections(|_, flags| flags.contains(elf::SHF_EXECINSTR));
        if parts.is_empty() {
            let runs = self.segments.iter().filter(|it| it.rights.allow(Rights::EXECUTE));
            parts.extend(runs.map(|segment| (segment.addrs.start, self.contents(segment))));
        }
        let is_compressed = self.is_compressed();
        parts.into_iter().flat_map(move |(mut next, mut bytes)| {
            std::iter::from_fn(move || {
                let len = if is_compressed && bytes.first()? & 3 != 3 { 2 } else { 4 };
                let mut lanes = [0; 4];
                lanes[..len].copy_from_slice(bytes.split_off(..len)?);
                let addr = next;
                next = addr.wrapping_add(len as u32);
                Some((addr, self.arch.swap_lanes(u32::from_le_bytes(lanes))))
            })
        })
    }

    /// Whether it is for RISC-V with the C extension.
    pub(crate) fn is_compressed(&self) -> bool {
        self.arch.is_riscv() && self.flags & RISCV_COMPRESSED != 0
    }

    /// Whether it is of a kind that the first release ran, and so must keep its cycles.
    pub(crate) fn suits_first_release(&self) -> bool {
        self.interpreter.is_none()
            && match self.arch {
                Arch::Rv32 => self.flags & (RISCV_COMPRESSED | RISCV_FLOAT_ABI) == 0,
                arch => arch != Arch::Rv64,
            }
    }

    /// glibc's start-up code brings a note that no other C library's does.
    pub(crate) fn uses_glibc(&self) -> bool {
        let is_glibcs = |loader: &Path| !loader.to_string_lossy().contains("musl");
        self.interpreter
            .as_deref()
            .map_or_else(|| !self.named(b".note.ABI-tag").is_empty(), is_glibcs)
    }

    /// Whether the build line in our messages would make another program of it.
    pub(crate) fn would_gain_by_rebuilding(&self) -> bool {
        match self.arch {
            Arch::Rv32 | Arch::Rv64 => self.riscv_extensions().is_none_or(|extensions| {
                extensions.iter().any(|name| !OUR_EXTENSIONS.contains(&name.as_str()))
            }),
            _ => {
                self.is_hard_float_powerpc()
                    || self.named(b".comment").windows(3).any(|it| it == b"GCC")
            }
        }
    }

    /// Whether it is for a PowerPC with a floating-point unit. Not every compiler says so, but none makes
    /// such code without loading or storing that unit's registers.
    pub(crate) fn is_hard_float_powerpc(&self) -> bool {
        self.arch == Arch::Ppc405 && self.code().any(|(_, word)| (48..=55).contains(&(word >> 26)))
    }

    /// The names in its `Tag_RISCV_arch`, which reads like `rv32i2p1_m2p0`.
    pub(crate) fn riscv_extensions(&self) -> Option<Vec<String>> {
        let attributes = self.named(b".riscv.attributes");
        let start = attributes.windows(4).position(|it| it == b"rv32" || it == b"rv64")? + 4;
        let text = attributes[start..].split(|&byte| byte == 0).next()?;
        let without_version = |name: &str| {
            let minor = name.trim_end_matches(char::is_numeric);
            minor.strip_suffix('p').unwrap_or(minor).trim_end_matches(char::is_numeric).to_owned()
        };
        Some(str::from_utf8(text).ok()?.split('_').map(without_version).collect())
    }

    fn named(&self, wanted: &[u8]) -> &[u8] {
        self.sections(|name, _| name == wanted).first().map_or(&[], |&(_, bytes)| bytes)
    }

    /// The addresses and contents of the sections whose name and flags are `wanted`.
    fn sections(&self, wanted: impl Fn(&[u8], elf::SectionFlags) -> bool) -> Vec<(u32, &[u8])> {
        let all = Reader::new(&self.bytes).map(|file| file.sections()).unwrap_or_default();
        let mut room = self.bytes.len();
        let found = all.iter().filter(|it| wanted(it.name, it.flags)).filter_map(|section| {
            // A damaged table could list the same bytes without end.
            room = room.checked_sub(section.contents.len())?;
            Some((u32::try_from(section.addr).ok()?.wrapping_add(self.bias), section.contents))
        });
        found.collect()
    }
}
