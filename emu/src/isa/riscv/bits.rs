//! Bit manipulation (Zba, Zbb and Zbs) and conditional zeros (Zicond).

use super::decode::Word;
use super::encode::opcode::{OP, OP_32, OP_IMM, OP_IMM_32};
use super::op::{Kind, Op};
use super::{signed, unsigned, word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Function {
    Sh1add, Sh2add, Sh3add, AddUw, Sh1addUw, Sh2addUw, Sh3addUw, SlliUw,
    Andn, Orn, Xnor, Min, Minu, Max, Maxu, Rol, Ror, Rolw, Rorw,
    Clz, Ctz, Cpop, Clzw, Ctzw, Cpopw, SextB, SextH, ZextH, OrcB, Rev8,
    Bclr, Bext, Binv, Bset,
    CzeroEqz, CzeroNez,
}

/// An instruction with an immediate shares its function with the one that takes a register.
pub fn decode(w: Word, wide: bool) -> Option<Op> {
    let (bits, b, imm) = match w.opcode() {
        OP | OP_32 => (with_register(w, wide)?, w.rs2(), 0),
        _ => (with_immediate(w, wide)?, 0, w.immediate()),
    };
    Some(Op { bits, ..Op::new(Kind::Bits, w.rd(), w.rs1(), b, imm) })
}

fn with_register(w: Word, wide: bool) -> Option<Function> {
    use Function::*;
    Some(match (w.opcode(), w.funct7(), w.funct3()) {
        (OP, 0x10, funct3 @ (2 | 4 | 6)) => [Sh1add, Sh2add, Sh3add][funct3 / 2 - 1],
        (OP_32, 0x10, funct3 @ (2 | 4 | 6)) => [Sh1addUw, Sh2addUw, Sh3addUw][funct3 / 2 - 1],
        (OP_32, 0x04, 0) => AddUw,
        (opcode, 0x04, 4) if w.rs2() == 0 && wide == (opcode == OP_32) => ZextH,
        (OP, 0x20, 4) => Xnor,
        (OP, 0x20, 6) => Orn,
        (OP, 0x20, 7) => Andn,
        (OP, 0x05, funct3 @ 4..) => [Min, Minu, Max, Maxu][funct3 - 4],
        (OP, 0x30, 1) => Rol,
        (OP, 0x30, 5) => Ror,
        (OP_32, 0x30, 1) => Rolw,
        (OP_32, 0x30, 5) => Rorw,
        (OP, 0x24, 1) => Bclr,
        (OP, 0x24, 5) => Bext,
        (OP, 0x34, 1) => Binv,
        (OP, 0x14, 1) => Bset,
        (OP, 0x07, 5) => CzeroEqz,
        (OP, 0x07, 7) => CzeroNez,
        _ => return None,
    })
}

fn with_immediate(w: Word, wide: bool) -> Option<Function> {
    use Function::*;
    // What is above a shift's amount.
    let selector = w.funct7() & !u32::from(wide);
    Some(match (w.opcode(), w.funct3(), w.csr()) {
        (OP_IMM, 1, field @ 0x600..=0x602) => [Clz, Ctz, Cpop][field as usize & 3],
        (OP_IMM_32, 1, field @ 0x600..=0x602) => [Clzw, Ctzw, Cpopw][field as usize & 3],
        (OP_IMM, 1, 0x604) => SextB,
        (OP_IMM, 1, 0x605) => SextH,
        (OP_IMM, 5, 0x287) => OrcB,
        (OP_IMM, 5, field) if field == if wide { 0x6b8 } else { 0x698 } => Rev8,
        (OP_IMM, 1, _) if selector == 0x14 => Bset,
        (OP_IMM, 1, _) if selector == 0x24 => Bclr,
        (OP_IMM, 1, _) if selector == 0x34 => Binv,
        (OP_IMM, 5, _) if selector == 0x24 => Bext,
        (OP_IMM, 5, _) if selector == 0x30 => Ror,
        (OP_IMM_32, 1, _) if selector == 0x04 => SlliUw,
        (OP_IMM_32, 5, _) if w.funct7() == 0x30 => Rorw,
        _ => return None,
    })
}

/// Out of line, where it costs other code nothing.
#[inline(never)]
pub fn evaluate<const XLEN: u32>(function: Function, a: u64, b: u64) -> u64 {
    use Function::*;
    let (index, low) = (b as u32 % XLEN, unsigned::<32>(a));
    let (is_less, is_below) =
        (signed::<XLEN>(a) < signed::<XLEN>(b), unsigned::<XLEN>(a) < unsigned::<XLEN>(b));
    let a_if = |condition: bool, otherwise: u64| if condition { a } else { otherwise };
    match function {
        Sh1add => b.wrapping_add(a << 1),
        Sh2add => b.wrapping_add(a << 2),
        Sh3add => b.wrapping_add(a << 3),
        AddUw => b.wrapping_add(low),
        Sh1addUw => b.wrapping_add(low << 1),
        Sh2addUw => b.wrapping_add(low << 2),
        Sh3addUw => b.wrapping_add(low << 3),
        SlliUw => low << index,
        Andn => a & !b,
        Orn => a | !b,
        Xnor => !(a ^ b),
        Min => a_if(is_less, b),
        Minu => a_if(is_below, b),
        Max => a_if(!is_less, b),
        Maxu => a_if(!is_below, b),
        Rol if XLEN == 64 => a.rotate_left(index),
        Ror if XLEN == 64 => a.rotate_right(index),
        Clz if XLEN == 64 => a.leading_zeros().into(),
        Ctz if XLEN == 64 => a.trailing_zeros().into(),
        Cpop if XLEN == 64 => a.count_ones().into(),
        Rol | Rolw => word((a as u32).rotate_left(index).into()),
        Ror | Rorw => word((a as u32).rotate_right(index).into()),
        Clz | Clzw => (a as u32).leading_zeros().into(),
        Ctz | Ctzw => (a as u32).trailing_zeros().into(),
        Cpop | Cpopw => low.count_ones().into(),
        SextB => a as i8 as u64,
        SextH => a as i16 as u64,
        ZextH => a & 0xffff,
        OrcB => u64::from_le_bytes(a.to_le_bytes().map(|byte| if byte == 0 { 0 } else { 0xff })),
        Rev8 => a.swap_bytes() >> (64 - XLEN),
        Bclr => a & !(1 << index),
        Bext => a >> index & 1,
        Binv => a ^ 1 << index,
        Bset => a | 1 << index,
        CzeroEqz => a_if(unsigned::<XLEN>(b) != 0, 0),
        CzeroNez => a_if(unsigned::<XLEN>(b) == 0, 0),
    }
}
