//! Running the instructions that another core says that it has retired.

use super::control::WFI;
use super::decode::decode;
use super::op::Kind;
use super::privileged::{self, Exception};
use super::{Riscv, storage, unsigned, word};
use crate::isa::shadow::{Doubts, Shadowed};
use crate::isa::untimed::Untimed;
use crate::isa::{Design, Isa};
use crate::ports::{Access, Retired};

/// The most to which a core rounds `mtvec` down, and the size of its table of vectors.
const TABLE: u32 = 256;

/// What an instruction that has begun will come to.
#[derive(Clone, Copy)]
pub struct Start {
    /// The general register that it writes, or 0.
    pub register: u8,
    /// Whether only the core knows with what.
    pub is_unknown: bool,
    pub accesses: bool,
    pub traps: bool,
}

/// Hides the width.
pub trait Retiring: Send {
    fn next_pc(&self) -> u32;
    /// Whether a core may stop here for good: it sleeps, or has no traps.
    fn may_stop(&self, word: u32, design: Design) -> bool;
    /// The address, if `word` would now be a misaligned load or store.
    fn misaligned(&self, word: u32) -> Option<u32>;
    /// Follows the core into its trap handler, if that is where it went. False if it went astray.
    fn go_to(&mut self, retired: &Retired) -> bool;
    /// Runs `word` up to its first access. One that `is_unknown` does nothing, unless it is one of ours.
    fn start(
        &mut self,
        word: (u32, bool),
        retired: &Retired,
        core: (Design, Option<&Access>),
        access: &mut Option<Access>,
    ) -> Start;
    fn answer(&mut self, lanes: u64) -> Option<Access>;
    fn upper_word(&self) -> u32;
    fn general(&self, number: u8) -> u64;
    /// Takes the core's word for a result.
    fn adopt(&mut self, retired: &Retired);
}

impl<const XLEN: u32> Retiring for Riscv<XLEN> {
    fn next_pc(&self) -> u32 {
        self.pc
    }

    fn may_stop(&self, word: u32, design: Design) -> bool {
        word == WFI || self.csrs.asleep || !design.lists(b'Z')
    }

    fn misaligned(&self, word: u32) -> Option<u32> {
        let (op, _) = decode::<XLEN>(word);
        let (bytes, addr) = (op.kind.width()?.bytes(), storage::address(&self.r, &op) as u32);
        (!addr.is_multiple_of(bytes)).then_some(addr)
    }

    fn go_to(&mut self, retired: &Retired) -> bool {
        self.csrs.asleep = false;
        let has_trapped = self.pc == self.csrs.vector & !3;
        if retired.pc == self.pc && (has_trapped || !retired.begins_handler) {
            return true;
        }
        let is_handler = retired.pc.abs_diff(self.csrs.vector & !3) < TABLE;
        if is_handler && retired.begins_handler && !has_trapped {
            // An interrupt. What the cause says, only the core knows.
            privileged::take(self, Exception::Breakpoint, self.pc.into());
        } else if !(is_handler && has_trapped) {
            return retired.pc == self.pc;
        }
        self.pc = retired.pc;
        true
    }

    fn start(
        &mut self,
        (word, is_unknown): (u32, bool),
        retired: &Retired,
        (design, seen): (Design, Option<&Access>),
        access: &mut Option<Access>,
    ) -> Start {
        let ((op, _), here, mut doubts) = (decode::<XLEN>(word), self.pc, Doubts::default());
        // Cores differ in which of these they allow, and in which mode.
        let is_optional = matches!(op.kind, Kind::Csr | Kind::Mret | Kind::Wfi | Kind::FenceI);
        if retired.trapped && (is_optional || op.kind.is_jump() && !design.lists(b'C')) {
            privileged::take(self, Exception::Illegal(word), here.into());
        } else if op.kind == Kind::Wfi || is_unknown && op.kind == Kind::Illegal {
            (self.pc, self.csrs.asleep) = (here.wrapping_add(4), op.kind == Kind::Wfi);
        } else {
            // Every register is known, so it can only lose its way on a misaligned jump.
            _ = self.follow(word, design, seen, &mut doubts, &mut Untimed(access));
        }
        let traps = doubts.has_trapped || retired.trapped && self.pc == self.csrs.vector & !3;
        Start {
            register: if op.d < 32 { op.d } else { 0 },
            is_unknown: doubts.registers != 0,
            accesses: access.is_some(),
            traps,
        }
    }

    fn answer(&mut self, lanes: u64) -> Option<Access> {
        self.resume_wide(lanes)
    }

    fn upper_word(&self) -> u32 {
        self.upper_data()
    }

    fn general(&self, number: u8) -> u64 {
        unsigned::<XLEN>(self.r[number])
    }

    fn adopt(&mut self, retired: &Retired) {
        if retired.register != 0 {
            self.r[retired.register] =
                if XLEN == 32 { word(retired.result) } else { retired.result };
        }
    }
}
