//! From instruction words to [`Op`]s, and the registers that they read.

use super::control::{msr, spr};
use super::op::{CR, CTR, Kind, Kind as K, LR, ONES, Op, USPRG0, XER, ZERO};
use super::{branch, mac};
use crate::isa::Registers;
use crate::isa::register_file::bit;

type Decoded = (Op, Registers);

const GENERAL_REGISTERS: Registers = 0xffff_ffff;

/// An instruction word, by its fields.
#[derive(Clone, Copy)]
pub struct Word(pub u32);

impl Word {
    /// Also RS, BO, TO and BT.
    fn rt(self) -> u8 {
        (self.0 >> 21 & 31) as u8
    }

    /// Also BI and BA.
    fn ra(self) -> u8 {
        (self.0 >> 16 & 31) as u8
    }

    /// Also SH, NB and BB.
    fn rb(self) -> u8 {
        (self.0 >> 11 & 31) as u8
    }

    /// RA where r0 means zero.
    fn base(self) -> u8 {
        if self.ra() == 0 { ZERO } else { self.ra() }
    }

    fn signed(self) -> u32 {
        self.0 as i16 as u32
    }

    fn unsigned(self) -> u32 {
        self.0 & 0xffff
    }

    pub fn extended(self) -> u32 {
        self.0 >> 1 & 0x3ff
    }

    /// Also LK.
    pub fn rc(self) -> bool {
        self.0 & 1 != 0
    }

    pub fn oe(self) -> bool {
        self.0 & 0x400 != 0
    }

    fn absolute(self) -> bool {
        self.0 & 2 != 0
    }

    fn spr(self) -> u32 {
        u32::from(self.rb()) << 5 | u32::from(self.ra())
    }

    /// Ones from MB to ME, which may wrap around.
    fn mask(self) -> u32 {
        let (begin, end) = (self.0 >> 6 & 31, self.0 >> 1 & 31);
        let (from_begin, to_end) = (u32::MAX >> begin, u32::MAX << (31 - end));
        if begin <= end { from_begin & to_end } else { from_begin | to_end }
    }
}

pub fn decode(word: u32) -> Decoded {
    let w = Word(word);
    let (rt, ra, rb) = (w.rt(), w.ra(), w.rb());
    let pick = |plain, recording| if w.rc() { recording } else { plain };
    match word >> 26 {
        3 => immediate(K::Twi, rt, ra, w.signed()),
        4 if mac::is_defined(w) => also(bit(rt), registers(K::Mac, rt, ra, rb, word)),
        7 => immediate(K::Mulli, rt, ra, w.signed()),
        8 => immediate(K::Subfic, rt, ra, w.signed()),
        10 => also(bit(XER), immediate(K::Cmpli, rt >> 2, ra, w.unsigned())),
        11 => also(bit(XER), immediate(K::Cmpi, rt >> 2, ra, w.signed())),
        12 => immediate(K::Addic, rt, ra, w.signed()),
        13 => also(bit(XER), immediate(K::AddicRc, rt, ra, w.signed())),
        14 => immediate(K::Addi, rt, w.base(), w.signed()),
        15 => immediate(K::Addi, rt, w.base(), word << 16),
        16 => conditional_branch(w),
        17 if word & 2 != 0 => bare(K::Sc),
        18 => unconditional_branch(w, ((word << 6) as i32 >> 6) as u32 & !3),
        19 => opcode_19(w),
        20 => rotate(pick(K::Rlwimi, K::RlwimiRc), w, bit(ra)),
        21 => rotate(pick(K::Rlwinm, K::RlwinmRc), w, 0),
        23 => rotate(pick(K::Rlwnm, K::RlwnmRc), w, bit(rb)),
        24 => immediate(K::Ori, ra, rt, w.unsigned()),
        25 => immediate(K::Ori, ra, rt, word << 16),
        26 => immediate(K::Xori, ra, rt, w.unsigned()),
        27 => immediate(K::Xori, ra, rt, word << 16),
        28 => also(bit(XER), immediate(K::AndiRc, ra, rt, w.unsigned())),
        29 => also(bit(XER), immediate(K::AndiRc, ra, rt, word << 16)),
        31 => computation(w).map_or_else(|| opcode_31(w), |plain| with_flags(w, plain)),
        opcode @ 32..=45 => load_or_store(w, opcode - 32, false),
        46 => immediate(K::Lmw, rt, w.base(), w.signed()),
        47 => also(GENERAL_REGISTERS >> rt << rt, immediate(K::Stmw, rt, w.base(), w.signed())),
        48..=55 | 59 | 63 => bare(K::FloatingPoint),
        _ => bare(K::Illegal),
    }
}

