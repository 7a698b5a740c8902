//! The instructions of M and A, on a core that has neither them nor a trap for them.

use super::Rv32;
use super::control::{HANDLER, csr};
use super::decode::{Word, decode};
use super::op::Kind;
use crate::isa::untimed::Untimed;
use crate::isa::{Design, Isa};
use crate::mailbox::DOORBELL;
use crate::ports::{Access, AccessKind};

pub const JALR: u32 = 0x67;
pub const SYSTEM: u32 = 0x73;

/// Tripwires store to the bytes from here, which nothing else uses.
const TRIPWIRES: u32 = DOORBELL + 0x100;
const TRIPWIRE_COUNT: u32 = 0x400;

/// The letter of the extension that `word` belongs to, if a core of this design lacks it.
pub fn extension(design: Design, word: u32) -> Option<char> {
    let letter = match decode::<32>(word).0.kind {
        kind if kind.is_of_m() => b'M',
        kind if kind.is_atomic() => b'A',
        _ => return None,
    };
    (design != Design::InOrder && !design.lists(letter)).then_some(letter.into())
}

/// Whether a core might stop at `word`, even if its description lists M and A.
pub fn is_optional(word: u32) -> bool {
    let kind = decode::<32>(word).0.kind;
    !kind.is_of_m() && !kind.is_atomic()
}

/// Whether our own core runs `word` in machine mode.
pub fn is_ours(word: u32) -> bool {
    let mut cpu = Rv32::started_at(0);
    cpu.execute(&decode::<32>(word).0, &mut Untimed(&mut None));
    cpu.pc != HANDLER
}

/// Whether `word` may give exceptions to a handler of the program's own.
pub fn sets_vector(word: u32) -> bool {
    decode::<32>(word).0.kind == Kind::Csr
        && Word(word).csr() == csr::MTVEC
        && Word(word).rs1() != 0
}

/// The bad address by which the tripwire at `pc` shows.
pub fn tripwire_addr(pc: u32) -> u32 {
    TRIPWIRES + pc / 4 % TRIPWIRE_COUNT
}

/// What a core gets in place of the instruction at `pc`: `sb x0`, which ends the run only if it is run.
pub fn tripwire(pc: u32) -> u32 {
    let offset = tripwire_addr(pc);
    (offset & !31) << 20 | (offset & 31) << 7 | 0x23
}

pub fn is_tripwire(access: &Access) -> bool {
    access.kind == AccessKind::Store
        && access.bytes.count_ones() == 1
        && access.data & access.mask() == 0
        && (TRIPWIRES..TRIPWIRES + TRIPWIRE_COUNT).contains(&access.addr)
}
