//! RISC-V instructions as an out-of-order core sees them.

use std::ops::Range;

use super::Riscv;
use super::csrs::UNFETCHABLE;
use super::decode::decode;
use super::float::{Calculation, FCSR};
use super::op::{Kind as K, Op};
use super::privileged::{A0, A1};
use super::transfer::Transfer;
use crate::isa::renaming::{Class, Place, Renaming, SOURCES, Shape, Steering};
use crate::ports::Access;
use crate::units;

/// The registers that the manual has calls and returns use: ra and t0.
const LINKS: [u8; 2] = [1, 5];

fn at(pc: u32) -> Place {
    Place { pc, next: 0 }
}

impl<const XLEN: u32> Renaming for Riscv<XLEN> {
    type Transfer = Transfer;

    const UNNAMED: Range<u8> = 0..0;
    const STATUS: u8 = FCSR;

    fn shape(word: u32) -> Shape<Op> {
        let (op, _) = decode::<XLEN>(word);
        let [d, a, b, c] = match op.kind {
            K::Float => [op.d, op.a, op.b, Calculation::of(&op).c],
            // It may be a semihosting call.
            K::Ebreak => [A0, A0, A1, 0],
            _ => [op.d, op.a, op.b, 0],
        };
        let mut sources = [0; SOURCES];
        sources[..3].copy_from_slice(&[a, b, c]);
        Shape {
            op,
            class: class(&op),
            unit: unit(&op),
            steering: steering(&op),
            indexed: false,
            source_count: 2 + u8::from(c != 0),
            paired: false,
            sources,
            results: [d, 0],
        }
    }

    #[inline(always)]
    fn length(op: &Op) -> u32 {
        op.len.into()
    }

    #[inline(always)]
    fn successor(op: &Op, place: Place) -> Place {
        at(Self::return_address(op, place.pc))
    }

    #[inline(always)]
    fn steer(op: &Op, place: Place, target: Option<u32>) -> Place {
        target.map_or(Self::successor(op, place), at)
    }

    #[inline(always)]
    fn target(op: &Op, pc: u32) -> u32 {
        pc.wrapping_add(op.imm)
    }

    fn destination(place: Place) -> u32 {
        place.pc
    }

    #[inline(always)]
    fn return_address(op: &Op, pc: u32) -> u32 {
        pc.wrapping_add(op.len.into())
    }

    fn is_delay_slot(_: Place) -> bool {
        false
    }

    #[inline(always)]
    fn place(&self) -> Place {
        at(self.pc)
    }

    #[inline(always)]
    fn set_place(&mut self, place: Place) {
        self.pc = place.pc;
    }

    #[inline(always)]
    fn register(&self, register: u8) -> u64 {
        self.r[register]
    }

    #[inline(always)]
    fn set_register(&mut self, register: u8, value: u64) {
        self.r[register] = value;
    }

    fn copy_modes(&mut self, from: &Self) {
        self.csrs = from.csrs.clone();
        self.r[FCSR] = from.r[FCSR];
    }

    /// A jump past the limit leaves its target among the CSRs.
    #[inline(always)]
    fn went_astray(&self) -> bool {
        self.pc == UNFETCHABLE
    }

    #[inline(always)]
    fn raised(&self) -> u8 {
        self.raised
    }

    #[inline(always)]
    fn record(&mut self, raised: u8) {
        self.r[FCSR] |= u64::from(raised);
    }

    #[inline(always)]
    fn take_transfer(&mut self) -> Transfer {
        std::mem::take(&mut self.transfer)
    }

    #[inline(always)]
    fn resume_transfer(&mut self, transfer: &mut Transfer, answer: u64) -> Option<Access> {
        transfer.resume(&mut self.r, answer)
    }
}

fn class(op: &Op) -> Class {
    match op.kind {
        // Simple instructions are not told their address.
        K::Auipc => Class::Long,
        K::Float if unit(op) != units::Class::Alu => Class::Flagging,
        kind if kind.is_simple() || kind == K::Float => Class::Simple,
        kind if kind.is_of_m() => Class::Long,
        kind if kind.is_jump() => Class::Control,
        kind if kind.is_store() => Class::Store,
        kind if kind.width().is_some() => Class::Load,
        _ => Class::Serial,
    }
}

fn unit(op: &Op) -> units::Class {
    match op.kind {
        K::Float => Calculation::of(op).class,
        kind if kind.is_multiplication() => units::Class::Multiply,
        kind if kind.is_division() => units::Class::Divide,
        _ => units::Class::Alu,
    }
}

fn steering(op: &Op) -> Steering {
    match op.kind {
        K::Jal if LINKS.contains(&op.d) => Steering::Call,
        K::Jal => Steering::Jump,
        K::Jalr if LINKS.contains(&op.d) => Steering::IndirectCall,
        K::Jalr if LINKS.contains(&op.a) => Steering::Return,
        K::Jalr => Steering::IndirectJump,
        kind if kind.is_branch() && op.imm as i32 <= 0 => Steering::LikelyBranch,
        kind if kind.is_branch() => Steering::UnlikelyBranch,
        _ => Steering::Straight,
    }
}
