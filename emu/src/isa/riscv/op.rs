//! Decoded instructions.

use super::transfer::Width;
use super::{bits, float};

/// A decoded instruction.
///
/// `d` is rd, `a` is rs1 and `b` is rs2, or x0 where the instruction has none. A write to x0 goes
/// to the sink instead. Atomic, system and illegal instructions keep their whole word in `imm`.
#[derive(Clone, Copy, Debug)]
pub struct Op {
    pub(super) kind: Kind,
    pub(super) d: u8,
    pub(super) a: u8,
    pub(super) b: u8,
    pub(super) imm: u32,
    /// In bytes.
    pub(super) len: u8,
    /// What [`Kind::Bits`] and [`Kind::Float`] do.
    pub(super) bits: bits::Function,
    pub(super) float: float::Function,
}

const _: () = assert!(size_of::<Op>() == 12);

impl Op {
    pub(super) fn new(kind: Kind, d: u8, a: u8, b: u8, imm: u32) -> Self {
        let d = if d == 0 { crate::isa::register_file::SINK } else { d };
        Self { kind, d, a, b, imm, len: 4, bits: bits::Function::Andn, float: float::Function::Add }
    }

    /// The immediate, with its sign.
    #[inline(always)]
    pub(super) fn immediate(&self) -> u64 {
        super::word(self.imm.into())
    }
}

/// Which function runs an [`Op`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Kind {
    Addi, Slti, Sltiu, Xori, Ori, Andi, Slli, Srli, Srai, Auipc,
    Add, Sub, Slt, Sltu, Xor, Or, And, Sll, Srl, Sra,
    Addiw, Slliw, Srliw, Sraiw, Addw, Subw, Sllw, Srlw, Sraw,
    Mul, Mulh, Mulhsu, Mulhu, Div, Divu, Rem, Remu,
    Mulw, Divw, Divuw, Remw, Remuw,
    /// Zba, Zbb, Zbs and Zicond.
    Bits,

    Jal, Jalr, Beq, Bne, Blt, Bge, Bltu, Bgeu,

    Lb, Lbu, Lh, Lhu, Lw, Lwu, Ld, Sb, Sh, Sw, Sd, Lr, Sc, Amo, Fence, FenceI,

    Float, Flw, Fld, Fsw, Fsd,

    Ecall, Ebreak, Mret, Wfi, Csr, Illegal,
    /// The shift that makes a semihosting call of the `ebreak` after it.
    SemihostingMark,
}

impl Kind {
    /// How much an ordinary load or store moves.
    pub fn width(self) -> Option<Width> {
        match self {
            Self::Lb => Some(Width::SignedByte),
            Self::Lbu | Self::Sb => Some(Width::Byte),
            Self::Lh => Some(Width::SignedHalf),
            Self::Lhu | Self::Sh => Some(Width::Half),
            Self::Lw | Self::Sw => Some(Width::SignedWord),
            Self::Lwu | Self::Flw | Self::Fsw => Some(Width::Word),
            Self::Ld | Self::Sd | Self::Fld | Self::Fsd => Some(Width::Double),
            _ => None,
        }
    }

    pub fn is_store(self) -> bool {
        matches!(self, Self::Sb | Self::Sh | Self::Sw | Self::Sd | Self::Fsw | Self::Fsd)
    }

    pub fn is_branch(self) -> bool {
        matches!(self, Self::Beq | Self::Bne | Self::Blt | Self::Bge | Self::Bltu | Self::Bgeu)
    }

    pub fn is_jump(self) -> bool {
        self.is_branch() || matches!(self, Self::Jal | Self::Jalr)
    }

    /// Whether it takes one cycle, and touches nothing but general registers.
    #[rustfmt::skip]
    pub fn is_simple(self) -> bool {
        use Kind::*;
        matches!(self, Addi | Slti | Sltiu | Xori | Ori | Andi | Slli | Srli | Srai | Auipc | Add
            | Sub | Slt | Sltu | Xor | Or | And | Sll | Srl | Sra | Addiw | Slliw | Srliw | Sraiw
            | Addw | Subw | Sllw | Srlw | Sraw | Bits)
    }

    pub fn is_multiplication(self) -> bool {
        matches!(self, Self::Mul | Self::Mulh | Self::Mulhsu | Self::Mulhu | Self::Mulw)
    }

    pub fn is_division(self) -> bool {
        use Kind::{Div, Divu, Divuw, Divw, Rem, Remu, Remuw, Remw};
        matches!(self, Div | Divu | Rem | Remu | Divw | Divuw | Remw | Remuw)
    }

    pub fn is_of_m(self) -> bool {
        self.is_multiplication() || self.is_division()
    }

    pub fn is_atomic(self) -> bool {
        matches!(self, Self::Lr | Self::Sc | Self::Amo)
    }

    /// Whether it belongs to F or D.
    pub fn is_float(self) -> bool {
        matches!(self, Self::Float | Self::Flw | Self::Fld | Self::Fsw | Self::Fsd)
    }
}
