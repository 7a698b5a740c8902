//! Loads, stores and atomic instructions. Ordinary accesses work at any address.

use super::Rv32;
use super::op::Op;
use super::privileged::Exception;
use crate::isa::register_file::RegisterFile;
use crate::isa::transfer::{Update, Width};
use crate::isa::{Effects, Slow};

#[inline(always)]
pub fn address(r: &RegisterFile, op: &Op) -> u32 {
    r[op.a].wrapping_add(op.imm)
}

#[inline(always)]
pub fn load(cpu: &mut Rv32, op: &Op, width: Width, fx: &mut impl Effects) {
    cpu.transfer.load(op.d, address(&cpu.r, op), width, fx);
}

#[inline(always)]
pub fn store(cpu: &mut Rv32, op: &Op, width: Width, fx: &mut impl Effects) {
    cpu.transfer.store(address(&cpu.r, op), cpu.r[op.b], width, fx);
}

pub fn lr(cpu: &mut Rv32, op: &Op, fx: &mut impl Effects) -> Result<(), Exception> {
    let addr = aligned(cpu.r[op.a]).map_err(Exception::MisalignedLoad)?;
    cpu.reserved = Some(addr);
    cpu.transfer.load_reserved(op.d, addr, fx);
    Ok(())
}

pub fn sc(cpu: &mut Rv32, op: &Op, fx: &mut impl Effects) -> Result<(), Exception> {
    let addr = aligned(cpu.r[op.a]).map_err(Exception::MisalignedStore)?;
    if cpu.reserved.take() == Some(addr) {
        cpu.transfer.store_or_fail(op.d, addr, cpu.r[op.b], fx);
    } else {
        cpu.r[op.d] = 1;
    }
    fx.slow(Slow::CacheControl);
    Ok(())
}

pub fn amo(cpu: &mut Rv32, op: &Op, fx: &mut impl Effects) -> Result<(), Exception> {
    let addr = aligned(cpu.r[op.a]).map_err(Exception::MisalignedStore)?;
    let update = update(op.imm).ok_or(Exception::Illegal(op.imm))?;
    // It uses up the port's one reservation.
    cpu.reserved = None;
    cpu.transfer.update(op.d, addr, update, cpu.r[op.b], fx);
    Ok(())
}

/// What the AMO with this word does to memory.
pub fn update(word: u32) -> Option<Update> {
    Some(match word >> 27 {
        0x00 => u32::wrapping_add,
        0x01 => |_, operand| operand,
        0x04 => |old, operand| old ^ operand,
        0x08 => |old, operand| old | operand,
        0x0c => |old, operand| old & operand,
        0x10 => |old, operand| (old as i32).min(operand as i32) as u32,
        0x14 => |old, operand| (old as i32).max(operand as i32) as u32,
        0x18 => u32::min,
        0x1c => u32::max,
        _ => return None,
    })
}

fn aligned(addr: u32) -> Result<u32, u32> {
    if addr.is_multiple_of(4) { Ok(addr) } else { Err(addr) }
}
