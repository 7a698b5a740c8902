//! The instructions that go from registers to a register.

use std::cmp::Ordering;

use super::{Operand, fcsr};
use crate::float::{Environment, Format, Precision, Rounding};
use crate::isa::mips::op::{Kind, Op};
use crate::units::Class;

/// What a calculation does. Up to 0x3f, these are the instructions' own function fields.
pub(super) mod function {
    pub const ADD: u8 = 0x00;
    pub const SUB: u8 = 0x01;
    pub const MUL: u8 = 0x02;
    pub const DIV: u8 = 0x03;
    pub const SQRT: u8 = 0x04;
    pub const ABS: u8 = 0x05;
    /// Also the moves to and from general registers.
    pub const MOV: u8 = 0x06;
    pub const NEG: u8 = 0x07;
    /// These four end in their rounding mode: `round`, `trunc`, `ceil`, `floor`.
    pub const ROUND_W: u8 = 0x0c;
    pub const FLOOR_W: u8 = 0x0f;
    /// These two also stand for `movf` and `movt`. The third operand is the old value.
    pub const MOVZ: u8 = 0x12;
    pub const MOVN: u8 = 0x13;
    pub const RECIP: u8 = 0x15;
    pub const RSQRT: u8 = 0x16;
    pub const CVT_S: u8 = 0x20;
    pub const CVT_D: u8 = 0x21;
    pub const CVT_W: u8 = 0x24;
    /// The low bits say whether a NaN signals, and which of less, equal and unordered hold.
    pub const COMPARE: u8 = 0x30;
    pub const LAST_COMPARE: u8 = 0x3f;
    pub const MADD: u8 = 0x40;
    pub const MSUB: u8 = 0x41;
    pub const NMADD: u8 = 0x42;
    pub const NMSUB: u8 = 0x43;
    pub const CVT_S_W: u8 = 0x44;
    pub const CVT_D_W: u8 = 0x45;
}

/// An [`Op`] of the kind `Float`. Its `imm` holds, from the lowest byte: the third source, the
/// function, a bit for each operand that is wide, and the class.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Calculation(pub Op);

/// What a calculation gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Calculated {
    /// Unless the destination is wide, only the low word counts.
    pub value: u64,
    /// The flags for [`fcsr::record`]. Moves leave FCSR alone.
    pub raised: Option<u32>,
}

impl Calculation {
    pub(super) fn new(function: u8, class: Class, to: Operand, from: [Operand; 3]) -> Self {
        let wide = from.iter().chain([&to]).rfold(0, |bits, each| bits << 1 | u8::from(each.wide));
        let [a, b, c] = from.map(|operand| operand.register);
        let imm = u32::from_le_bytes([c, function, wide, class as u8]);
        Self(Op { kind: Kind::Float, d: to.register, a, b, imm })
    }

    /// Those that it does not need are `$0`.
    #[inline(always)]
    pub fn sources(self) -> [Operand; 3] {
        [self.operand(0, self.0.a), self.operand(1, self.0.b), self.operand(2, self.0.imm as u8)]
    }

    /// A floating-point register, a condition code, a general register or the sink.
    #[inline(always)]
    pub fn destination(self) -> Operand {
        self.operand(3, self.0.d)
    }

    /// Moves need no FPU, and are of the class `Alu`.
    #[inline(always)]
    pub fn class(self) -> Class {
        Class::ALL[(self.0.imm >> 24) as usize]
    }

    /// The meaning, given the sources' values. The high word of one that is not wide is ignored,
    /// and so is all of `fcsr` but its rounding and flushing modes, which only `ctc1` changes.
    #[inline(always)]
    pub fn evaluate(self, sources: [u64; 3], fcsr: u32) -> Calculated {
        if self.sources()[0].wide {
            calculate::<f64>((self.0.imm >> 8) as u8, sources, fcsr)
        } else {
            calculate::<f32>((self.0.imm >> 8) as u8, sources, fcsr)
        }
    }

    #[inline(always)]
    fn operand(self, index: u32, register: u8) -> Operand {
        Operand { register, wide: self.0.imm >> (16 + index) & 1 != 0 }
    }
}

#[inline(always)]
fn calculate<P: Precision>(code: u8, [a, b, c]: [u64; 3], fcsr: u32) -> Calculated {
    use function::*;
    let (format, mut env) = (P::FORMAT, fcsr::environment(fcsr));
    let moved = |value| Calculated { value, raised: None };
    let value = match code {
        MOV => return moved(a),
        MOVZ => return moved(if b as u32 == 0 { a } else { c }),
        MOVN => return moved(if b as u32 != 0 { a } else { c }),
        ABS => return moved(a & !format.sign()),
        NEG => return moved(a ^ format.sign()),
        ADD => env.add::<P>(a, b),
        SUB => env.subtract::<P>(a, b),
        MUL => env.multiply::<P>(a, b),
        DIV => env.divide::<P>(a, b),
        SQRT => env.square_root::<P>(a),
        RECIP | RSQRT => {
            let divisor = if code == RSQRT { env.square_root::<P>(a) } else { a };
            env.divide::<P>(format.one(), divisor)
        }
        // Not fused: the product is rounded.
        MADD..=NMSUB => {
            let sign_if = |condition| if condition { format.sign() } else { 0 };
            let product = env.multiply::<P>(a, b);
            env.add::<P>(product, c ^ sign_if(matches!(code, MSUB | NMSUB)))
                ^ sign_if(code >= NMADD)
        }
        ROUND_W..=FLOOR_W => to_word(&mut env, format, a, Rounding::of(code.into())),
        CVT_W => to_word(&mut env, format, a, Rounding::of(fcsr)),
        CVT_S => env.convert(format, f32::FORMAT, a),
        CVT_D => env.convert(format, f64::FORMAT, a),
        CVT_S_W => env.convert_integer(f32::FORMAT, (a as i32).into()),
        CVT_D_W => env.convert_integer(f64::FORMAT, (a as i32).into()),
        compare => {
            let relation = match env.compare(format, a, b, compare & 8 != 0) {
                None => 1,
                Some(Ordering::Equal) => 2,
                Some(Ordering::Less) => 4,
                Some(Ordering::Greater) => 0,
            };
            u64::from(compare & relation != 0)
        }
    };
    Calculated { value, raised: Some(env.raised) }
}

/// Whatever does not fit gives the largest.
#[inline]
fn to_word(env: &mut Environment, from: Format, a: u64, rounding: Rounding) -> u64 {
    let whole = env.round_to_integer(from, a, rounding, i32::MIN.into()..=i32::MAX.into());
    whole.unwrap_or(i32::MAX.into()) as u64
}
