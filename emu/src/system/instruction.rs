//! Puts an instruction that a core would not run into words, with advice that suits its program.

use super::bare::semihosting;
use super::fault::{Fault, SIGILL, SIGTRAP};
use crate::elf::Program;
use crate::isa::riscv::lacking;
use crate::isa::riscv::naming::{SUPERVISOR_MODE, has_bad_rounding_mode};
use crate::isa::{Arch, Trap};
use crate::memory::Space;

/// RISC-V's canonical illegal instruction. Its compressed form is 0.
const UNIMP: u32 = 0xc000_1073;
const MRET: u32 = 0x3020_0073;
const PLANTED: &str = "compilers plant these for __builtin_trap and for undefined behaviour, so \
                       check the source at that address";

/// How a program is being run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Bare,
    /// As a Linux process, though it has not yet shown that it is one.
    Unproven,
    /// As a Linux process that has made a system call.
    Linux,
}

/// An instruction of a running program.
pub struct Culprit<'a> {
    pub pc: u32,
    pub program: &'a Program,
    pub space: &'a Space,
    pub mode: Mode,
}

/// An instruction word in hex, with its name if it has one.
pub fn spell(arch: Arch, word: u32) -> String {
    let is_compressed = arch.is_riscv() && word & 3 != 3;
    let hex = if is_compressed { format!("{:#06x}", word as u16) } else { format!("{word:#010x}") };
    match arch.name(word) {
        Some(name) => format!("{hex} ({})", name.text),
        None => hex,
    }
}

impl Culprit<'_> {
    fn word(&self, offset: i32) -> u32 {
        self.program.arch().instruction_at(self.space, self.pc.wrapping_add_signed(offset))
    }

    /// Whether it is the `ebreak` of a RISC-V semihosting call.
    pub fn is_semihosting(&self) -> bool {
        self.program.arch().is_riscv()
            && [-4, 0, 4].map(|at| self.word(at)) == semihosting::SEQUENCE
    }

    /// For a trap that is about the instruction itself, and not its operands.
    pub fn fault(&self, trap: Trap) -> Fault {
        let (arch, word) = (self.program.arch(), self.word(0));
        let cause = |kind| format!("{kind} instruction {}", spell(arch, word));
        match trap {
            Trap::Breakpoint if self.is_semihosting() => {
                let advice = "semihosting is for bare metal, so run the program with --bare";
                Fault::new(SIGTRAP, cause("semihosting"), advice)
            }
            Trap::Breakpoint => Fault::new(SIGTRAP, cause("breakpoint or trap"), PLANTED),
            _ if arch.is_riscv() && word == UNIMP => Fault::new(SIGILL, cause("illegal"), PLANTED),
            _ if arch.is_riscv() && word == 0 => {
                let advice = format!("check for a jump into empty memory; {PLANTED}");
                Fault::new(SIGILL, cause("illegal"), advice)
            }
            _ if arch.is_riscv() && word == MRET && self.mode == Mode::Bare => {
                let advice = format!(
                    "the {arch} core has no {SUPERVISOR_MODE} to return to, so set mstatus.MPP to \
                     machine or user mode; and user mode may not run it"
                );
                Fault::new(SIGILL, cause("illegal"), advice)
            }
            _ if arch.is_riscv() && has_bad_rounding_mode(word) => {
                let advice =
                    "its rounding mode is a reserved one, so check what the program writes to frm";
                Fault::new(SIGILL, cause("illegal floating-point"), advice)
            }
            Trap::FloatingPoint => {
                Fault::new(SIGILL, cause("illegal floating-point"), self.soft_float())
            }
            // To be privileged would not help with what the core lacks.
            Trap::Privileged if !(arch.is_riscv() && lacking::is_absent(arch, word)) => {
                Fault::new(SIGILL, cause("illegal privileged"), self.unprivileged())
            }
            _ => {
                let missing = arch.name(word).and_then(|name| name.missing);
                let advice = match missing {
                    // No compiler emits what is privileged, so no build line can help.
                    Some(part)
                        if !part.ends_with("instructions") && !part.ends_with("extensions") =>
                    {
                        format!(
                            "the {arch} core has no {part}, so change the source there to do without"
                        )
                    }
                    part => self.without(part.as_deref().unwrap_or("such instruction")),
                };
                let is_compressed = arch.is_riscv() && word & 3 != 3;
                Fault::new(
                    SIGILL,
                    cause(if is_compressed { "illegal compressed" } else { "illegal" }),
                    advice,
                )
            }
        }
    }

    fn build_line(&self) -> String {
        match (self.mode, self.program.arch()) {
            (Mode::Bare, arch) => format!("`zig cc -nostdlib {}`", arch.zig_bare_target()),
            (_, arch) => format!("`zig cc -static {}`", arch.zig_target()),
        }
    }

    fn without(&self, part: &str) -> String {
        let remedy = match self.program.would_gain_by_rebuilding() {
            true => format!("build the program and its libraries with {}", self.build_line()),
            false => "for assembly or a library that was written for another processor".to_owned(),
        };
        let arch = self.program.arch();
        format!("the {arch} core has no {part}, so check for a jump into data, or {remedy}")
    }

    fn soft_float(&self) -> String {
        let remedy = match self.program.would_gain_by_rebuilding() {
            true => {
                format!("build the program and its C library soft-float: {}", self.build_line())
            }
            false => "check for assembly or a jump into data, since the rest of the program is \
                      soft-float"
                .to_owned(),
        };
        format!("the {} core has no floating-point unit, so {remedy}", self.program.arch())
    }

    fn unprivileged(&self) -> String {
        match self.mode {
            Mode::Bare => {
                "the program has entered user mode, which may not run it; stay privileged, \
                           or handle the exception"
                    .to_owned()
            }
            // glibc asks for the processor's version, long before it first uses the FPU.
            _ if self.program.is_hard_float_powerpc() => {
                format!(
                    "user mode may not run it, and this is a hard-float program; {}",
                    self.soft_float()
                )
            }
            Mode::Unproven if self.program.interpreter.is_none() => {
                "user mode may not run it; if this is a bare-metal program, use --bare".to_owned()
            }
            Mode::Linux | Mode::Unproven => {
                "a Linux process runs in user mode, so take it out of the source; only a \
                            program that is written for --bare is privileged"
                    .to_owned()
            }
        }
    }
}
