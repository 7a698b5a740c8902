//! From instruction words to [`Op`]s, and the registers that they read.

use super::control::cp0;
use super::float;
use super::op::{HI, Kind, Kind as K, LO, Op, RA};
use crate::isa::Registers;
use crate::isa::register_file::{SINK, bit};

type Decoded = (Op, Registers);

/// An instruction word, by its fields.
#[derive(Clone, Copy)]
pub struct Word(pub u32);

impl Word {
    pub fn rs(self) -> u8 {
        (self.0 >> 21 & 31) as u8
    }

    pub fn rt(self) -> u8 {
        (self.0 >> 16 & 31) as u8
    }

    pub fn rd(self) -> u8 {
        (self.0 >> 11 & 31) as u8
    }

    pub fn sa(self) -> u8 {
        (self.0 >> 6 & 31) as u8
    }

    pub fn function(self) -> u32 {
        self.0 & 63
    }

    pub fn signed(self) -> u32 {
        self.0 as i16 as u32
    }

    pub fn unsigned(self) -> u32 {
        self.0 & 0xffff
    }

    /// How far a branch's target is from the branch itself.
    pub fn distance(self) -> u32 {
        (self.signed() << 2).wrapping_add(4)
    }
}

pub fn decode(word: u32) -> Decoded {
    let w = Word(word);
    let (rs, rt) = (w.rs(), w.rt());
    let immediate = |kind, imm| op(kind, rt, rs, 0, imm);
    let load = |kind| immediate(kind, w.signed());
    let exchange = |kind| op(kind, rt, rs, rt, w.signed());
    let store = |kind| op(kind, 0, rs, rt, w.signed());
    let branch = |kind, b| op(kind, 0, rs, b, w.distance());
    match word >> 26 {
        0x00 => special(w),
        0x01 => register_immediate(w),
        0x02 => op(K::J, 0, 0, 0, (word & 0x03ff_ffff) << 2),
        0x03 => op(K::Jal, RA, 0, 0, (word & 0x03ff_ffff) << 2),
        0x04 if rs == 0 && rt == 0 => branch(K::B, 0),
        0x04 => branch(K::Beq, rt),
        0x05 => branch(K::Bne, rt),
        0x06 => branch(K::Blez, 0),
        0x07 => branch(K::Bgtz, 0),
        0x08 => immediate(K::Addi, w.signed()),
        0x09 => immediate(K::Addiu, w.signed()),
        0x0a => immediate(K::Slti, w.signed()),
        0x0b => immediate(K::Sltiu, w.signed()),
        0x0c => immediate(K::Andi, w.unsigned()),
        0x0d => immediate(K::Ori, w.unsigned()),
        0x0e => immediate(K::Xori, w.unsigned()),
        0x0f => op(K::Addiu, rt, 0, 0, word << 16), // lui
        0x10 => coprocessor_0(w),
        0x11 | 0x13 | 0x31 | 0x35 | 0x39 | 0x3d => float::decode::decode(w),
        0x12 | 0x32 | 0x36 | 0x3a | 0x3e => unusable(2),
        0x14 => branch(K::Beql, rt),
        0x15 => branch(K::Bnel, rt),
        0x16 => branch(K::Blezl, 0),
        0x17 => branch(K::Bgtzl, 0),
        0x1c => special_2(w),
        0x1f => special_3(w),
        0x20 => load(K::Lb),
        0x21 => load(K::Lh),
        0x22 => exchange(K::Lwl),
        0x23 => load(K::Lw),
        0x24 => load(K::Lbu),
        0x25 => load(K::Lhu),
        0x26 => exchange(K::Lwr),
        0x28 => store(K::Sb),
        0x29 => store(K::Sh),
        0x2a => store(K::Swl),
        0x2b => store(K::Sw),
        0x2e => store(K::Swr),
        0x2f => op(K::Cache, 0, rs, 0, 0),
        0x30 => load(K::Ll),
        0x33 => op(K::CacheHint, 0, rs, 0, 0), // pref
        0x38 => exchange(K::Sc),
        _ => bare(K::Reserved),
    }
}

