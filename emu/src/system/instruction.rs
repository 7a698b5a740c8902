//! Puts an instruction that a core would not run into words, with advice that suits its program.

use super::bare::semihosting;
use super::fault::{Fault, SIGILL, SIGTRAP};
use crate::elf::Program;
use crate::isa::{Arch, Trap};
use crate::memory::Space;

/// RISC-V's canonical illegal instruction.
const UNIMP: u32 = 0xc000_1073;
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
    match arch.name(word) {
        Some(name) => format!("{word:#010x} ({})", name.text),
        None => format!("{word:#010x}"),
    }
}

impl Culprit<'_> {
    fn word(&self, offset: i32) -> u32 {
        let addr = self.pc.wrapping_add_signed(offset);
        self.program.arch().swap_lanes(self.space.at(addr).load(addr))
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
            Trap::Illegal if arch == Arch::Rv32 && word == UNIMP => {
                Fault::new(SIGILL, cause("illegal"), PLANTED)
            }
            Trap::FloatingPoint => {
                Fault::new(SIGILL, cause("illegal floating-point"), self.soft_float())
            }
            Trap::Compressed => {
                let cause = format!("illegal compressed instruction {:#06x}", word as u16);
                Fault::new(SIGILL, cause, self.without("C extension"))
            }
            Trap::Privileged => {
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
                Fault::new(SIGILL, cause("illegal"), advice)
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
            Mode::Unproven => {
                "user mode may not run it; if this is a bare-metal program, use --bare".to_owned()
            }
            Mode::Linux => {
                "a Linux process runs in user mode, so take it out of the source; only a \
                            program that is written for --bare is privileged"
                    .to_owned()
            }
        }
    }
}
