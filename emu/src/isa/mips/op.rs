//! Decoded instructions.

/// Where calls leave their return address.
pub const RA: u8 = 31;
// Registers beyond $31.
pub const HI: u8 = 32;
pub const LO: u8 = 33;

/// A decoded instruction.
///
/// Unless its function says otherwise, `d` is the register written, `a` is rs and `b` is rt. A
/// write to $0 goes to the sink instead.
pub type Op = crate::isa::op::Op<Kind>;

const _: () = assert!(size_of::<Op>() == 8);

/// Which function runs an [`Op`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Kind {
    Addiu, Addu, Subu, Addi, Add, Sub, Slt, Sltu, Slti, Sltiu,
    And, Or, Xor, Nor, Andi, Ori, Xori, Movz, Movn,
    Sll, Srl, Sra, Rotr, Sllv, Srlv, Srav, Rotrv, Ext, Ins, Seb, Seh, Wsbh, Clz, Clo,
    Mul, Mult, Multu, Madd, Maddu, Msub, Msubu, Div, Divu,

    B, Bal, J, Jal, Jalr, Beq, Bne, Blez, Bgtz, Bltz, Bgez, Bltzal, Bgezal,
    Beql, Bnel, Blezl, Bgtzl, Bltzl, Bgezl, Bltzall, Bgezall,

    Lb, Lbu, Lh, Lhu, Lw, Sb, Sh, Sw, Lwl, Lwr, Swl, Swr, Ll, Sc, Sync, CacheHint, Cache,

    /// The FPU's, whose fields [`super::float`] explains.
    Float, FloatLoad, FloatStore, Bc1f, Bc1t, Bc1fl, Bc1tl, Cfc1, Ctc1,

    Trap, TrapImmediate, Syscall, Break, Rdhwr, Mfc0, Mtc0, Di, Ei, ShadowMove, Eret,
    /// An instruction of the coprocessor in `imm`, which does not exist.
    Unusable,
    /// An instruction of coprocessor 0 for a part that does not exist.
    ReservedCp0,
    Reserved,
}
