//! From instruction words to [`Op`]s, and the registers that they read.

use super::control::{EBREAK, ECALL, MRET, SEMIHOSTING_MARK, WFI};
use super::encode::opcode::*;
use super::op::{Kind, Kind as K, Op};
use super::{bits, compressed, float, storage};
use crate::isa::Registers;
use crate::isa::aligner::is_compressed;
use crate::isa::register_file::bit;

/// An instruction word, by its fields.
#[derive(Clone, Copy)]
pub struct Word(pub u32);

impl Word {
    pub fn opcode(self) -> u32 {
        self.0 & 0x7f
    }

    pub fn rd(self) -> u8 {
        (self.0 >> 7 & 31) as u8
    }

    pub fn rs1(self) -> u8 {
        (self.0 >> 15 & 31) as u8
    }

    pub fn rs2(self) -> u8 {
        (self.0 >> 20 & 31) as u8
    }

    pub fn funct3(self) -> usize {
        (self.0 >> 12 & 7) as usize
    }

    pub fn funct7(self) -> u32 {
        self.0 >> 25
    }

    pub fn csr(self) -> u32 {
        self.0 >> 20
    }

    pub fn immediate(self) -> u32 {
        (self.0 as i32 >> 20) as u32
    }

    pub fn store_offset(self) -> u32 {
        self.immediate() & !31 | u32::from(self.rd())
    }

    /// How far the target of a `jal` or a branch is from the instruction itself.
    fn distance(self) -> u32 {
        if self.opcode() == JAL {
            let scattered = self.immediate();
            scattered & 0xfff0_07fe | (scattered & 1) << 11 | self.0 & 0xf_f000
        } else {
            let scattered = self.store_offset();
            scattered & !0x801 | (scattered & 1) << 11
        }
    }
}

/// A compressed instruction is in the lower half, and the upper one does not matter.
pub fn decode<const XLEN: u32>(word: u32) -> (Op, Registers) {
    let (len, own, whole) = match is_compressed(word) {
        true => (2, word & 0xffff, compressed::expand::<XLEN>(word as u16)),
        false => (4, word, Some(word)),
    };
    let op = whole.and_then(|whole| legal::<XLEN>(Word(whole)));
    let op = Op { len, ..op.unwrap_or(Op::new(K::Illegal, 0, 0, 0, own)) };
    // The scoreboard sees to floating-point registers.
    let general = |register| if register < 32 { bit(register) } else { 0 };
    (op, general(op.a) | general(op.b))
}

fn legal<const XLEN: u32>(w: Word) -> Option<Op> {
    let (rd, rs1, rs2, wide) = (w.rd(), w.rs1(), w.rs2(), XLEN == 64);
    let immediate = |kind| Op::new(kind, rd, rs1, 0, w.immediate());
    let registers = |kind| Op::new(kind, rd, rs1, rs2, 0);
    let store = |kind| Op::new(kind, 0, rs1, rs2, w.store_offset());
    Some(match (w.opcode(), w.funct3()) {
        _ if w.0 == SEMIHOSTING_MARK => Op::new(K::SemihostingMark, 0, 0, 0, w.0),
        (LOAD, funct3) => immediate(load(funct3, wide)?),
        (MISC_MEM, 0) => Op::new(K::Fence, 0, 0, 0, 0),
        (MISC_MEM, 1) => Op::new(K::FenceI, 0, 0, 0, 0),
        (OP_IMM, _) => with_immediate(w, wide).map(immediate).or_else(|| bits::decode(w, wide))?,
        (OP_IMM_32, _) if wide => {
            word_with_immediate(w).map(immediate).or_else(|| bits::decode(w, wide))?
        }
        (AUIPC, _) => Op::new(K::Auipc, rd, 0, 0, w.0 & !0xfff),
        (STORE, funct3 @ 0..=2) => store([K::Sb, K::Sh, K::Sw][funct3]),
        (STORE, 3) if wide => store(K::Sd),
        (AMO, funct3) if funct3 == 2 || funct3 == 3 && wide => {
            Op { imm: w.0, ..registers(atomic(w)?) }
        }
        (OP, _) => with_registers(w).map(registers).or_else(|| bits::decode(w, wide))?,
        (OP_32, _) if wide => {
            word_with_registers(w).map(registers).or_else(|| bits::decode(w, wide))?
        }
        (LUI, _) => Op::new(K::Addi, rd, 0, 0, w.0 & !0xfff),
        (BRANCH, funct3) => Op::new(branch(funct3)?, 0, rs1, rs2, w.distance()),
        (JALR, 0) => immediate(K::Jalr),
        (JAL, _) => Op::new(K::Jal, rd, 0, 0, w.distance()),
        (SYSTEM, 0) => Op::new(system(w)?, 0, 0, 0, w.0),
        (SYSTEM, 1..=3) => Op::new(K::Csr, rd, rs1, 0, w.0),
        (SYSTEM, 5..=7) => Op::new(K::Csr, rd, 0, 0, w.0),
        _ => float::decode(w, wide)?,
    })
}

fn load(funct3: usize, wide: bool) -> Option<Kind> {
    match funct3 {
        0 => Some(K::Lb),
        1 => Some(K::Lh),
        2 => Some(K::Lw),
        3 if wide => Some(K::Ld),
        4 => Some(K::Lbu),
        5 => Some(K::Lhu),
        6 if wide => Some(K::Lwu),
        _ => None,
    }
}

fn with_immediate(w: Word, wide: bool) -> Option<Kind> {
    // RV64's shifts take one more bit.
    match (w.funct3(), w.funct7() & !u32::from(wide)) {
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

fn word_with_immediate(w: Word) -> Option<Kind> {
    match (w.funct3(), w.funct7()) {
        (0, _) => Some(K::Addiw),
        (1, 0) => Some(K::Slliw),
        (5, 0) => Some(K::Srliw),
        (5, 0x20) => Some(K::Sraiw),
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

fn word_with_registers(w: Word) -> Option<Kind> {
    match (w.funct7(), w.funct3()) {
        (0, 0) => Some(K::Addw),
        (0, 1) => Some(K::Sllw),
        (0, 5) => Some(K::Srlw),
        (1, 0) => Some(K::Mulw),
        (1, funct3 @ 4..) => Some([K::Divw, K::Divuw, K::Remw, K::Remuw][funct3 - 4]),
        (0x20, 0) => Some(K::Subw),
        (0x20, 5) => Some(K::Sraw),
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

fn branch(funct3: usize) -> Option<Kind> {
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
