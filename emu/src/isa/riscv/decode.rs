//! From instruction words to [`Op`]s, and the registers that they read.

use super::control::{EBREAK, ECALL, MRET, WFI};
use super::op::{Kind, Kind as K, Op};
use super::storage;
use crate::isa::Registers;
use crate::isa::register_file::{SINK, bit};

type Decoded = (Op, Registers);

const JAL: u32 = 0x6f;

/// An instruction word, by its fields.
#[derive(Clone, Copy)]
pub struct Word(pub u32);

impl Word {
    fn rd(self) -> u8 {
        (self.0 >> 7 & 31) as u8
    }

    pub fn rs1(self) -> u8 {
        (self.0 >> 15 & 31) as u8
    }

    fn rs2(self) -> u8 {
        (self.0 >> 20 & 31) as u8
    }

    pub fn funct3(self) -> usize {
        (self.0 >> 12 & 7) as usize
    }

    fn funct7(self) -> u32 {
        self.0 >> 25
    }

    pub fn csr(self) -> u32 {
        self.0 >> 20
    }

    fn immediate(self) -> u32 {
        (self.0 as i32 >> 20) as u32
    }

    fn store_offset(self) -> u32 {
        self.immediate() & !31 | u32::from(self.rd())
    }

    pub fn is_jal(self) -> bool {
        self.0 & 0x7f == JAL
    }

    /// How far the target of a `jal` or a branch is from the instruction itself.
    pub fn distance(self) -> u32 {
        if self.is_jal() {
            let scattered = self.immediate();
            scattered & 0xfff0_07fe | (scattered & 1) << 11 | self.0 & 0xf_f000
        } else {
            let scattered = self.store_offset();
            scattered & !0x801 | (scattered & 1) << 11
        }
    }
}

pub fn decode(word: u32) -> Decoded {
    legal(Word(word)).unwrap_or(op(K::Illegal, 0, 0, 0, word))
}

fn legal(w: Word) -> Option<Decoded> {
    let (rd, rs1, rs2) = (w.rd(), w.rs1(), w.rs2());
    Some(match (w.0 & 0x7f, w.funct3()) {
        (0x03, funct3) => op(load(funct3)?, rd, rs1, 0, w.immediate()),
        (0x0f, 0) => op(K::Fence, 0, 0, 0, 0),
        (0x0f, 1) => op(K::FenceI, 0, 0, 0, 0),
        (0x13, _) => op(with_immediate(w)?, rd, rs1, 0, w.immediate()),
        (0x17, _) => op(K::Auipc, rd, 0, 0, w.0 & !0xfff),
        (0x23, funct3 @ 0..=2) => op([K::Sb, K::Sh, K::Sw][funct3], 0, rs1, rs2, w.store_offset()),
        (0x2f, 2) => op(atomic(w)?, rd, rs1, rs2, w.0),
        (0x33, _) => op(with_registers(w)?, rd, rs1, rs2, 0),
        (0x37, _) => op(K::Addi, rd, 0, 0, w.0 & !0xfff), // lui
        (0x63, funct3) => jump(w, branch(funct3)?, 0, rs1, rs2),
        (0x67, 0) => op(K::Jalr, rd, rs1, 0, w.immediate()),
        (JAL, _) => jump(w, K::Jal, rd, 0, 0),
        (0x73, 0) => op(system(w)?, 0, 0, 0, w.0),
        (0x73, 1..=3) => op(K::Csr, rd, rs1, 0, w.0),
        (0x73, 5..=7) => op(K::Csr, rd, 0, 0, w.0),
        _ => return None,
    })
}

fn load(funct3: usize) -> Option<Kind> {
    match funct3 {
        0 => Some(K::Lb),
        1 => Some(K::Lh),
        2 => Some(K::Lw),
        4 => Some(K::Lbu),
        5 => Some(K::Lhu),
        _ => None,
    }
}

fn with_immediate(w: Word) -> Option<Kind> {
    match (w.funct3(), w.funct7()) {
        (0, _) => Some(K::Addi),
        (1, 0) => Some(K::Slli),
        (2, _) => Some(K::Slti),
        (3, _) => Some(K::Sltiu),
        (4, _) => Some(K::Xori),
        (5, 0) => Some(K::Srli),
        (5, 0x20) => Some(K::Srai),
        (6, _) => Some(K::Ori),
        (7, _) => Some(K::Andi),
        _ => None,
    }
}

fn with_registers(w: Word) -> Option<Kind> {
    const BASE: [Kind; 8] = [K::Add, K::Sll, K::Slt, K::Sltu, K::Xor, K::Srl, K::Or, K::And];
    const M: [Kind; 8] = [K::Mul, K::Mulh, K::Mulhsu, K::Mulhu, K::Div, K::Divu, K::Rem, K::Remu];
    match (w.funct7(), w.funct3()) {
        (0, funct3) => Some(BASE[funct3]),
        (1, funct3) => Some(M[funct3]),
        (0x20, 0) => Some(K::Sub),
        (0x20, 5) => Some(K::Sra),
        _ => None,
    }
}

fn atomic(w: Word) -> Option<Kind> {
    match w.0 >> 27 {
        2 => (w.rs2() == 0).then_some(K::Lr),
        3 => Some(K::Sc),
        _ => storage::update(w.0).map(|_| K::Amo),
    }
}

pub fn branch(funct3: usize) -> Option<Kind> {
    match funct3 {
        0 => Some(K::Beq),
        1 => Some(K::Bne),
        4 => Some(K::Blt),
        5 => Some(K::Bge),
        6 => Some(K::Bltu),
        7 => Some(K::Bgeu),
        _ => None,
    }
}

fn system(w: Word) -> Option<Kind> {
    match w.0 {
        ECALL => Some(K::Ecall),
        EBREAK => Some(K::Ebreak),
        MRET => Some(K::Mret),
        WFI => Some(K::Wfi),
        _ => None,
    }
}

/// Sets the misaligned ones apart here, so that the others need no check when they run.
fn jump(w: Word, kind: Kind, d: u8, a: u8, b: u8) -> Decoded {
    match w.distance() {
        distance if distance.is_multiple_of(4) => op(kind, d, a, b, distance),
        _ => op(K::MisalignedJump, d, a, b, w.0),
    }
}

fn op(kind: Kind, d: u8, a: u8, b: u8, imm: u32) -> Decoded {
    (Op { kind, d: if d == 0 { SINK } else { d }, a, b, imm }, bit(a) | bit(b))
}
