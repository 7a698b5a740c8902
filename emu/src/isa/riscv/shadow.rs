//! Running as another RISC-V core would, and keeping track of the values that only it knows.

use super::control::csr;
use super::decode::{Word, decode};
use super::op::{Kind as K, Op};
use super::privileged::{self, Exception};
use super::{Rv32, storage};
use crate::isa::register_file::bit;
use crate::isa::shadow::{Doubts, Lost, Shadowed};
use crate::isa::{Design, Effects, Isa};
use crate::ports::Access;

impl Shadowed for Rv32 {
    fn reads_clock(op: &Op) -> bool {
        op.kind == K::Csr && matches!(Word(op.imm).csr() >> 8, 0xb | 0xc)
    }

    fn follow(
        &mut self,
        word: u32,
        design: Design,
        seen: Option<&Access>,
        doubts: &mut Doubts,
        effects: &mut impl Effects,
    ) -> Result<(), Lost> {
        let (op, reads) = decode(word);
        let (here, unknown) = (self.pc, reads & doubts.registers);
        let mut result_unknown = unknown != 0 || Self::reads_clock(&op);
        if op.kind.width().is_some() || op.kind.is_atomic() {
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
            return Ok(());
        }
        if let Some(exception) = self.lacks(&op, word, design, seen) {
            privileged::take(self, exception, here);
            doubts.may_halt = true;
            return Ok(());
        }
        match op.kind {
            // It may never wake.
            K::Wfi => return Err(Lost),
            // Cores differ in which registers they have, in what those hold, and in whether a
            // missing one traps. Only `mepc` is the same on all.
            K::Csr => {
                let _ = privileged::csr(self, &op, 0);
                self.pc = here.wrapping_add(4);
                result_unknown = Word(word).csr() != csr::MEPC;
            }
            _ => self.execute(&op, effects),
        }
        doubts.may_halt |= matches!(op.kind, K::Csr | K::Mret | K::FenceI) || self.is_trapping();
        // If it has a user mode, a correct program cannot tell.
        self.csrs.user_mode = false;
        doubts.mark(op.d, result_unknown);
        Ok(())
    }
}

impl Rv32 {
    /// The exception of a core that has no hardware for an instruction.
    fn lacks(
        &self,
        op: &Op,
        word: u32,
        design: Design,
        seen: Option<&Access>,
    ) -> Option<Exception> {
        if op.kind.is_atomic() && !design.lists(b'A') || op.kind.is_of_m() && !design.lists(b'M') {
            return Some(Exception::Illegal(word));
        }
        let addr = storage::address(&self.r, op);
        let carried_out = seen.is_some_and(|access| access.addr & !3 == addr & !3);
        match op.kind.width() {
            Some(width) if addr.is_multiple_of(width.bytes()) || carried_out => None,
            Some(_) if op.kind.is_store() => Some(Exception::MisalignedStore(addr)),
            Some(_) => Some(Exception::MisalignedLoad(addr)),
            None => None,
        }
    }

    fn is_trapping(&self) -> bool {
        self.pc == self.csrs.vector
    }
}

impl Doubts {
    fn mark(&mut self, register: u8, unknown: bool) {
        self.registers = self.registers & !bit(register) | if unknown { bit(register) } else { 0 };
    }
}
