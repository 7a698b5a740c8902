//! Running as another RISC-V core would, and keeping track of the values that only it knows.

use super::control::csr;
use super::decode::{Word, decode};
use super::op::{Kind as K, Op};
use super::privileged::{self, Exception};
use super::{Riscv, storage, unsigned};
use crate::isa::register_file::bit;
use crate::isa::shadow::{Doubts, Lost, Shadowed};
use crate::isa::untimed::Untimed;
use crate::isa::{Design, Effects, Isa};
use crate::ports::Access;

impl<const XLEN: u32> Shadowed for Riscv<XLEN> {
    fn reads_clock(op: &Op) -> bool {
        let number = Word(op.imm).csr();
        op.kind == K::Csr && (matches!(number >> 8, 0xb | 0xc) || number == csr::MIP)
    }

    fn follow(
        &mut self,
        word: u32,
        design: Design,
        seen: Option<&Access>,
        doubts: &mut Doubts,
        effects: &mut impl Effects,
    ) -> Result<(), Lost> {
        let (op, reads) = decode::<XLEN>(word);
        let (here, unknown) = (self.pc, reads & doubts.registers);
        let mut result_unknown = unknown != 0 || Self::reads_clock(&op);
        if unknown != 0 && op.kind.is_float() {
            return Err(Lost);
        } else if op.kind.width().is_some() || op.kind.is_atomic() {
            if unknown & bit(op.a) != 0 {
                return Err(Lost);
            }
            (doubts.data, result_unknown) = (unknown != 0, false);
        } else if unknown != 0 && (op.kind.is_jump() || op.kind == K::Csr) {
            return Err(Lost);
        }
        if design == Design::InOrder {
            self.execute(&op, effects);
            doubts.mark(op.d, result_unknown);
            // Only the core knows how long it sleeps.
            return if self.is_asleep() { Err(Lost) } else { Ok(()) };
        }
        if let Some(exception) = self.lacks(&op, word, design, seen) {
            privileged::take(self, exception, here.into());
            (doubts.may_halt, doubts.has_trapped) = (true, true);
            return Ok(());
        }
        match op.kind {
            // It may never wake.
            K::Wfi => return Err(Lost),
            // Cores differ in which registers they have, in what those hold, and in whether a
            // missing one traps. Only `mepc` is the same on all.
            K::Csr => {
                let _ = privileged::csr(self, &op, &mut Untimed(&mut None));
                self.pc = here.wrapping_add(4);
                result_unknown = Word(word).csr() != csr::MEPC;
            }
            // It has no debug probe, so the `ebreak` that follows traps.
            K::SemihostingMark => self.pc = here.wrapping_add(4),
            _ => self.execute(&op, effects),
        }
        if !self.pc.is_multiple_of(4) && !design.lists(b'C') {
            // Cores differ in whether the jump traps, and in where.
            return Err(Lost);
        }
        doubts.has_trapped =
            self.is_trapping() && self.csrs.epc == here.into() && op.kind != K::Mret;
        doubts.may_halt |= matches!(op.kind, K::Csr | K::Mret | K::FenceI) || self.is_trapping();
        // If it has a user mode, a correct program cannot tell.
        self.csrs.user_mode = false;
        doubts.mark(op.d, result_unknown);
        Ok(())
    }
}

impl<const XLEN: u32> Riscv<XLEN> {
    /// As after reset, but about to fetch from `pc`.
    pub(crate) fn reset_at(pc: u32) -> Self {
        Self { pc, ..Self::reset() }
    }

    /// The exception of a core that has no hardware for an instruction.
    fn lacks(
        &self,
        op: &Op,
        word: u32,
        design: Design,
        seen: Option<&Access>,
    ) -> Option<Exception> {
        let needs_m = op.kind.is_division() || op.kind.is_of_m() && !design.lists_named("Zmmul");
        let needs = [(op.kind.is_atomic(), b'A'), (needs_m, b'M'), (op.len == 2, b'C')];
        if needs.into_iter().any(|(needed, letter)| needed && !design.lists(letter)) {
            return Some(Exception::Illegal(word));
        }
        let addr = unsigned::<XLEN>(storage::address(&self.r, op));
        let carried_out = seen.is_some_and(|access| access.addr & !3 == addr as u32 & !3);
        match op.kind.width() {
            Some(width) if addr.is_multiple_of(width.bytes().into()) || carried_out => None,
            Some(_) if op.kind.is_store() => Some(Exception::MisalignedStore(addr)),
            Some(_) => Some(Exception::MisalignedLoad(addr)),
            None => None,
        }
    }

    fn is_trapping(&self) -> bool {
        self.pc == self.csrs.vector & !3
    }
}

impl Doubts {
    fn mark(&mut self, register: u8, unknown: bool) {
        let general = if register < 32 { bit(register) } else { 0 };
        self.registers = self.registers & !general | if unknown { general } else { 0 };
    }
}
