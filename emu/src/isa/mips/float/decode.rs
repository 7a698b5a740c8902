//! From the FPU's instruction words to [`Op`]s.
//!
//! Whatever needs a 64-bit FPU is reserved: long and paired formats, and doubles in odd registers.

use super::calculation::function::*;
use super::{Calculation, F0, FCC0, Movement, Operand};
use crate::isa::Registers;
use crate::isa::mips::decode::Word;
use crate::isa::mips::op::{Kind as K, Op};
use crate::isa::register_file::{SINK, bit};
use crate::units::Class;

const NONE: Operand = word(0);
const RESERVED: Op = Op { kind: K::Reserved, d: SINK, a: 0, b: 0, imm: 0 };

/// Also says which general registers the instruction reads.
pub fn decode(w: Word) -> (Op, Registers) {
    let op = match w.0 >> 26 {
        0x00 => Some(move_on_condition(w, word(w.rd()), word(w.rs()))),
        0x11 => coprocessor_1(w),
        0x13 => extended(w),
        opcode => float(w.rt(), opcode & 4 != 0).map(|data| {
            let movement = Movement { base: w.rs(), index: 0, offset: w.signed(), data };
            transfer(movement, opcode & 8 != 0)
        }),
    };
    let op = op.unwrap_or(RESERVED);
    let third = match op.kind {
        K::Float => Calculation(op).sources()[2].register,
        K::FloatLoad | K::FloatStore => Movement::of(&op, false).index,
        _ => 0,
    };
    let general = [op.a, op.b, third].into_iter().filter(|&register| register < F0);
    (Op { d: if op.d == 0 { SINK } else { op.d }, ..op }, general.fold(0, |set, r| set | bit(r)))
}

fn coprocessor_1(w: Word) -> Option<Op> {
    let (general, low) = (word(w.rt()), word(F0 + w.rd()));
    let high = float(w.rd(), true).map(|pair| word(pair.register + 1));
    let copy = |to, from| calculation(MOV, Class::Alu, to, [from, NONE, NONE]);
    Some(match w.rs() {
        0x00 => copy(general, low), // mfc1
        0x02 => Op { kind: K::Cfc1, d: w.rt(), imm: w.rd().into(), ..RESERVED },
        0x03 => copy(general, high?), // mfhc1
        0x04 => copy(low, general),   // mtc1
        0x06 => Op { kind: K::Ctc1, b: w.rt(), imm: w.rd().into(), ..RESERVED },
        0x07 => copy(high?, general), // mthc1
        0x08 => {
            let kind = [K::Bc1f, K::Bc1t, K::Bc1fl, K::Bc1tl][usize::from(w.rt() & 3)];
            Op { kind, a: FCC0 + (w.rt() >> 2), imm: w.distance(), ..RESERVED }
        }
        0x10 => arithmetic(w, false)?,
        0x11 => arithmetic(w, true)?,
        0x14 => match w.function() as u8 {
            CVT_S => calculation(CVT_S_W, Class::Convert, float(w.sa(), false)?, [low, NONE, NONE]),
            CVT_D => calculation(CVT_D_W, Class::Convert, float(w.sa(), true)?, [low, NONE, NONE]),
            _ => return None,
        },
        _ => return None,
    })
}

fn arithmetic(w: Word, wide: bool) -> Option<Op> {
    const MOVE_ON_CONDITION: u8 = 0x11;
    let code = w.function() as u8;
    let (fs, ft, fd) = (float(w.rd(), wide)?, float(w.rt(), wide), float(w.sa(), wide));
    let by_width = |single, double| if wide { double } else { single };
    let divide = by_width(Class::DivideSingle, Class::DivideDouble);
    let (class, to, second) = match code {
        ADD | SUB => (Class::FloatAdd, fd, ft?),
        MUL => (by_width(Class::MultiplySingle, Class::MultiplyDouble), fd, ft?),
        DIV => (divide, fd, ft?),
        RECIP => (divide, fd, NONE),
        SQRT | RSQRT => (by_width(Class::RootSingle, Class::RootDouble), fd, NONE),
        ABS | NEG => (Class::Negate, fd, NONE),
        MOV => (Class::Alu, fd, NONE),
        MOVE_ON_CONDITION => return Some(move_on_condition(w, fd?, fs)),
        MOVZ | MOVN => return Some(calculation(code, Class::Alu, fd?, [fs, word(w.rt()), fd?])),
        ROUND_W..=FLOOR_W | CVT_W => (Class::Convert, float(w.sa(), false), NONE),
        CVT_S | CVT_D if wide == (code == CVT_S) => (Class::Convert, float(w.sa(), !wide), NONE),
        COMPARE..=LAST_COMPARE if w.sa() & 3 == 0 => {
            (Class::Compare, Some(word(FCC0 + (w.sa() >> 2))), ft?)
        }
        _ => return None,
    };
    Some(calculation(code, class, to?, [fs, second, NONE]))
}

/// Indexed loads and stores, and multiply-adds.
fn extended(w: Word) -> Option<Op> {
    let (code, wide) = (w.function() as u8, w.function() & 1 != 0);
    let indexed = |data| Movement { base: w.rs(), index: w.rt(), offset: 0, data };
    Some(match code {
        0x00 | 0x01 => transfer(indexed(float(w.sa(), wide)?), false),
        0x08 | 0x09 => transfer(indexed(float(w.rd(), wide)?), true),
        0x0f => Op { kind: K::CacheHint, a: w.rs(), ..RESERVED }, // prefx
        0x20.. if code & 6 == 0 => {
            let [fd, fs, ft, fr] = [w.sa(), w.rd(), w.rt(), w.rs()].map(|field| float(field, wide));
            let class = if wide { Class::MultiplyAddDouble } else { Class::MultiplyAddSingle };
            calculation(MADD + (code >> 3 & 3), class, fd?, [fs?, ft?, fr?])
        }
        _ => return None,
    })
}

/// `movf` and `movt`, of any format.
fn move_on_condition(w: Word, to: Operand, from: Operand) -> Op {
    let code = if w.rt() & 1 == 0 { MOVZ } else { MOVN };
    calculation(code, Class::Alu, to, [from, word(FCC0 + (w.rt() >> 2)), to])
}

fn calculation(code: u8, class: Class, to: Operand, from: [Operand; 3]) -> Op {
    Calculation::new(code, class, to, from).0
}

fn transfer(movement: Movement, store: bool) -> Op {
    let (data, op) = (movement.data.register, Op { a: movement.base, ..RESERVED });
    match store {
        true => Op { kind: K::FloatStore, b: data, imm: movement.immediate(), ..op },
        false => Op { kind: K::FloatLoad, d: data, imm: movement.immediate(), ..op },
    }
}

const fn word(register: u8) -> Operand {
    Operand { register, wide: false }
}

fn float(number: u8, wide: bool) -> Option<Operand> {
    (!wide || number.is_multiple_of(2)).then_some(Operand { register: F0 + number, wide })
}
