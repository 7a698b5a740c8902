//! Why a file cannot run, and what to do about it.

use super::MAX_BYTES;
use crate::device_page::DEVICE_PAGE;
use crate::isa::Arch;

pub(super) const MIPSEL: &str = "little-endian MIPS";
const GUESTS: &str = "guests are RISC-V, or 32-bit PowerPC or MIPS";
const MIPS_CORE: &str = "the MIPS core runs MIPS32r2 with the o32 ABI";

/// Why a file cannot run. Each message reads well after the file's name and a colon.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum ElfError {
    #[error("the file is larger than the limit of {} MiB; strip it", MAX_BYTES >> 20)]
    TooLarge,
    #[error("this is {0}, not an ELF executable; {advice}", advice = build_advice())]
    NotElf(&'static str),
    #[error("the ELF file is truncated: it ends inside {0}; copy or build it again")]
    Truncated(&'static str),
    #[error("the ELF file is damaged: {0}; copy or build it again")]
    Damaged(&'static str),
    #[error(
        "this is a 64-bit program for {0}, and {GUESTS}; {advice}", advice = advice_for(.0)
    )]
    Wide(String),
    #[error("this is a program for {0}, and {GUESTS}; {advice}", advice = build_advice())]
    Foreign(String),
    #[error("this is little-endian PowerPC code, and the 405 is big-endian; {advice}", advice = advice_for("PowerPC"))]
    LittleEndianPowerPc,
    #[error("this program uses {0}, and {MIPS_CORE}; {advice}", advice = advice_for("MIPS"))]
    MipsVariant(&'static str),
    #[error(
        "this program uses {0}, and the RISC-V cores run little-endian RV32GC and RV64GC; build it \
         with your compiler's default -march and -mabi, or with `zig cc {target}`",
        target = Arch::Rv64.zig_target()
    )]
    RiscvVariant(&'static str),
    #[error("this is {0}, not an executable; link a program and run that")]
    NotExecutable(&'static str),
    #[error(
        "the program is dynamically linked, but names no loader; link it again, or with -static"
    )]
    Dynamic,
    #[error(
        "the segment of {size:#x} bytes at {addr:#010x} {problem}; link the program to lie below \
         {DEVICE_PAGE:#010x}, with its segments apart"
    )]
    Misplaced { addr: u32, size: u32, problem: &'static str },
    #[error(
        "the entry point {0:#010x} is not an instruction in the program's code; define `_start` \
         (`__start` on MIPS), or name the entry with -Wl,-e,SYMBOL"
    )]
    Entry(u32),
    #[error("this program uses {0}, and {MIPS_CORE}; {advice}", advice = advice_for(MIPSEL))]
    MipselVariant(&'static str),
    #[error(
        "{what} {addr:#x} is past the 4 GiB limit of a guest's addresses; link the program to lie \
         below {DEVICE_PAGE:#010x}, and make large arrays smaller"
    )]
    BeyondLimit { what: &'static str, addr: u64 },
}

impl ElfError {
    pub(super) fn mips_variant(arch: Arch, variant: &'static str) -> Self {
        if arch == Arch::Mipsel { Self::MipselVariant(variant) } else { Self::MipsVariant(variant) }
    }
}

/// The build line for the guest that is nearest to the machine of this name.
fn advice_for(machine: &str) -> String {
    let arch = match machine {
        "PowerPC" => Arch::Ppc405,
        "MIPS" => Arch::Mips,
        MIPSEL => Arch::Mipsel,
        _ => return build_advice(),
    };
    format!("build it with `zig cc -static {}`", arch.zig_target())
}

fn build_advice() -> String {
    let [powerpc, mips, riscv] = [Arch::Ppc405, Arch::Mips, Arch::Rv64].map(Arch::zig_target);
    format!("build one with `zig cc -static {powerpc}`, with `{mips}`, or with `{riscv}`")
}
