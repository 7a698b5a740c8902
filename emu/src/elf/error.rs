//! Why a file cannot run, and what to do about it.

use super::MAX_BYTES;
use crate::device_page::DEVICE_PAGE;
use crate::isa::Arch;

pub(super) const MIPSEL: &str = "little-endian MIPS";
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
        "this is a 64-bit program for {0}, and guests are 32-bit PowerPC, MIPS or RISC-V; {advice}", advice = advice_for(.0)
    )]
    Wide(String),
    #[error("this is a program for {0}, and guests are 32-bit PowerPC, MIPS or RISC-V; {advice}", advice = build_advice())]
    Foreign(String),
    #[error("this is little-endian PowerPC code, and the 405 is big-endian; {advice}", advice = advice_for("PowerPC"))]
    LittleEndianPowerPc,
    #[error("this program uses {0}, and {MIPS_CORE}; {advice}", advice = advice_for("MIPS"))]
    MipsVariant(&'static str),
    #[error(
        "this program uses {0}, and the RISC-V core runs little-endian RV32IMA; build it with `zig \
         cc -static {target}`, or for --bare with `-target riscv32-freestanding \
         -mcpu=generic_rv32+m`",
        target = Arch::Rv32.zig_target()
    )]
    RiscvVariant(&'static str),
    #[error("this is {0}, not an executable; link a program with -static and run that")]
    NotExecutable(&'static str),
    #[error("the program is dynamically linked, and guests get no libraries; link it with -static")]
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
        "RISC-V" => Arch::Rv32,
        _ => return build_advice(),
    };
    format!("build it with `zig cc -static {}`", arch.zig_target())
}

fn build_advice() -> String {
    let [powerpc, mips, riscv] = [Arch::Ppc405, Arch::Mips, Arch::Rv32].map(Arch::zig_target);
    format!("build one with `zig cc -static {powerpc}`, with `{mips}`, or with `{riscv}`")
}
