//! The trap handlers that a program's code gives to `mtvec`, as far as their addresses are written out.

use super::control::csr;
use super::decode::{Word, decode};
use super::op::Kind;

/// `code` is each instruction with its address. It follows `la` and `li` through straight code.
pub fn handlers(code: impl Iterator<Item = (u32, u32)>) -> impl Iterator<Item = u32> {
    let mut known = [None; 32];
    code.filter_map(move |(pc, word)| {
        known[0] = Some(0);
        let (op, _) = decode::<32>(word);
        let source: Option<u32> = known.get(usize::from(op.a)).copied().flatten();
        let is_csrw = op.kind == Kind::Csr && word >> 12 & 7 == 1;
        let handler = (is_csrw && Word(word).csr() == csr::MTVEC)
            .then(|| known[Word(word).rs1() as usize])
            .flatten();
        if op.kind.is_jump() {
            known = [None; 32];
        } else if let Some(register) = known.get_mut(usize::from(op.d)) {
            *register = match op.kind {
                Kind::Auipc => Some(pc.wrapping_add(op.imm)),
                Kind::Addi => source.map(|value| value.wrapping_add(op.imm)),
                Kind::Ori => source.map(|value| value | op.imm),
                _ => None,
            };
        }
        handler
    })
}
