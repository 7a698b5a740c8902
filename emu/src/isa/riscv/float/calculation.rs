//! The instructions that go from registers to a register.

use std::cmp::Ordering;

use crate::float::{Environment, Precision};
use crate::isa::riscv::op::Op;
use crate::isa::riscv::word;
use crate::units::Class;

/// What a calculation does. Its format is that of its floating-point result, or else of its sources.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Function {
    Add, Sub, Mul, Div, Sqrt, Madd, Msub, Nmsub, Nmadd,
    Sgnj, Sgnjn, Sgnjx, Min, Max, Le, Lt, Eq, Classify,
    FromOtherFormat, ToW, ToWu, ToL, ToLu, FromW, FromWu, FromL, FromLu,
    MoveToInteger, MoveFromInteger,
}

/// What an [`Op`] of the kind `Float` keeps in its `imm`.
#[derive(Clone, Copy)]
pub struct Calculation {
    /// The third source, or x0.
    pub c: u8,
    /// The rounding mode's field, or 0 where nothing is rounded.
    pub rounding: u8,
    pub is_double: bool,
    /// Moves need no FPU, and are of the class `Alu`.
    pub class: Class,
}

impl Calculation {
    #[inline(always)]
    pub fn of(op: &Op) -> Self {
        let [c, rounding, is_double, class] = op.imm.to_le_bytes();
        Self { c, rounding, is_double: is_double != 0, class: Class::ALL[usize::from(class)] }
    }

    pub fn packed(self) -> u32 {
        u32::from_le_bytes([self.c, self.rounding, self.is_double.into(), self.class as u8])
    }
}

/// The bits of a register above a value's, which are all ones.
#[inline(always)]
const fn box_of<P: Precision>() -> u64 {
    !(P::FORMAT.sign() | (P::FORMAT.sign() - 1))
}

#[inline(always)]
pub fn boxed<P: Precision>(value: u64) -> u64 {
    value | box_of::<P>()
}

/// A single that is not boxed counts as a NaN.
#[inline(always)]
fn unboxed<P: Precision>(register: u64) -> u64 {
    if boxed::<P>(register) == register {
        register ^ box_of::<P>()
    } else {
        P::FORMAT.canonical_nan()
    }
}

/// The meaning, given the registers' values. `Other` is the format that `P` is not.
#[inline(always)]
pub fn evaluate<P: Precision, Other: Precision>(
    function: Function,
    registers: [u64; 3],
    env: &mut Environment,
) -> u64 {
    use Function::*;
    let (format, sign, raw) = (P::FORMAT, P::FORMAT.sign(), registers[0]);
    let [a, b, c] = registers.map(unboxed::<P>);
    let mut rounded = |least: i128, most: i128| {
        let whole = env.round_to_integer(format, a, env.rounding, least..=most);
        whole.unwrap_or_else(|is_below| if is_below { least } else { most }) as u64
    };
    boxed::<P>(match function {
        ToW => return rounded(i32::MIN.into(), i32::MAX.into()),
        ToWu => return word(rounded(0, u32::MAX.into())),
        ToL => return rounded(i64::MIN.into(), i64::MAX.into()),
        ToLu => return rounded(0, u64::MAX.into()),
        Eq => return (env.compare(format, a, b, false) == Some(Ordering::Equal)).into(),
        Lt => return env.compare(format, a, b, true).is_some_and(Ordering::is_lt).into(),
        Le => return env.compare(format, a, b, true).is_some_and(Ordering::is_le).into(),
        Classify => return 1 << format.classify(a),
        MoveToInteger => return if box_of::<P>() == 0 { raw } else { word(raw) },

        Add => env.add::<P>(a, b),
        Sub => env.subtract::<P>(a, b),
        Mul => env.multiply::<P>(a, b),
        Div => env.divide::<P>(a, b),
        Sqrt => env.square_root::<P>(a),
        Madd | Msub | Nmsub | Nmadd => {
            let sign_if = |condition| if condition { sign } else { 0 };
            let a = a ^ sign_if(matches!(function, Nmsub | Nmadd));
            env.multiply_add::<P>(a, b, c ^ sign_if(matches!(function, Msub | Nmadd)))
        }
        Sgnj => a & !sign | b & sign,
        Sgnjn => a & !sign | !b & sign,
        Sgnjx => a ^ b & sign,
        Min => env.extremum(format, a, b, Ordering::Less),
        Max => env.extremum(format, a, b, Ordering::Greater),
        FromOtherFormat => env.convert(Other::FORMAT, format, unboxed::<Other>(raw)),
        FromW => env.convert_integer(format, (raw as i32).into()),
        FromWu => env.convert_integer(format, (raw as u32).into()),
        FromL => env.convert_integer(format, (raw as i64).into()),
        FromLu => env.convert_integer(format, raw.into()),
        MoveFromInteger => raw,
    })
}
