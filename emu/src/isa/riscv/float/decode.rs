//! From the words of F and D to [`Op`]s.

use super::{Calculation, F0, Function};
use crate::isa::riscv::decode::Word;
use crate::isa::riscv::encode::opcode::{LOAD_FP, MADD, MSUB, NMADD, NMSUB, OP_FP, STORE_FP};
use crate::isa::riscv::op::{Kind, Op};
use crate::units::Class;

pub fn decode(w: Word, wide: bool) -> Option<Op> {
    let (fd, fs2) = (F0 + w.rd(), F0 + w.rs2());
    match (w.opcode(), w.funct3()) {
        (LOAD_FP, 2) => Some(Op::new(Kind::Flw, fd, w.rs1(), 0, w.immediate())),
        (LOAD_FP, 3) => Some(Op::new(Kind::Fld, fd, w.rs1(), 0, w.immediate())),
        (STORE_FP, 2) => Some(Op::new(Kind::Fsw, 0, w.rs1(), fs2, w.store_offset())),
        (STORE_FP, 3) => Some(Op::new(Kind::Fsd, 0, w.rs1(), fs2, w.store_offset())),
        // The other two formats are Zfh's and Q's.
        _ if w.funct7() & 2 == 0 => calculation(w, wide),
        _ => None,
    }
}

fn calculation(w: Word, wide: bool) -> Option<Op> {
    use Function::*;
    let is_double = w.funct7() & 1 != 0;
    let function = match w.opcode() {
        MADD => Madd,
        MSUB => Msub,
        NMSUB => Nmsub,
        NMADD => Nmadd,
        OP_FP => function(w, is_double, wide)?,
        _ => return None,
    };
    let (fd, fs1, fs2) = (F0 + w.rd(), F0 + w.rs1(), F0 + w.rs2());
    let by_width = |single, double| if is_double { double } else { single };
    let (class, [d, a, b, c]) = match function {
        Add | Sub => (Class::FloatAdd, [fd, fs1, fs2, 0]),
        Mul => (by_width(Class::MultiplySingle, Class::MultiplyDouble), [fd, fs1, fs2, 0]),
        Div => (by_width(Class::DivideSingle, Class::DivideDouble), [fd, fs1, fs2, 0]),
        Sqrt => (by_width(Class::RootSingle, Class::RootDouble), [fd, fs1, 0, 0]),
        Madd | Msub | Nmsub | Nmadd => {
            let class = by_width(Class::MultiplyAddSingle, Class::MultiplyAddDouble);
            (class, [fd, fs1, fs2, F0 + (w.0 >> 27) as u8])
        }
        Sgnj if fs1 == fs2 => (Class::Alu, [fd, fs1, fs2, 0]),
        Sgnj | Sgnjn | Sgnjx => (Class::Negate, [fd, fs1, fs2, 0]),
        Min | Max => (Class::Compare, [fd, fs1, fs2, 0]),
        Le | Lt | Eq => (Class::Compare, [w.rd(), fs1, fs2, 0]),
        Classify => (Class::Compare, [w.rd(), fs1, 0, 0]),
        FromOtherFormat => (Class::Convert, [fd, fs1, 0, 0]),
        ToW | ToWu | ToL | ToLu => (Class::Convert, [w.rd(), fs1, 0, 0]),
        FromW | FromWu | FromL | FromLu => (Class::Convert, [fd, w.rs1(), 0, 0]),
        MoveToInteger => (Class::Alu, [w.rd(), fs1, 0, 0]),
        MoveFromInteger => (Class::Alu, [fd, w.rs1(), 0, 0]),
    };
    // In these three classes, the field picks the function.
    let rounding = match (class, w.funct3()) {
        (Class::Alu | Class::Negate | Class::Compare, _) => 0,
        (_, 5 | 6) => return None,
        (_, rounding) => rounding as u8,
    };
    let imm = Calculation { c, rounding, is_double, class }.packed();
    Some(Op { float: function, ..Op::new(Kind::Float, d, a, b, imm) })
}

fn function(w: Word, is_double: bool, wide: bool) -> Option<Function> {
    use Function::*;
    let (integers, fits) = (if wide { 4 } else { 2 }, wide || !is_double);
    Some(match (w.0 >> 27, usize::from(w.rs2()), w.funct3()) {
        (funct5 @ 0x00..=0x03, ..) => [Add, Sub, Mul, Div][funct5 as usize],
        (0x04, _, funct3 @ 0..=2) => [Sgnj, Sgnjn, Sgnjx][funct3],
        (0x05, _, funct3 @ 0..=1) => [Min, Max][funct3],
        (0x08, from, _) if from == usize::from(!is_double) => FromOtherFormat,
        (0x0b, 0, _) => Sqrt,
        (0x14, _, funct3 @ 0..=2) => [Le, Lt, Eq][funct3],
        (0x18, integer, _) if integer < integers => [ToW, ToWu, ToL, ToLu][integer],
        (0x1a, integer, _) if integer < integers => [FromW, FromWu, FromL, FromLu][integer],
        (0x1c, 0, 0) if fits => MoveToInteger,
        (0x1c, 0, 1) => Classify,
        (0x1e, 0, 0) if fits => MoveFromInteger,
        _ => return None,
    })
}
