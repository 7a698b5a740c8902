//! MIPS instructions as an out-of-order core sees them.

use std::ops::Range;

use super::float::{Calculation, FCC0, FCSR, Movement, Operand, fcsr};
use super::op::{HI, Kind as K, LO, Op, RA};
use super::{Flow, Mips, decode};
use crate::isa::renaming::{Class, Place, Renaming, SOURCES, Shape, Steering};
use crate::isa::transfer::Transfer;
use crate::ports::Access;
use crate::units;

/// The hardware register that holds the thread pointer.
const USER_LOCAL: u32 = 29;
/// The opcode under which `synci` is found.
const REGIMM: u32 = 0x01;
/// In `jr` and `jalr`, asks that what follows be fetched afresh.
const HAZARD_BARRIER: u32 = 1 << 10;

impl From<Flow> for Place {
    #[inline(always)]
    fn from(Flow { pc, next }: Flow) -> Self {
        Self { pc, next }
    }
}

impl From<Place> for Flow {
    #[inline(always)]
    fn from(Place { pc, next }: Place) -> Self {
        Self { pc, next }
    }
}

impl<const BIG: bool> Renaming for Mips<BIG> {
    type Transfer = Transfer<BIG>;

    const UNNAMED: Range<u8> = FCC0..FCSR;
    const STATUS: u8 = FCSR;

    fn shape(word: u32) -> Shape<Op> {
        let (op, _) = decode::decode(word);
        let (sources, results) = operands(&op);
        let class = class(&op, word);
        let mut shape = Shape {
            op,
            class,
            unit: unit(&op),
            indexed: op.kind == K::FloatStore && Movement::of(&op, true).index != 0,
            steering: if class == Class::Serial { Steering::Straight } else { steering(&op) },
            source_count: sources.len().max(2) as u8,
            paired: results.len() == 2,
            sources: [0; SOURCES],
            results: [0; 2],
        };
        shape.sources[..sources.len()].copy_from_slice(&sources);
        shape.results[..results.len()].copy_from_slice(&results);
        shape
    }

    #[inline(always)]
    fn length(_: &Op) -> u32 {
        4
    }

    #[inline(always)]
    fn successor(_: &Op, place: Place) -> Place {
        Flow::from(place).advanced().into()
    }

    #[inline(always)]
    fn steer(op: &Op, place: Place, target: Option<u32>) -> Place {
        let slot = Self::successor(op, place);
        if target.is_none() && is_likely(op) {
            return Self::successor(op, slot);
        }
        Place { next: target.unwrap_or(slot.next) | Flow::DELAYED, ..slot }
    }

    #[inline(always)]
    fn target(op: &Op, pc: u32) -> u32 {
        match op.kind {
            K::J | K::Jal => pc.wrapping_add(4) & 0xf000_0000 | op.imm,
            _ => pc.wrapping_add(op.imm),
        }
    }

    fn destination(place: Place) -> u32 {
        Flow::from(place).advanced().pc
    }

    #[inline(always)]
    fn return_address(_: &Op, pc: u32) -> u32 {
        pc.wrapping_add(8)
    }

    fn is_delay_slot(place: Place) -> bool {
        Flow::from(place).in_delay_slot()
    }

    #[inline(always)]
    fn place(&self) -> Place {
        self.flow.into()
    }

    #[inline(always)]
    fn set_place(&mut self, place: Place) {
        self.flow = place.into();
    }

    #[inline(always)]
    fn register(&self, register: u8) -> u64 {
        self.r[register].into()
    }

    #[inline(always)]
    fn set_register(&mut self, register: u8, value: u64) {
        self.r[register] = value as u32;
    }

    fn copy_modes(&mut self, from: &Self) {
        self.cp0 = from.cp0.clone();
        self.r[FCSR] = from.r[FCSR];
    }

    /// A jump to a misaligned address leaves that address in coprocessor 0.
    #[inline(always)]
    fn went_astray(&self) -> bool {
        self.flow.next == super::privileged::UNFETCHABLE | Flow::DELAYED
    }

    #[inline(always)]
    fn raised(&self) -> u8 {
        fcsr::cause(self.r[FCSR]) as u8
    }

    #[inline(always)]
    fn record(&mut self, raised: u8) {
        let recorded = fcsr::record(&mut self.r[FCSR], raised.into());
        debug_assert!(recorded.is_ok(), "both copies have the same enables");
    }

    #[inline(always)]
    fn take_transfer(&mut self) -> Transfer<BIG> {
        std::mem::take(&mut self.transfer)
    }

    #[inline(always)]
    fn resume_transfer(&mut self, transfer: &mut Transfer<BIG>, answer: u64) -> Option<Access> {
        transfer.resume(&mut self.r, answer as u32)
    }
}

