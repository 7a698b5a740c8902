//! The C extension: each 16-bit instruction stands for a 32-bit one.

use super::control::EBREAK;
use super::encode::opcode::{LOAD, LOAD_FP, OP, OP_32, OP_IMM, OP_IMM_32, STORE, STORE_FP};
use super::encode::{addi, branch, i_type, jal, jalr, lui, r_type, s_type};

const RA: u32 = 1;
const SP: u32 = 2;
/// The `funct3` of accesses.
const WORD: u32 = 2;
const DOUBLE: u32 = 3;

#[derive(Clone, Copy)]
struct Half(u32);

impl Half {
    fn field(self, high: u32, low: u32) -> u32 {
        self.0 >> low & ((2 << (high - low)) - 1)
    }

    /// One of x8 to x15, from three bits.
    fn popular(self, low: u32) -> u32 {
        8 + self.field(low + 2, low)
    }

    /// An immediate, from the places of the bits that run down from `top`, as the manual draws them.
    fn gather(self, top: u32, places: &[u32]) -> u32 {
        (0..)
            .zip(places)
            .fold(0, |value, (down, place)| value | (self.0 >> (top - down) & 1) << place)
    }

    /// Bit 12, as the sign of an immediate that has it at `place`.
    fn sign(self, place: u32) -> u32 {
        self.field(12, 12).wrapping_neg() << place
    }

    /// The six bits of most immediates.
    fn immediate(self) -> u32 {
        self.sign(5) | self.field(6, 2)
    }
}

/// The instruction that `half` stands for, unless it is reserved.
pub fn expand<const XLEN: u32>(half: u16) -> Option<u32> {
    let half = Half(half.into());
    match half.field(1, 0) {
        0 => quadrant_0::<XLEN>(half),
        1 => quadrant_1::<XLEN>(half),
        _ => quadrant_2::<XLEN>(half),
    }
}

/// The opcodes of the load and the store that bits 14 and 13 select, and their width.
fn accesses<const XLEN: u32>(half: Half) -> ([u32; 2], u32) {
    match half.field(14, 13) {
        1 => ([LOAD_FP, STORE_FP], DOUBLE),
        2 => ([LOAD, STORE], WORD),
        _ if XLEN == 32 => ([LOAD_FP, STORE_FP], WORD),
        _ => ([LOAD, STORE], DOUBLE),
    }
}

fn quadrant_0<const XLEN: u32>(half: Half) -> Option<u32> {
    let (data, base, ([load, store], width)) =
        (half.popular(2), half.popular(7), accesses::<XLEN>(half));
    let offset =
        half.gather(12, &[5, 4, 3]) | half.gather(6, if width == WORD { &[2, 6] } else { &[7, 6] });
    match half.field(15, 13) {
        0 => {
            let offset = half.gather(12, &[5, 4, 9, 8, 7, 6, 2, 3]);
            (offset != 0).then(|| addi(data, SP, offset))
        }
        1..=3 => Some(i_type(load, width, data, base, offset)),
        4 => None,
        _ => Some(s_type(store, width, base, data, offset)),
    }
}

fn quadrant_1<const XLEN: u32>(half: Half) -> Option<u32> {
    let (rd, immediate) = (half.field(11, 7), half.immediate());
    let distance = half.sign(11) | half.gather(11, &[4, 9, 8, 10, 6, 7, 3, 2, 1, 5]);
    match half.field(15, 13) {
        0 => Some(addi(rd, rd, immediate)),
        1 if XLEN == 32 => Some(jal(RA, distance)),
        1 => (rd != 0).then(|| i_type(OP_IMM_32, 0, rd, rd, immediate)),
        2 => Some(addi(rd, 0, immediate)),
        3 if immediate == 0 => None,
        3 if rd == SP => Some(addi(SP, SP, half.sign(9) | half.gather(6, &[4, 6, 8, 7, 5]))),
        3 => Some(lui(rd, immediate << 12)),
        4 => arithmetic(half),
        5 => Some(jal(0, distance)),
        funct3 => {
            let distance =
                half.sign(8) | half.gather(11, &[4, 3]) | half.gather(6, &[7, 6, 2, 1, 5]);
            Some(branch(funct3 & 1, half.popular(7), 0, distance))
        }
    }
}

/// What RV32 reserves here becomes an instruction that it lacks.
fn arithmetic(half: Half) -> Option<u32> {
    let (rd, rs2, immediate) = (half.popular(7), half.popular(2), half.immediate());
    let with_register = |opcode, function| Some(r_type(opcode, function, rd, rd, rs2));
    match (half.field(11, 10), half.field(12, 12), half.field(6, 5)) {
        (0, ..) => Some(i_type(OP_IMM, 5, rd, rd, immediate & 63)),
        (1, ..) => Some(i_type(OP_IMM, 5, rd, rd, 0x400 | immediate & 63)),
        (2, ..) => Some(i_type(OP_IMM, 7, rd, rd, immediate)),
        (_, 0, which) => with_register(OP, [(0, 0x20), (4, 0), (6, 0), (7, 0)][which as usize]),
        (_, _, 0) => with_register(OP_32, (0, 0x20)),
        (_, _, 1) => with_register(OP_32, (0, 0)),
        _ => None,
    }
}

fn quadrant_2<const XLEN: u32>(half: Half) -> Option<u32> {
    let (rd, rs2, ([load, store], width)) =
        (half.field(11, 7), half.field(6, 2), accesses::<XLEN>(half));
    let places: &[u32] = if width == WORD { &[5, 4, 3, 2, 7, 6] } else { &[5, 4, 3, 8, 7, 6] };
    match (half.field(15, 13), half.field(12, 12)) {
        (0, _) => Some(i_type(OP_IMM, 1, rd, rd, half.immediate() & 63)),
        (1..=3, _) if load == LOAD && rd == 0 => None,
        (1..=3, _) => {
            let offset = half.gather(12, &places[..1]) | half.gather(6, &places[1..]);
            Some(i_type(load, width, rd, SP, offset))
        }
        (4, links) if rs2 == 0 && rd != 0 => Some(jalr(links * RA, rd)),
        (4, links) if rs2 == 0 => (links == 1).then_some(EBREAK),
        (4, adds) => Some(r_type(OP, (0, 0), rd, adds * rd, rs2)),
        _ => Some(s_type(store, width, SP, rs2, half.gather(12, places))),
    }
}
