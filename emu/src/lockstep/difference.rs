//! The first difference between a core and its shadow, in words.

use std::fmt;

use crate::elf::Program;
use crate::mailbox::FIRMWARE;
use crate::ports::{Access, AccessKind};
use crate::system::fault::locate;
use crate::system::instruction::spell;

/// The first data access, or retired instruction, in which a core and the emulator differ.
#[derive(Debug)]
#[non_exhaustive]
pub struct Difference {
    /// The core's number.
    pub core: usize,
    /// The cycle in which the core made the access, or after which it made no more.
    pub cycle: u64,
    /// The address of the instruction that the emulator is at, or took an exception at.
    pub pc: u32,
    /// The emulator's access, unless it loops without any.
    pub expected: Option<Access>,
    /// The core's, unless it has stopped making any.
    pub actual: Option<Access>,
    pub(super) trapped: bool,
    pub(super) last_match: Option<u32>,
    /// The word at `pc`, if the core tells which instructions it retires.
    pub(super) instruction: Option<u32>,
    /// What that was to do, and what it did, if the difference is not in an access.
    pub(super) effects: Option<(String, String)>,
    pub(super) program: Box<Program>,
}

impl Difference {
    fn place(&self, pc: u32) -> String {
        if pc < FIRMWARE { locate(&self.program, pc) } else { format!("{pc:#010x} (firmware)") }
    }

    fn describe(&self, access: Option<Access>) -> String {
        let Some(access) = access else { return "no further data access".to_owned() };
        let (addr, len) = (access.addr, access.bytes.count_ones() as usize);
        if access.is_halt() {
            return "the core raised its trap pin".to_owned();
        }
        let value = self.program.arch().stored_value(&access);
        let digits = 2 + 2 * len;
        let what = match access.kind {
            AccessKind::Load => "load from".to_owned(),
            AccessKind::LoadReserved => "reserving load from".to_owned(),
            AccessKind::Store => format!("store of {value:#0digits$x} to"),
            AccessKind::StoreConditional => format!("conditional store of {value:#0digits$x} to"),
        };
        format!("{len}-byte {what} {addr:#010x}")
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { core, cycle, .. } = self;
        let when = if self.actual.is_some() { "in" } else { "after" };
        let place = self.place(self.pc);
        if let Some(word) = self.instruction {
            let accesses = || (self.describe(self.expected), self.describe(self.actual));
            let (expected, actual) = self.effects.clone().unwrap_or_else(accesses);
            return write!(
                f,
                "lockstep: core {core} went wrong in cycle {cycle}, at the instruction {} at PC {place}\n  \
                 expected  {expected}\n  actual    {actual}\nevery instruction before it matched",
                spell(self.program.arch(), word)
            );
        }
        writeln!(
            f,
            "lockstep: core {core} left the emulator's path {when} cycle {cycle}, PC {place}"
        )?;
        let exception = if self.trapped { "an exception there, and the firmware's " } else { "" };
        writeln!(f, "  expected  {exception}{}", self.describe(self.expected))?;
        writeln!(f, "  actual    {}", self.describe(self.actual))?;
        match self.last_match {
            Some(pc) => write!(
                f,
                "its last matching access was at PC {}; look at the instructions since, and at \
                 those that computed their operands",
                self.place(pc)
            ),
            None => {
                write!(f, "this was its first access; check that it resets to {FIRMWARE:#010x}")
            }
        }
    }
}

impl std::error::Error for Difference {}
