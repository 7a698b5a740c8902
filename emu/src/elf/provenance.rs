//! What a file shows of how it was built, so that no message advises what the user has already done.

use object::elf;
use object::read::elf::{FileHeader, SectionHeader};

use super::Program;
use super::identify::file_header;
use crate::isa::Arch;
use crate::memory::Rights;

/// The extensions that our RISC-V core has, and those that they imply.
const OUR_EXTENSIONS: [&str; 8] = ["i", "m", "a", "zicsr", "zifencei", "zmmul", "zaamo", "zalrsc"];

impl Program {
    /// Its instructions with their addresses, and any data that lies among them.
    pub(crate) fn code(&self) -> impl Iterator<Item = (u32, u32)> {
        let mut parts = self.sections(|_, flags| flags.contains(elf::SHF_EXECINSTR));
        if parts.is_empty() {
            let runs = self.segments.iter().filter(|it| it.rights.allow(Rights::EXECUTE));
            parts.extend(runs.map(|segment| (segment.addrs.start, self.contents(segment))));
        }
        parts.into_iter().flat_map(|(start, bytes)| {
            let word = |bytes: &[u8; 4]| self.arch.swap_lanes(u32::from_le_bytes(*bytes));
            (start..=u32::MAX).step_by(4).zip(bytes.as_chunks().0.iter().map(word))
        })
    }

    /// Whether the build line in our messages would make another program of it.
    pub(crate) fn would_gain_by_rebuilding(&self) -> bool {
        match self.arch {
            Arch::Rv32 => self.riscv_extensions().is_none_or(|extensions| {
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
    fn riscv_extensions(&self) -> Option<Vec<String>> {
        let attributes = self.named(b".riscv.attributes");
        let start = attributes.windows(4).position(|it| it == b"rv32")? + 4;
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
        let bytes = self.bytes.as_slice();
        let Ok((header, endian)) = file_header(bytes) else { return Vec::new() };
        let Ok(table) = header.sections(endian, bytes) else { return Vec::new() };
        let mut room = bytes.len();
        let found = table.iter().filter_map(|section| {
            let name = table.section_name(endian, section).ok()?;
            let data = section
                .data(endian, bytes)
                .ok()
                .filter(|_| wanted(name, section.sh_flags(endian)))?;
            // A damaged table could list the same bytes without end.
            room = room.checked_sub(data.len())?;
            Some((section.sh_addr(endian).wrapping_add(self.bias), data))
        });
        found.collect()
    }
}
