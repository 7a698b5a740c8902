//! Decoded instructions.

// Registers beyond r31. Constants let one kind serve several instructions: `li` is `addi` from
// `ZERO`, and `addme` is `adde` with `ONES`.
pub const LR: u8 = 32;
pub const CTR: u8 = 33;
pub const USPRG0: u8 = 34;
pub const ZERO: u8 = 35;
pub const ONES: u8 = 36;
// These two are kept outside the register file, and only name bits of `Registers`.
// Bits 40 and 41 are `branch::reads_early`'s.
pub const CR: u8 = 37;
pub const XER: u8 = 38;

/// A decoded instruction.
///
/// Unless its function says otherwise, `d` is the register written (or stored), and `a`, `b` and
/// `imm` are the sources, whichever fields of the word they came from.
pub type Op = crate::isa::op::Op<Kind>;

const _: () = assert!(size_of::<Op>() == 8);

/// Which function runs an [`Op`]. `Rc` marks a form that records its result in CR0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Kind {
    Addi, Addic, AddicRc, Subfic, Add, AddRc, Addc, Adde, Subf, SubfRc, Subfc, Subfe,
    Mulli, Mullw, Mulhw, Mulhwu, Divw, Divwu,
    AndiRc, Ori, Xori, And, AndRc, Andc, Or, OrRc, Orc, Xor, Nand, Nor, Eqv,
    Extsb, Extsh, Cntlzw, Slw, Srw, Sraw, Srawi,
    Rlwinm, RlwinmRc, Rlwimi, RlwimiRc, Rlwnm, RlwnmRc,
    /// Any other form of opcode 31 with OE or Rc set. `imm` is the word.
    Flagged,
    Mac, Dlmzb,

    Cmp, Cmpi, Cmpl, Cmpli, CrLogic, Mcrf, Mcrxr, Mfcr, Mtcrf,
    B, Bl, BranchIf, BranchUnless, Bdnz, Jump, JumpAndLink, Bc, BcRegister, MoveToBranchRegister,

    Lbz, Lbzu, Lbzx, Lbzux, Lhz, Lhzu, Lhzx, Lhzux, Lha, Lhau, Lhax, Lhaux, Lwz, Lwzu, Lwzx, Lwzux,
    Stb, Stbu, Stbx, Stbux, Sth, Sthu, Sthx, Sthux, Stw, Stwu, Stwx, Stwux,
    Lhbrx, Lwbrx, Sthbrx, Stwbrx, Lmw, Stmw, Lswi, Lswx, Stswi, Stswx, Lwarx, Stwcx,
    Dcbz, CacheHint, CacheInvalidate, Sync, Isync,

    Tw, Twi, Sc, Rfi, Rfci, Mfmsr, Mtmsr, Wrtee, Mfspr, Mtspr,
    FloatingPoint, Illegal,
}
