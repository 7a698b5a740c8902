//! Coprocessor 1: a 32-bit FPU, in which a double lives in an even register and the next.
//!
//! Its registers and its eight condition codes are words of the register file, so any core can
//! treat them as it treats the general ones. Every instruction first needs Status.CU1. By kind:
//!
//! | Kind | Meaning |
//! | --- | --- |
//! | `Float` | A [`Calculation`]: a pure function from three operands and FCSR's modes to a value and flags. [`fcsr::record`] then takes the flags, and may trap. |
//! | `FloatLoad`, `FloatStore` | A [`Movement`] of one word or two. |
//! | `Bc1f`, `Bc1t`, `Bc1fl`, `Bc1tl` | As `beq`, `bne`, `beql` and `bnel`, with a condition code in `a`. |
//! | `Cfc1`, `Ctc1` | They see or change all of FCSR, so nothing may pass them. |

mod calculation;
pub(super) mod decode;
pub(super) mod execute;
pub(crate) mod fcsr;

pub(crate) use calculation::Calculation;

use super::op::Op;

/// `$f0` in the register file. The other 31 follow.
pub(crate) const F0: u8 = 64;
/// Condition code 0, which holds 0 or 1. The other 7 follow.
pub(crate) const FCC0: u8 = F0 + 32;
/// FCSR without its condition codes. It is the last register in use.
pub(crate) const FCSR: u8 = FCC0 + 8;

/// A word of the register file, or two with the less significant first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Operand {
    pub register: u8,
    pub wide: bool,
}

/// A load or store at `base + index + offset`. A form without an index names `$0`.
///
/// A wide one is two word accesses, and the more significant word comes first if big-endian.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Movement {
    pub base: u8,
    pub index: u8,
    pub offset: u32,
    pub data: Operand,
}

impl Movement {
    /// Of a `FloatLoad`, whose `d` is the data, or a `FloatStore`, whose `b` is.
    #[inline(always)]
    pub fn of(op: &Op, store: bool) -> Self {
        let [_, _, index, wide] = op.imm.to_le_bytes();
        let data = Operand { register: if store { op.b } else { op.d }, wide: wide != 0 };
        Self { base: op.a, index, offset: op.imm as i16 as u32, data }
    }

    fn immediate(self) -> u32 {
        self.offset & 0xffff | u32::from(self.index) << 16 | u32::from(self.data.wide) << 24
    }
}