/// The register-to-register instructions of opcode 31, as if OE and Rc were clear.
pub fn computation(w: Word) -> Option<Decoded> {
    let (rt, ra, rb) = (w.rt(), w.ra(), w.rb());
    let arithmetic = |kind, b| registers(kind, rt, ra, b, w.0);
    let extended = |kind, b| also(bit(XER), arithmetic(kind, b));
    let logical = |kind, b| registers(kind, ra, rt, b, w.0);
    Some(match w.extended() {
        8 | 520 => arithmetic(K::Subfc, rb),
        10 | 522 => arithmetic(K::Addc, rb),
        11 => arithmetic(K::Mulhwu, rb),
        40 | 552 => arithmetic(K::Subf, rb),
        75 => arithmetic(K::Mulhw, rb),
        104 | 616 => arithmetic(K::Subf, ZERO), // neg
        136 | 648 => extended(K::Subfe, rb),
        138 | 650 => extended(K::Adde, rb),
        200 | 712 => extended(K::Subfe, ZERO), // subfze
        202 | 714 => extended(K::Adde, ZERO),  // addze
        232 | 744 => extended(K::Subfe, ONES), // subfme
        234 | 746 => extended(K::Adde, ONES),  // addme
        235 | 747 => arithmetic(K::Mullw, rb),
        266 | 778 => arithmetic(K::Add, rb),
        459 | 971 => arithmetic(K::Divwu, rb),
        491 | 1003 => arithmetic(K::Divw, rb),
        24 => logical(K::Slw, rb),
        26 => logical(K::Cntlzw, ZERO),
        28 => logical(K::And, rb),
        60 => logical(K::Andc, rb),
        124 => logical(K::Nor, rb),
        284 => logical(K::Eqv, rb),
        316 => logical(K::Xor, rb),
        412 => logical(K::Orc, rb),
        444 => logical(K::Or, rb),
        476 => logical(K::Nand, rb),
        536 => logical(K::Srw, rb),
        792 => logical(K::Sraw, rb),
        824 => (logical(K::Srawi, rb).0, bit(rt)),
        922 => logical(K::Extsh, ZERO),
        954 => logical(K::Extsb, ZERO),
        _ => return None,
    })
}

/// Whether a [`computation`] has its OE bit set. The shifts use that bit for their opcode.
pub fn records_overflow(w: Word, kind: Kind) -> bool {
    w.oe() && !matches!(kind, K::Srw | K::Sraw | K::Srawi | K::Extsh | K::Extsb)
}

fn with_flags(w: Word, (op, reads): Decoded) -> Decoded {
    let kind = match (op.kind, records_overflow(w, op.kind), w.rc()) {
        (_, false, false) => return (op, reads),
        (K::Add, false, true) => K::AddRc,
        (K::Subf, false, true) => K::SubfRc,
        (K::And, false, true) => K::AndRc,
        (K::Or, false, true) => K::OrRc,
        _ => K::Flagged,
    };
    (Op { kind, ..op }, reads | bit(XER))
}

