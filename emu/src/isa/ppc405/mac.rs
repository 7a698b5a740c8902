//! Half-word multiplication and multiply-accumulate. Each bit of the opcode picks one variation.

use super::decode::Word;
use super::op::Op;
use super::{Ppc405, condition};
use crate::isa::Effects;
use crate::isa::register_file::bit;
use crate::units::Class;

const NEGATE: u32 = 0x002;
const ACCUMULATE: u32 = 0x004;
const SIGNED: u32 = 0x020;
const SATURATE: u32 = 0x040;
const LOW_A: u32 = 0x080;
const LOW_B: u32 = 0x100;

/// Whether a word with primary opcode 4 is an instruction.
pub fn is_defined(word: Word) -> bool {
    let opcode = word.extended();
    let operation_exists = match opcode & 0x7f {
        8 | 40 => !word.oe(),
        12 | 44 | 46 | 76 | 108 | 110 => true,
        _ => false,
    };
    operation_exists && opcode & (LOW_A | LOW_B) != LOW_B
}

/// `imm` is the word.
pub fn multiply_accumulate(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    let word = Word(op.imm);
    let has = |variation| word.extended() & variation != 0;
    let widen = |value: u32| if has(SIGNED) { i64::from(value as i32) } else { i64::from(value) };
    let half = |value: u32, low| widen(if low { value << 16 } else { value }) >> 16;

    let product = half(cpu.r[op.a], has(LOW_A)) * half(cpu.r[op.b], has(LOW_B));
    let start = if has(ACCUMULATE) { widen(cpu.r[op.d]) } else { 0 };
    let exact = if has(NEGATE) { start - product } else { start + product };
    let clamped = if has(SIGNED) {
        exact.clamp(i32::MIN.into(), i32::MAX.into())
    } else {
        exact.min(u32::MAX.into())
    };
    cpu.r[op.d] = if has(SATURATE) { clamped } else { exact } as u32;

    if word.oe() {
        cpu.xer.record_overflow(clamped != exact);
    }
    if word.rc() {
        condition::record(cpu, cpu.r[op.d]);
    }
    fx.occupy(Class::Multiply);
    fx.late(bit(op.d), 1);
}
