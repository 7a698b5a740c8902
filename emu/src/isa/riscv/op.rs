//! Decoded instructions.

use crate::isa::transfer::Width;

/// A decoded instruction.
///
/// `d` is rd, `a` is rs1 and `b` is rs2, or x0 where the instruction has none. A write to x0 goes
/// to the sink instead. Atomic, system and illegal instructions keep their whole word in `imm`.
pub type Op = crate::isa::op::Op<Kind>;

const _: () = assert!(size_of::<Op>() == 8);

/// Which function runs an [`Op`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Kind {
    Addi, Slti, Sltiu, Xori, Ori, Andi, Slli, Srli, Srai, Auipc,
    Add, Sub, Slt, Sltu, Xor, Or, And, Sll, Srl, Sra,
    Mul, Mulh, Mulhsu, Mulhu, Div, Divu, Rem, Remu,

    Jal, Jalr, Beq, Bne, Blt, Bge, Bltu, Bgeu,
    /// A `jal` or a branch whose distance is no multiple of 4. `imm` is the word.
    MisalignedJump,

    Lb, Lbu, Lh, Lhu, Lw, Sb, Sh, Sw, Lr, Sc, Amo, Fence, FenceI,

    Ecall, Ebreak, Mret, Wfi, Csr, Illegal,
}

impl Kind {
    /// How much an ordinary load or store moves.
    pub fn width(self) -> Option<Width> {
        match self {
            Self::Lb => Some(Width::SignedByte),
            Self::Lbu | Self::Sb => Some(Width::Byte),
            Self::Lh => Some(Width::SignedHalf),
            Self::Lhu | Self::Sh => Some(Width::Half),
            Self::Lw | Self::Sw => Some(Width::Word),
            _ => None,
        }
    }

    pub fn is_store(self) -> bool {
        matches!(self, Self::Sb | Self::Sh | Self::Sw)
    }

    pub fn is_jump(self) -> bool {
        use Kind::{Beq, Bge, Bgeu, Blt, Bltu, Bne, Jal, Jalr, MisalignedJump};
        matches!(self, Jal | Jalr | Beq | Bne | Blt | Bge | Bltu | Bgeu | MisalignedJump)
    }

    pub fn is_of_m(self) -> bool {
        use Kind::{Div, Divu, Mul, Mulh, Mulhsu, Mulhu, Rem, Remu};
        matches!(self, Mul | Mulh | Mulhsu | Mulhu | Div | Divu | Rem | Remu)
    }

    pub fn is_atomic(self) -> bool {
        matches!(self, Self::Lr | Self::Sc | Self::Amo)
    }
}
