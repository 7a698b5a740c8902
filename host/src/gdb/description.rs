//! What gdb is told of the target: its registers, and its signals in gdb's own numbers.

use coreswap_emu::isa::Arch;
use gdbstub::common::Signal;

/// The target description. Its registers are numbered in the order of [`Arch::debug_registers`].
pub fn xml(arch: Arch, bare: bool) -> String {
    let (name, registers) = arch.debug_registers();
    let system = if bare { "none" } else { "GNU/Linux" };
    let mut xml = format!(
        "<target version=\"1.0\"><architecture>{name}</architecture><osabi>{system}</osabi>"
    );
    for feature in registers.chunk_by(|a, b| a.feature == b.feature) {
        xml += &format!("<feature name=\"org.gnu.gdb.{}\">", feature[0].feature);
        for register in feature {
            let (name, bits, kind) = (&register.name, register.bits, register.kind);
            xml += &format!("<reg name=\"{name}\" bitsize=\"{bits}\" type=\"{kind}\"/>");
        }
        xml += "</feature>";
    }
    xml + "</target>"
}

/// From x86-64 Linux's number.
pub fn signal(number: u8) -> Signal {
    match number {
        1..=6 | 8 | 9 | 11 | 13..=15 | 21 | 22 | 24..=28 => Signal(number),
        7 => Signal::SIGBUS,
        10 => Signal::SIGUSR1,
        12 => Signal::SIGUSR2,
        29 => Signal::SIGIO,
        30 => Signal::SIGPWR,
        31 => Signal::SIGSYS,
        _ => Signal::UNKNOWN,
    }
}