fn opcode_31(w: Word) -> Decoded {
    let (rt, ra, rb) = (w.rt(), w.ra(), w.rb());
    let indexed = |kind| registers(kind, rt, w.base(), rb, 0);
    let string_length = if rb == 0 { 32 } else { rb.into() };
    match w.extended() {
        0 => also(bit(XER), registers(K::Cmp, rt >> 2, ra, rb, 0)),
        32 => also(bit(XER), registers(K::Cmpl, rt >> 2, ra, rb, 0)),
        4 => registers(K::Tw, rt, ra, rb, 0),
        78 => also(bit(XER), registers(K::Dlmzb, ra, rt, rb, w.0)),
        19 => also(bit(CR), immediate(K::Mfcr, rt, ZERO, 0)),
        144 => also(bit(CR), immediate(K::Mtcrf, 0, rt, w.0 >> 12 & 0xff)),
        512 => also(bit(XER), immediate(K::Mcrxr, rt >> 2, ZERO, 0)),

        extended @ 23..=439 if extended % 32 == 23 => load_or_store(w, extended / 32, true),
        20 => indexed(K::Lwarx),
        150 if w.rc() => also(bit(rt) | bit(XER), indexed(K::Stwcx)),
        534 => indexed(K::Lwbrx),
        790 => indexed(K::Lhbrx),
        662 => also(bit(rt), indexed(K::Stwbrx)),
        918 => also(bit(rt), indexed(K::Sthbrx)),
        533 => also(bit(XER), indexed(K::Lswx)),
        661 => also(GENERAL_REGISTERS | bit(XER), indexed(K::Stswx)),
        597 => immediate(K::Lswi, rt, w.base(), string_length),
        725 => {
            let sources = ((1u32 << string_length.div_ceil(4)) - 1).rotate_left(rt.into());
            also(sources.into(), immediate(K::Stswi, rt, w.base(), string_length))
        }

        1014 => indexed(K::Dcbz),
        // dcbst, dcbf, dcbtst, icbt, dcbt, dcba, icbi
        54 | 86 | 246 | 262 | 278 | 758 | 982 => indexed(K::CacheHint),
        454 | 470 | 966 => indexed(K::CacheInvalidate), // dccci, dcbi, iccci
        598 | 854 => bare(K::Sync),                     // and eieio

        83 => immediate(K::Mfmsr, rt, ZERO, 0),
        146 => immediate(K::Mtmsr, 0, rt, 0),
        131 => immediate(K::Wrtee, 0, rt, 0),
        163 => immediate(K::Wrtee, 0, if w.0 & msr::EE != 0 { ONES } else { ZERO }, 0), // wrteei
        339 => move_from_spr(w),
        371 if matches!(w.spr(), spr::READ_TBL | spr::READ_TBU) => move_from_spr(w), // mftb
        467 => move_to_spr(w),

        535 | 567 | 599 | 631 | 663 | 695 | 727 | 759 | 983 => bare(K::FloatingPoint),
        _ => bare(K::Illegal),
    }
}

/// The forms with a displacement and those with an index list their operations in the same order,
/// each followed by its form with update.
fn load_or_store(w: Word, row: u32, indexed: bool) -> Decoded {
    const KINDS: [[Kind; 4]; 7] = [
        [K::Lwz, K::Lwzu, K::Lwzx, K::Lwzux],
        [K::Lbz, K::Lbzu, K::Lbzx, K::Lbzux],
        [K::Stw, K::Stwu, K::Stwx, K::Stwux],
        [K::Stb, K::Stbu, K::Stbx, K::Stbux],
        [K::Lhz, K::Lhzu, K::Lhzx, K::Lhzux],
        [K::Lha, K::Lhau, K::Lhax, K::Lhaux],
        [K::Sth, K::Sthu, K::Sthx, K::Sthux],
    ];
    let (forms, updates) = (KINDS[row as usize / 2], row % 2 == 1);
    let stores = matches!(forms[0], K::Stw | K::Stb | K::Sth);
    if updates && (w.ra() == 0 || (!stores && w.ra() == w.rt())) {
        return bare(K::Illegal);
    }
    let kind = forms[2 * usize::from(indexed) + usize::from(updates)];
    let index = if indexed { w.rb() } else { ZERO };
    also(if stores { bit(w.rt()) } else { 0 }, registers(kind, w.rt(), w.base(), index, w.signed()))
}

fn move_from_spr(w: Word) -> Decoded {
    match w.spr() {
        spr::LR => immediate(K::Ori, w.rt(), LR, 0),
        spr::CTR => immediate(K::Ori, w.rt(), CTR, 0),
        spr::USPRG0 => immediate(K::Ori, w.rt(), USPRG0, 0),
        number => also(bit(XER), immediate(K::Mfspr, w.rt(), ZERO, number)),
    }
}