/// The registers that an instruction reads, and those that it writes.
fn operands(op: &Op) -> (Vec<u8>, Vec<u8>) {
    let Op { d, a, b, .. } = *op;
    // An instruction that may keep its result's old value reads it, unless nobody wants it.
    let old = if d < 32 { d } else { 0 };
    match op.kind {
        K::Movz | K::Movn => (vec![a, b, old], vec![d]),
        K::Ext => (vec![a], vec![d]),
        K::Ins => (vec![a, old], vec![d]),
        K::Mult | K::Multu | K::Div | K::Divu => (vec![a, b], vec![LO, HI]),
        K::Madd | K::Maddu | K::Msub | K::Msubu => (vec![a, b, LO, HI], vec![LO, HI]),
        K::Float => {
            let calculation = Calculation(*op);
            (words(&calculation.sources()), words(&[calculation.destination()]))
        }
        K::FloatLoad => {
            let Movement { base, index, data, .. } = Movement::of(op, false);
            (vec![base, index], words(&[data]))
        }
        K::FloatStore => {
            let Movement { base, index, data, .. } = Movement::of(op, true);
            let address: &[u8] = if index == 0 { &[base] } else { &[base, index] };
            ([address, &words(&[data])].concat(), vec![d])
        }
        _ => (vec![a, b], vec![d]),
    }
}

/// The registers of some operands: every low word, then every high one. `$0` needs no mention.
fn words(operands: &[Operand]) -> Vec<u8> {
    let low = operands.iter().map(|operand| operand.register).filter(|&register| register != 0);
    low.chain(operands.iter().filter(|operand| operand.wide).map(|operand| operand.register + 1))
        .collect()
}

#[rustfmt::skip]
fn class(op: &Op, word: u32) -> Class {
    match op.kind {
        K::Addiu | K::Addu | K::Subu | K::Addi | K::Add | K::Sub | K::Slt | K::Sltu | K::Slti
        | K::Sltiu | K::And | K::Or | K::Xor | K::Nor | K::Andi | K::Ori | K::Xori | K::Movz
        | K::Movn | K::Sll | K::Srl | K::Sra | K::Rotr | K::Sllv | K::Srlv | K::Srav | K::Rotrv
        | K::Ext | K::Ins | K::Seb | K::Seh | K::Wsbh | K::Clz | K::Clo | K::Trap
        | K::TrapImmediate => Class::Simple,
        K::Rdhwr if op.imm == USER_LOCAL => Class::Simple,
        // After `synci`, what was fetched ahead may be stale.
        K::CacheHint if word >> 26 != REGIMM => Class::Simple,
        K::Float if Calculation(*op).evaluate([0; 3], 0).raised.is_some() => Class::Flagging,
        _ if unit(op) != units::Class::Alu => Class::Long,
        K::Float => Class::Simple,
        K::Lb | K::Lbu | K::Lh | K::Lhu | K::Lw | K::Lwl | K::Lwr | K::FloatLoad => Class::Load,
        K::Sb | K::Sh | K::Sw | K::Swl | K::Swr | K::FloatStore => Class::Store,
        K::Jalr if word & HAZARD_BARRIER != 0 => Class::Serial,
        _ if steering(op) != Steering::Straight => Class::Control,
        _ => Class::Serial,
    }
}

fn unit(op: &Op) -> units::Class {
    match op.kind {
        K::Mul | K::Mult | K::Multu | K::Madd | K::Maddu | K::Msub | K::Msubu => {
            units::Class::Multiply
        }
        K::Div | K::Divu => units::Class::Divide,
        K::Float => Calculation(*op).class(),
        _ => units::Class::Alu,
    }
}

fn steering(op: &Op) -> Steering {
    match op.kind {
        // Position-independent code finds its own address with this, and never returns.
        K::Bal if op.imm == 8 => Steering::Jump,
        K::B | K::J => Steering::Jump,
        K::Bal | K::Jal => Steering::Call,
        K::Jalr if op.d < 32 => Steering::IndirectCall,
        K::Jalr if op.a == RA => Steering::Return,
        K::Jalr => Steering::IndirectJump,
        _ if is_likely(op) => Steering::LikelyBranch,
        K::Beq
        | K::Bne
        | K::Blez
        | K::Bgtz
        | K::Bltz
        | K::Bgez
        | K::Bltzal
        | K::Bgezal
        | K::Bc1f
        | K::Bc1t => {
            if op.imm as i32 <= 0 {
                Steering::LikelyBranch
            } else {
                Steering::UnlikelyBranch
            }
        }
        _ => Steering::Straight,
    }
}

/// Whether it is a branch that skips its delay slot unless it is taken.
#[inline(always)]
fn is_likely(op: &Op) -> bool {
    matches!(
        op.kind,
        K::Beql
            | K::Bnel
            | K::Blezl
            | K::Bgtzl
            | K::Bltzl
            | K::Bgezl
            | K::Bltzall
            | K::Bgezall
            | K::Bc1fl
            | K::Bc1tl
    )
}