fn special(w: Word) -> Decoded {
    let (rs, rt, rd) = (w.rs(), w.rt(), w.rd());
    let registers = |kind| op(kind, rd, rs, rt, 0);
    let shift = |kind| op(kind, rd, 0, rt, w.sa().into());
    let to_hi_lo = |kind| op(kind, 0, rs, rt, 0);
    let copy = |to, from| op(K::Addiu, to, from, 0, 0);
    match w.function() {
        0x00 => shift(K::Sll),
        0x01 => float::decode::decode(w), // movf, movt
        0x02 if rs == 0 => shift(K::Srl),
        0x02 if rs == 1 => shift(K::Rotr),
        0x03 => shift(K::Sra),
        0x04 => registers(K::Sllv),
        0x06 if w.sa() == 0 => registers(K::Srlv),
        0x06 if w.sa() == 1 => registers(K::Rotrv),
        0x07 => registers(K::Srav),
        0x08 => op(K::Jalr, 0, rs, 0, 0), // jr
        0x09 => op(K::Jalr, rd, rs, 0, 0),
        0x0a => also(bit(rd), registers(K::Movz)),
        0x0b => also(bit(rd), registers(K::Movn)),
        0x0c => bare(K::Syscall),
        0x0d => op(K::Break, 0, 0, 0, w.0),
        0x0f => bare(K::Sync),
        0x10 => copy(rd, HI),
        0x11 => copy(HI, rs),
        0x12 => copy(rd, LO),
        0x13 => copy(LO, rs),
        0x18 => to_hi_lo(K::Mult),
        0x19 => to_hi_lo(K::Multu),
        0x1a => to_hi_lo(K::Div),
        0x1b => to_hi_lo(K::Divu),
        0x20 => registers(K::Add),
        0x21 => registers(K::Addu),
        0x22 => registers(K::Sub),
        0x23 => registers(K::Subu),
        0x24 => registers(K::And),
        0x25 => registers(K::Or),
        0x26 => registers(K::Xor),
        0x27 => registers(K::Nor),
        0x2a => registers(K::Slt),
        0x2b => registers(K::Sltu),
        0x30..=0x34 | 0x36 => op(K::Trap, 0, rs, rt, w.0),
        _ => bare(K::Reserved),
    }
}

fn register_immediate(w: Word) -> Decoded {
    let branch = |kind, link| op(kind, link, w.rs(), 0, w.distance());
    match w.rt() {
        0x00 => branch(K::Bltz, 0),
        0x01 if w.rs() == 0 => branch(K::B, 0),
        0x01 => branch(K::Bgez, 0),
        0x02 => branch(K::Bltzl, 0),
        0x03 => branch(K::Bgezl, 0),
        0x08..=0x0c | 0x0e => op(K::TrapImmediate, 0, w.rs(), 0, w.0),
        0x10 => branch(K::Bltzal, RA),
        0x11 if w.rs() == 0 => branch(K::Bal, RA),
        0x11 => branch(K::Bgezal, RA),
        0x12 => branch(K::Bltzall, RA),
        0x13 => branch(K::Bgezall, RA),
        0x1f => op(K::CacheHint, 0, w.rs(), 0, 0), // synci
        _ => bare(K::Reserved),
    }
}

fn special_2(w: Word) -> Decoded {
    let accumulate = |kind| also(bit(HI) | bit(LO), op(kind, 0, w.rs(), w.rt(), 0));
    match w.function() {
        0x00 => accumulate(K::Madd),
        0x01 => accumulate(K::Maddu),
        0x02 => op(K::Mul, w.rd(), w.rs(), w.rt(), 0),
        0x04 => accumulate(K::Msub),
        0x05 => accumulate(K::Msubu),
        0x20 => op(K::Clz, w.rd(), w.rs(), 0, 0),
        0x21 => op(K::Clo, w.rd(), w.rs(), 0, 0),
        _ => bare(K::Reserved),
    }
}

fn special_3(w: Word) -> Decoded {
    let (rs, rt, rd, sa) = (w.rs(), w.rt(), w.rd(), w.sa());
    let up_to_rd = u32::MAX >> (31 - rd);
    let bit_field = |kind, mask| (Op { b: sa, ..op(kind, rt, rs, 0, mask).0 }, bit(rs));
    match (w.function(), sa) {
        (0x00, _) if sa + rd < 32 => bit_field(K::Ext, up_to_rd),
        (0x04, _) if sa <= rd => also(bit(rt), bit_field(K::Ins, up_to_rd >> sa << sa)),
        (0x20, 0x02) => op(K::Wsbh, rd, 0, rt, 0),
        (0x20, 0x10) => op(K::Seb, rd, 0, rt, 0),
        (0x20, 0x18) => op(K::Seh, rd, 0, rt, 0),
        (0x3b, _) => op(K::Rdhwr, rt, 0, 0, rd.into()),
        _ => bare(K::Reserved),
    }
}

fn coprocessor_0(w: Word) -> Decoded {
    match w.rs() {
        0x00 => op(K::Mfc0, w.rt(), 0, 0, w.unsigned()),
        0x04 => op(K::Mtc0, 0, 0, w.rt(), w.unsigned()),
        0x0a | 0x0e => op(K::ShadowMove, w.rd(), 0, w.rt(), 0),
        0x0b if w.unsigned() == cp0::STATUS => op(K::Di, w.rt(), 0, 0, 0),
        0x0b if w.unsigned() == cp0::STATUS | 0x20 => op(K::Ei, w.rt(), 0, 0, 0),
        0x10 if w.function() == 0x18 => bare(K::Eret),
        _ => bare(K::ReservedCp0),
    }
}

fn op(kind: Kind, d: u8, a: u8, b: u8, imm: u32) -> Decoded {
    (Op { kind, d: if d == 0 { SINK } else { d }, a, b, imm }, bit(a) | bit(b))
}

fn bare(kind: Kind) -> Decoded {
    op(kind, 0, 0, 0, 0)
}

fn unusable(coprocessor: u32) -> Decoded {
    op(K::Unusable, 0, 0, 0, coprocessor)
}

fn also(more: Registers, (op, reads): Decoded) -> Decoded {
    (op, reads | more)
}