fn move_to_spr(w: Word) -> Decoded {
    match w.spr() {
        spr::LR => immediate(K::MoveToBranchRegister, LR, w.rt(), 0),
        spr::CTR => immediate(K::MoveToBranchRegister, CTR, w.rt(), 0),
        spr::USPRG0 => immediate(K::Ori, USPRG0, w.rt(), 0),
        number => immediate(K::Mtspr, 0, w.rt(), number),
    }
}

fn opcode_19(w: Word) -> Decoded {
    let on_cr = |kind, d, a, b, imm| (Op { kind, d, a, b, imm }, bit(CR));
    match w.extended() {
        0 => on_cr(K::Mcrf, w.rt() >> 2, w.ra() >> 2, 0, 0),
        // The opcode's upper bits are the operation's truth table.
        extended @ (33 | 129 | 193 | 225 | 257 | 289 | 417 | 449) => {
            on_cr(K::CrLogic, w.rt(), w.ra(), w.rb(), extended >> 5)
        }
        16 => register_branch(w, LR),
        528 if w.rt() & branch::IGNORE_COUNT != 0 => register_branch(w, CTR),
        50 => bare(K::Rfi),
        51 => bare(K::Rfci),
        150 => bare(K::Isync),
        _ => bare(K::Illegal),
    }
}

fn unconditional_branch(w: Word, offset: u32) -> Decoded {
    let kind = match (w.absolute(), w.rc()) {
        (false, false) => K::B,
        (false, true) => K::Bl,
        (true, false) => K::Jump,
        (true, true) => K::JumpAndLink,
    };
    immediate(kind, 0, ZERO, offset)
}

fn conditional_branch(w: Word) -> Decoded {
    let (bo, bi, offset) = (w.rt(), w.ra(), w.signed() & !3);
    if bo & branch::ALWAYS == branch::ALWAYS {
        return unconditional_branch(w, offset);
    }
    let kind = match (bo & !branch::REVERSE_GUESS, w.absolute() || w.rc()) {
        (0b01100 | 0b01110, false) => K::BranchIf,
        (0b00100 | 0b00110, false) => K::BranchUnless,
        (0b10000 | 0b11000, false) => K::Bdnz,
        _ => return (Op { kind: K::Bc, d: bo, a: bi, b: 0, imm: w.signed() }, condition_reads(bo)),
    };
    let guess = branch::guess(bo, offset).into();
    (Op { kind, d: guess, a: bi >> 2, b: 8 >> (bi & 3), imm: offset }, condition_reads(bo))
}

fn register_branch(w: Word, target: u8) -> Decoded {
    let bo = w.rt();
    if bo & branch::ALWAYS == branch::ALWAYS {
        let kind = if w.rc() { K::JumpAndLink } else { K::Jump };
        return also(branch::reads_early(target), immediate(kind, 0, target, 0));
    }
    let op = Op { kind: K::BcRegister, d: bo, a: w.ra(), b: target, imm: w.rc().into() };
    (op, bit(target) | branch::reads_early(target) | condition_reads(bo))
}

fn condition_reads(bo: u8) -> Registers {
    let unless = |ignored, reads| if bo & ignored == 0 { reads } else { 0 };
    unless(branch::IGNORE_CONDITION, bit(CR))
        | unless(branch::IGNORE_COUNT, bit(CTR) | branch::reads_early(CTR))
}

fn rotate(kind: Kind, w: Word, more: Registers) -> Decoded {
    let reads = bit(w.rt()) | more | if w.rc() { bit(XER) } else { 0 };
    (Op { kind, d: w.ra(), a: w.rt(), b: w.rb(), imm: w.mask() }, reads)
}

fn registers(kind: Kind, d: u8, a: u8, b: u8, imm: u32) -> Decoded {
    (Op { kind, d, a, b, imm }, bit(a) | bit(b))
}

fn immediate(kind: Kind, d: u8, a: u8, imm: u32) -> Decoded {
    registers(kind, d, a, ZERO, imm)
}

fn bare(kind: Kind) -> Decoded {
    immediate(kind, 0, ZERO, 0)
}

fn also(more: Registers, (op, reads): Decoded) -> Decoded {
    (op, reads | more)
}
