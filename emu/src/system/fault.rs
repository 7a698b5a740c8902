//! Puts faults into words: what happened, where, and what to try.

use super::instruction::{Culprit, spell};
use super::{DEVICE_PAGE, Outcome};
use crate::elf::Program;
use crate::isa::Trap;
use crate::isa::riscv::lacking;
use crate::memory::{PAGE, Rights, Space};
use crate::ports::{Access, UNKNOWN_PC};

pub const SIGILL: u8 = 4;
pub const SIGTRAP: u8 = 5;
pub const SIGBUS: u8 = 7;
pub const SIGFPE: u8 = 8;
pub const SIGSEGV: u8 = 11;
pub const SIGPIPE: u8 = 13;
pub const SIGSYS: u8 = 31;

/// Small offsets from a null pointer land below this.
const NULL_REACH: u32 = 0x1_0000;
const BAD_JUMP: &str = "look for a bad function pointer or an overwritten return address";

pub struct Fault {
    pub signal: u8,
    pub cause: String,
    pub advice: String,
}

impl Fault {
    pub fn new(signal: u8, cause: impl Into<String>, advice: impl Into<String>) -> Self {
        Self { signal, cause: cause.into(), advice: advice.into() }
    }

    /// A trap that nothing serves.
    pub fn of_trap(trap: Trap, culprit: &Culprit) -> Self {
        let (pc, space) = (culprit.pc, culprit.space.at(culprit.pc));
        match trap {
            Trap::Reset | Trap::SystemCall => Self::new(
                SIGSYS,
                "system call in a bare-metal program",
                match culprit.program.arch().is_riscv() {
                    true => {
                        "run a program for Linux or newlib without --bare, or use the device \
                             page, `tohost` or semihosting for output and exit"
                    }
                    false => {
                        "run a Linux program without --bare, or use the device page for output and exit"
                    }
                },
            ),
            Trap::Illegal
            | Trap::FloatingPoint
            | Trap::Compressed
            | Trap::Privileged
            | Trap::Breakpoint => culprit.fault(trap),
            Trap::Arithmetic => Self::new(
                SIGFPE,
                "arithmetic fault (division by zero or signed overflow)",
                "check the operands there",
            ),
            Trap::FloatingPointException => Self::new(
                SIGFPE,
                "floating-point exception, which the program enabled",
                "check the operands there",
            ),
            // Only the second half of a RISC-V instruction was refused.
            Trap::BadFetch
                if pc % PAGE == PAGE - 2 && space.at(pc).rights(pc).allow(Rights::EXECUTE) =>
            {
                let addr = pc.wrapping_add(2);
                let cause = format!(
                    "bad address {addr:#010x} (fetch from {} memory)",
                    kind(space, addr, true)
                );
                Self::new(SIGSEGV, cause, BAD_JUMP)
            }
            Trap::BadFetch => Self::new(
                SIGSEGV,
                format!("bad address {pc:#010x} (fetch from {} memory)", kind(space, pc, true)),
                if pc < NULL_REACH { "look for a call through a null pointer" } else { BAD_JUMP },
            ),
            Trap::BeyondLimit { addr } => Self::new(
                SIGSEGV,
                format!("bad address {addr:#018x} (past the 4 GiB that a guest can have)"),
                "look for a wild pointer, or link the program and its data below 4 GiB",
            ),
            Trap::Interrupt => Self::new(
                SIGILL,
                "interrupt with no handler",
                "point the trap vector at a handler before enabling interrupts",
            ),
            Trap::Misaligned { addr } => Self::new(
                SIGBUS,
                format!("misaligned address {addr:#010x}"),
                "align the data, or copy it with memcpy",
            ),
        }
    }

    /// An access that the page's rights forbid.
    pub fn of_access(access: &Access, space: &Space) -> Self {
        let addr = access.addr;
        let verb = if access.kind.writes() { "store to" } else { "load from" };
        let advice = if addr < NULL_REACH {
            "look for a null pointer"
        } else if space.rights(addr).allow(Rights::READ) {
            "look for a write to a constant, a string literal or code"
        } else {
            "look for a wild pointer, an index out of range or a use after free"
        };
        let cause =
            format!("bad address {addr:#010x} ({verb} {} memory)", kind(space, addr, false));
        Self::new(SIGSEGV, cause, advice)
    }

    /// A core's own trap pin.
    pub fn of_halt(last_fetch: u32, program: &Program, space: &Space) -> Self {
        // It may have fetched the next instruction before it stopped.
        let name = |pc: u32| {
            let word = program.arch().swap_lanes(space.at(pc).load(pc));
            let is_rare = program.arch().name(word).is_some() && lacking::is_optional(word);
            is_rare.then(|| format!("{} at {}", spell(program.arch(), word), locate(program, pc)))
        };
        let advice = match name(last_fetch.wrapping_sub(4)).or_else(|| name(last_fetch)) {
            _ if last_fetch >= DEVICE_PAGE => BAD_JUMP.to_owned(),
            Some(name) => format!("it seems to stop at the instruction {name}, so do without that"),
            None => "look there or just before for a misaligned access, or for a jump into data"
                .to_owned(),
        };
        let place = locate(program, last_fetch);
        Self::new(SIGILL, format!("trap pin raised after a fetch from {place}"), advice)
    }

    /// Ends the run. `who` names the core, and the thread if there is one.
    pub fn outcome(self, who: &str, pc: u32, program: &Program) -> Outcome {
        let Self { signal, cause, advice } = self;
        let message = match pc {
            UNKNOWN_PC => format!("{cause} on {who}; {advice}"),
            _ => format!("{cause} on {who}, PC {}; {advice}", locate(program, pc)),
        };
        Outcome::Killed { signal, message }
    }
}

/// An address in hex, with its symbol if the program has one.
pub fn locate(program: &Program, addr: u32) -> String {
    match program.symbol(addr) {
        Some(symbol) => format!("{addr:#010x} ({symbol})"),
        None => format!("{addr:#010x}"),
    }
}

pub fn closed_pipe() -> Outcome {
    let message = "the guest wrote to a closed pipe (SIGPIPE)".to_owned();
    Outcome::Killed { signal: SIGPIPE, message }
}

fn kind(space: &Space, addr: u32, fetch: bool) -> &'static str {
    match space.rights(addr) {
        Rights::NONE => "unmapped",
        _ if fetch => "non-executable",
        _ => "read-only",
    }
}
