//! The instructions of an extension, on a core that has neither them nor a trap for them.

use super::Riscv;
use super::control::{HANDLER, csr};
use super::decode::{Word, decode};
use super::naming;
use super::op::Kind;
use crate::isa::untimed::Untimed;
use crate::isa::{Arch, Design, Isa};
use crate::mailbox::DOORBELL;
use crate::ports::{Access, AccessKind};

pub const JALR: u32 = 0x67;
pub const SYSTEM: u32 = 0x73;

/// Tripwires store to the bytes from here, which nothing else uses.
const TRIPWIRES: u32 = DOORBELL + 0x100;
const TRIPWIRE_COUNT: u32 = 0x400;

/// The name of the extension that the whole instruction `word` belongs to, if a core of this design lacks it.
pub fn extension(design: Design, word: u32) -> Option<&'static str> {
    let (name, mnemonic) = naming::optional(word)?;
    let is_of_zmmul = name == "M" && mnemonic.starts_with("mul") && design.lists_named("Zmmul");
    (lacks(design, name) && !is_of_zmmul).then_some(name)
}

/// Whether a core of this design lacks the extension of this name.
pub fn lacks(design: Design, name: &str) -> bool {
    design != Design::InOrder && !design.lists_named(name)
}

/// Whether the host runs this extension's instructions for a core that traps on them.
pub fn is_emulated(name: &str) -> bool {
    matches!(name, "M" | "A")
}

/// Whether a core might stop at `word`, even if its description lists M and A.
pub fn is_optional(word: u32) -> bool {
    naming::optional(word).is_none_or(|(name, _)| !is_emulated(name))
}

/// Whether our own core would not run `word` even in machine mode.
pub fn is_absent(arch: Arch, word: u32) -> bool {
    fn traps<const XLEN: u32>(word: u32) -> bool {
        let mut cpu = Riscv::<XLEN> { pc: 0, ..Riscv::reset() };
        cpu.execute(&decode::<XLEN>(word).0, &mut Untimed(&mut None));
        cpu.pc == HANDLER
    }
    if arch == Arch::Rv64 { traps::<64>(word) } else { traps::<32>(word) }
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
